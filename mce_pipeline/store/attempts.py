"""How the latest run of each day ended, whether or not it published."""

from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import Field, ValidationError

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, replace_file
from mce_pipeline.store.manifest import StoredRecord


class Attempt(StoredRecord):
    trading_date: date
    label: str
    # published, unchanged, blocked, missing, interrupted, failed, or a SolveError's status
    status: str
    message: str = ""
    revision: int | None = None
    repriced: tuple[date, ...] = ()  # the days that were re-priced after it
    run_id: str = ""
    files: dict[str, str] = Field(default_factory=dict)  # SHA-256 of the market's files as it found them
    ended_at: datetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def ok(self) -> bool:
        return self.status in ("published", "unchanged")


def save_attempt(store: Store, attempt: Attempt) -> None:
    replace_file(_folder(store, attempt.label) / f"{attempt.trading_date}.json", attempt.to_bytes())


def last_attempt(store: Store, day: date, label: str) -> Attempt | None:
    try:
        return Attempt.model_validate_json((_folder(store, label) / f"{day}.json").read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def attempted_days(store: Store, label: str) -> list[date]:
    names = names_in(_folder(store, label))
    return [date.fromisoformat(name[:10]) for name in names if name.endswith(".json") and name[0].isdigit()]


def _folder(store: Store, label: str) -> Path:
    return store.root / "attempts" / label
