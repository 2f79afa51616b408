"""Which days the schedule and the file sensor run unasked."""

from datetime import UTC, date, datetime

from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import SINGAPORE, day_before, day_end
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.state import DayState

_IN_SERVICE_SINCE = "in_service_since"


def awaits_its_end(store: Store, day: date) -> bool:
    """Whether it was published while it was still going on, and has not been run since."""
    revision = store.current(day)
    try:
        if revision is None or not revision.unfinished or revision.is_final:
            return False
    except MceError:
        return False  # `mce status` reports the damage
    attempt = last_attempt(store, day, SETTLEMENT)
    return attempt is None or attempt.ok or attempt.ended_at < day_end(day)


def in_service_since(store: Store) -> datetime:
    """When the store was first run as a service. Days before that are left to a backfill."""
    path = store.dagster_home / _IN_SERVICE_SINCE
    if not path.exists():
        replace_file(path, datetime.now(UTC).isoformat().encode())
    return datetime.fromisoformat(path.read_text().strip()).astimezone(SINGAPORE)


def overdue_days(store: Store, states: list[DayState], now: datetime) -> list[DayState]:
    """Returns the days before yesterday that have files and were the schedule's, but were never run."""
    never_run = [state for state in states if state.run_id is None and state.revision is None]
    if not never_run or not (store.dagster_home / _IN_SERVICE_SINCE).exists():
        return []
    first = in_service_since(store).date()
    return [state for state in never_run if state.has_own_files and first <= state.day < day_before(now)]


def is_due(state: DayState, since: datetime, now: datetime) -> bool:
    """Whether to run the day unasked."""
    if not state.has_own_files:
        return False
    if state.run_id is not None:
        return state.changed_since_run
    left_to_schedule = state.day >= max(since.date(), day_before(now))
    return not left_to_schedule and state.own_files_changed_at > since.timestamp()
