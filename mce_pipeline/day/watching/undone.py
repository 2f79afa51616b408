"""The re-pricing that runs have left undone, which is part of a day's state."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

from mce_pipeline.errors import MceError
from mce_pipeline.store.acceptance import is_accepted
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import is_free
from mce_pipeline.store.state import DayState


def with_undone_work(store: Store, states: list[DayState]) -> list[DayState]:
    """Adds the re-pricing that no live run is seeing to, and whether a person has accepted the doubts."""
    to_reprice = set(_days_to_reprice(store))

    def completed(known: DayState) -> DayState:
        state = known.model_copy()  # the survey remembers the other
        state.awaits_repricing = state.day in to_reprice
        state.accepted = is_accepted(store, state)
        return state

    return [completed(state) if state.day in to_reprice or state.conditions else state for state in states]


def _days_to_reprice(store: Store) -> Iterator[date]:
    for note in names_in(store.pending_repricing):
        if not note.endswith(".lock"):
            continue
        first, label, run_id, *_ = note.split(".")
        if label == SETTLEMENT and _is_abandoned(store.pending_repricing / note):
            yield from _days_left_by(store, date.fromisoformat(first), run_id)


def _days_left_by(store: Store, first: date, run_id: str) -> Iterator[date]:
    """Yields the days that a dead run did not re-price, and those that it published but did not alert."""
    from mce_pipeline.day.publishing.repricing import cap_is_current, days_resting_on  # slow to import

    for day in days_resting_on(store, first, SETTLEMENT):
        with suppress(MceError):  # the day's own state tells of its damage
            revision = store.find(day, SETTLEMENT)
            if revision.manifest.run_id == run_id or not cap_is_current(store, revision):
                yield day


def _is_abandoned(lock: Path) -> bool:
    try:
        return lock.exists() and is_free(lock)
    except OSError:
        return True  # a reader who may not take locks cannot tell, and is better warned
