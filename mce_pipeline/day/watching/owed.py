"""What each day is owed: a first run, a delivery or an alert."""

from datetime import UTC, date, datetime

from mce_pipeline.alerts.owed import owed_alerts
from mce_pipeline.day.watching.due import overdue_days
from mce_pipeline.errors import MceError
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.deliveries import owed_deliveries
from mce_pipeline.store.state import DayState


def with_what_is_owed(store: Store, states: list[DayState]) -> list[DayState]:
    overdue = {state.day for state in overdue_days(store, states, datetime.now(UTC))}
    deliveries = _deliveries_owed(store, states)
    alerts = alerts_owed(store)
    owed_anything = {*overdue, *deliveries, *alerts}

    def completed(known: DayState) -> DayState:
        state = known.model_copy()
        state.overdue = state.day in overdue
        state.owed_deliveries = deliveries.get(state.day, ())
        state.owed_alerts = alerts.get(state.day, {})
        return state

    return [completed(state) if state.day in owed_anything else state for state in states]


def alerts_owed(store: Store) -> dict[date | None, dict[str, str]]:
    """Returns, by day and channel, why the latest alert that is owed has not been taken."""
    owed: dict[date | None, dict[str, str]] = {}
    for alert in owed_alerts(store.root):
        owed.setdefault(alert.day, {})[alert.channel] = alert.reason
    return owed


def _deliveries_owed(store: Store, states: list[DayState]) -> dict[date, tuple[int, ...]]:
    try:
        return owed_deliveries(store, {state.day: state.revision for state in states if state.revision})
    except MceError:
        return {}  # the damage is no one day's, so the overview tells of it
