"""A person's word that a final day stays as it is, in spite of the doubts that its state then had."""

from datetime import date, datetime
from pathlib import Path

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.manifest import StoredRecord
from mce_pipeline.store.state import DayState


class Acceptance(StoredRecord):
    trading_date: date
    fingerprint: str  # of the state that was accepted; any later doubt calls for a person again
    doubts: list[str]
    accepted_at: datetime
    accepted_by: str
    reason: str


def save_acceptance(store: Store, acceptance: Acceptance) -> None:
    replace_file(_path(store, acceptance.trading_date, acceptance.fingerprint), acceptance.to_bytes())


def is_accepted(store: Store, state: DayState) -> bool:
    if not (state.final and state.conditions):
        return False
    return _path(store, state.day, state.fingerprint).exists()


def _path(store: Store, day: date, fingerprint: str) -> Path:
    return store.root / "accepted" / f"{day}.{fingerprint}.json"
