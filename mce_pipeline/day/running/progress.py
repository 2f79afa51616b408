"""What a run tells whoever is waiting for it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Progress:
    day: date
    doing: str | None  # None once the day's run has ended
    done: int = 0
    periods: int = 0
    next_period: int | None = None


Listener = Callable[[Progress], None]


def no_progress(progress: Progress) -> None:
    """The listener of a run that nobody is watching."""
