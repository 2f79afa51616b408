"""Keeps each day's HTML report on its current revision and state, and linked with the days beside it.

A page is written under a lock, from the day as it then stands. So whoever changes the day last writes last.
"""

import logging
from contextlib import suppress
from datetime import date
from pathlib import Path

from mce_pipeline.day.watching.state import states_of
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.report.links import relink
from mce_pipeline.report.standing import stamp
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import report_lock
from mce_pipeline.store.shown import Shown
from mce_pipeline.store.state import DayState


def shown_in_reports(store: Store) -> Shown:
    """The caveats on each page, kept apart so that the sensor need not open years of pages."""
    return Shown(store.root / "reports" / ".caveats")


def caveats_of(state: DayState) -> str:
    return " ".join(state.caveats)


def write_current_report(store: Store, day: date, label: str) -> Path:
    from mce_pipeline.report.page import write_report  # Plotly is slow to import

    path = store.report_path(day, label)
    with report_lock(store, day, label):
        revision = store.find(day, label)
        states = states_of([revision])
        write_report(revision, path, shared=store.root / "reports", states=states)
        _note_caveats(store, states)
    # This day too, since a neighbour's page may have appeared while it was being written.
    for each in (day - ONE_DAY, day, day + ONE_DAY):
        with suppress(OSError), report_lock(store, each, label):  # a day may have no page
            relink(store, each, label)
    return path


def refresh_report(store: Store, day: date, label: str) -> None:
    """Rewrites a report that shows another revision or state than the day's. No report beats a stale one."""
    try:
        if _is_stale(store, day, label):
            write_current_report(store, day, label)
    except Exception as error:
        with suppress(OSError):
            store.report_path(day, label).unlink()
        logging.getLogger("mce.runs").error("The report of %s could not be written again: %s", day, error)


def _is_stale(store: Store, day: date, label: str) -> bool:
    path = store.report_path(day, label)
    with report_lock(store, day, label):
        if not path.exists():
            return False
        revision = store.find(day, label)
        states = states_of([revision])
        if stamp(revision, states).encode() not in path.read_bytes():
            return True
        _note_caveats(store, states)  # in case a kill came between the page and its note
        return False


def _note_caveats(store: Store, states: dict[date, DayState]) -> None:
    for day, state in states.items():
        shown_in_reports(store).note(day, caveats_of(state))
