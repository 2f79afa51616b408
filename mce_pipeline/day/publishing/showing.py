"""Keeps the files that stay on show true to each day's state: its report, and its notice to receivers."""

import json
import logging
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from mce_pipeline.day.publishing.delivery import delivery_folder
from mce_pipeline.day.publishing.reports import caveats_of, refresh_report, shown_in_reports
from mce_pipeline.day.watching.state import day_state
from mce_pipeline.errors import MceError
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.deliveries import was_delivered
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.morning_file import write_notice
from mce_pipeline.store.shown import Shown
from mce_pipeline.store.state import DayState

log = logging.getLogger("mce.runs")


def show_state(store: Store, day: date, label: str, delivering: bool) -> None:
    """Brings one day's files up to date, after something has happened to it. It raises no fault."""
    with suppress(OSError, MceError):  # the sensor tries again
        refresh_report(store, day, label)
        if delivering and label == SETTLEMENT:
            update_notices(store, [day_state(store, day)])


def show_states(store: Store, states: list[DayState], delivering: bool, budget_s: float) -> None:
    """Brings every day's files up to date, newest first. The rest wait when time runs out."""
    deadline = time.monotonic() + budget_s
    if delivering:
        update_notices(store, reversed(states), deadline)
    shown = shown_in_reports(store)
    with_caveats = shown.days()
    for state in reversed(states):
        if time.monotonic() > deadline:
            return
        may_have_moved = state.conditions or state.day in with_caveats
        if not (may_have_moved and store.report_path(state.day).exists()):
            continue
        if shown.said(state.day) != caveats_of(state):
            refresh_report(store, state.day, SETTLEMENT)


def update_notices(store: Store, states: Iterable[DayState], deadline: float = math.inf) -> None:
    """Tells receivers of each delivered day that has come into doubt, and of each later change to it."""
    folder = delivery_folder()
    if folder is None:
        return
    shown = Shown(store.root / "notices")
    with_notice = shown.days()
    for state in states:
        if time.monotonic() > deadline:
            return
        if not (state.conditions or state.day in with_notice):
            continue
        facts = state.for_outsiders()
        said = json.dumps(facts)
        if shown.said(state.day) == said or not was_delivered(store, state.day):
            continue
        try:
            write_notice(folder, state.day, facts)
            shown.note(state.day, said)
        except OSError as error:
            log.error("The state of %s could not be written in %s: %s", state.day, folder, error)
            return
