"""When the work on a period must end: at its time limit, or as soon as its caller gives it up."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from mce_pipeline.errors import SolverTimeLimitError


class AbandonedError(Exception):
    """Nobody waits for the result any more. It is no SolveError, so no other method is tried."""


@dataclass
class _Work:
    """What a deadline and all its shares have in common."""

    abandoned: bool = False
    stop_solver: Callable[[], None] | None = None


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds
        self._work = _Work()

    def share(self, part: float) -> "Deadline":
        """An earlier deadline, after this part of the time that is left."""
        earlier = Deadline(part * (self._end - time.monotonic()))
        earlier._work = self._work
        return earlier

    def remaining_s(self) -> float:
        """The time left. Raises an error if there is none, or if the work has been abandoned."""
        if self._work.abandoned:
            raise AbandonedError
        remaining_s = self._end - time.monotonic()
        if remaining_s <= 0:
            raise self.passed()
        return remaining_s

    def passed(self) -> SolverTimeLimitError:
        return SolverTimeLimitError(f"no optimum was proven within the time limit of {self._seconds:g} s")

    def run(self, solve: Callable[[], object], stop: Callable[[], None]) -> None:
        """Calls `solve`. If the work is abandoned meanwhile, `stop` is called from the other thread."""
        self._work.stop_solver = stop
        try:
            solve()
        finally:
            self._work.stop_solver = None
        if self._work.abandoned:
            raise AbandonedError

    def abandon(self) -> None:
        """Ends the work, from another thread. It may be called again until the work has ended."""
        self._work.abandoned = True
        stop_solver = self._work.stop_solver
        if stop_solver is not None:
            stop_solver()
