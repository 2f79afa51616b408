"""Runs a list of days into a store, side by side where there are cores for it."""

import os
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial

from mce_pipeline.day.running.progress import Listener, Progress, no_progress
from mce_pipeline.day.running.run import DayRun, report_crash
from mce_pipeline.day.running.steps import run_all
from mce_pipeline.day.running.workers import run_in_workers
from mce_pipeline.day.settings import Settings, require_trading_days
from mce_pipeline.store.attempts import Attempt
from mce_pipeline.store.catalog import Store

Execute = Callable[[DayRun], None]


def processes_for(days: int, jobs: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(jobs or cores, days)


def run_days(
    settings: Settings,
    days: Sequence[date],
    jobs: int | None = None,
    progress: Listener = no_progress,
    execute: Execute = run_all,
) -> list[Attempt]:
    """Starts the days in the order given. A day that is blocked or fails is reported, and stops no other.

    Chained days run one at a time, earliest first, and each needs the one before.
    """
    label = settings.series
    require_trading_days(days)
    store, run = Store.create(settings.store), partial(_run_day, settings, execute)
    if settings.options.chain:
        days, jobs = sorted(days), 1
    if (jobs := processes_for(len(days), jobs)) > 1:
        attempts = run_in_workers(run, label, days, jobs, progress)
    else:
        attempts = [run(day, progress) for day in days]
    for died in (attempt for attempt in attempts if not attempt.run_id):
        with suppress(OSError):  # the caller is told in any case
            report_crash(settings, store, died.trading_date, died.message)
    return [_as_it_ended(store, attempt) for attempt in attempts]


def _run_day(settings: Settings, execute: Execute, day: date, progress: Listener) -> Attempt:
    run = DayRun(settings, day, str(uuid.uuid4()), progress)
    run.contain(partial(execute, run))
    progress(Progress(day, None))
    assert run.attempt is not None
    return run.attempt


def _as_it_ended(store: Store, attempt: Attempt) -> Attempt:
    """A day may have been re-priced since its own run ended."""
    revision = store.current(attempt.trading_date, attempt.label) if attempt.ok else None
    if revision is None or revision.number == attempt.revision:
        return attempt
    return attempt.model_copy(update={"revision": revision.number, "status": "published"})
