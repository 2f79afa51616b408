"""Runs a list of days through the graph, side by side where there are cores for it."""

import os
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import date

from mce_pipeline.assets.progress import Listener, unheard
from mce_pipeline.assets.settings import YEARS, Settings
from mce_pipeline.assets.workers import run_in_workers
from mce_pipeline.errors import InputError
from mce_pipeline.store.attempts import Attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import checked_label


def processes_for(days: int, jobs: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(jobs or cores, days)


def run_days(
    settings: Settings, days: Sequence[date], jobs: int | None = None, progress: Listener | None = None
) -> list[Attempt]:
    """Starts the days in the order given. A day that is blocked or fails is reported, and stops no other."""
    checked_label(settings.series)
    if unlikely := [day for day in days if day.year not in YEARS]:
        raise InputError(f"{unlikely[0]} cannot be a trading day: years run from {YEARS[0]} to {YEARS[-1]}.")
    store = Store.create(settings.store)
    if not days:
        return []
    jobs = processes_for(len(days), jobs)
    if jobs > 1:
        attempts = run_in_workers(settings, days, jobs, progress or unheard)
    else:
        from mce_pipeline.assets.in_process import DayRunner  # a parent of workers never imports Dagster

        with closing(DayRunner(settings, min(days), max(days), progress or unheard)) as runner:
            attempts = [runner.run(day) for day in days]
    for attempt in attempts:
        if not attempt.run_id:
            _report_unheard(settings, store, attempt)
    return [_as_it_ended(store, attempt) for attempt in attempts]


def _report_unheard(settings: Settings, store: Store, attempt: Attempt) -> None:
    from mce_pipeline.assets.crashes import report_crash

    with suppress(OSError):  # the caller is told in any case
        report_crash(settings, store, attempt.trading_date, attempt.message)


def _as_it_ended(store: Store, attempt: Attempt) -> Attempt:
    """A day may have been re-priced since its own run ended."""
    revision = store.current(attempt.trading_date, attempt.label) if attempt.ok else None
    if revision is None or revision.number == attempt.revision:
        return attempt
    return attempt.model_copy(update={"revision": revision.number, "status": "published"})
