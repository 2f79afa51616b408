"""How the latest run of each day ended, whether or not it published."""

from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import Field, ValidationError

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, replace_file
from mce_pipeline.store.labels import HELD, SETTLEMENT
from mce_pipeline.store.manifest import StoredRecord
from mce_pipeline.store.revision import Revision


class Attempt(StoredRecord):
    trading_date: date
    label: str
    # published, unchanged, held, blocked, missing, interrupted, failed, or a SolveError's status
    status: str
    message: str = ""
    revision: int | None = None
    candidate: int | None = None  # if it was held, its revision under that label
    repriced: tuple[date, ...] = ()  # the days that were re-priced after it
    held_later: tuple[date, ...] = ()  # the final days that would have been
    run_id: str = ""
    chained: bool = False
    files: dict[str, str] = Field(default_factory=dict)  # SHA-256 of the market's files as it found them
    ended_at: datetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def ok(self) -> bool:
        return self.status in ("published", "unchanged")


def save_attempt(store: Store, attempt: Attempt) -> None:
    replace_file(attempts_folder(store, attempt.label) / f"{attempt.trading_date}.json", attempt.to_bytes())


def last_attempt(store: Store, day: date, label: str) -> Attempt | None:
    try:
        return Attempt.model_validate_json((attempts_folder(store, label) / f"{day}.json").read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def waiting_candidate(store: Store, day: date) -> Revision | None:
    """What the day's latest run would have published, if it was held."""
    attempt = last_attempt(store, day, SETTLEMENT)
    return store.find(day, HELD, attempt.candidate) if attempt and attempt.candidate else None


def attempted_days(store: Store, label: str) -> list[date]:
    names = names_in(attempts_folder(store, label))
    return [date.fromisoformat(name[:10]) for name in names if name.endswith(".json") and name[0].isdigit()]


def attempts_folder(store: Store, label: str) -> Path:
    return store.root / "attempts" / label
