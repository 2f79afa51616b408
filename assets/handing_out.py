"""Gives each day of a range, or a labelled day, a Dagster run of its own.

So each day has its own steps, checks and lineage, under its label's keys. The days share a few long-lived
processes, as those of `mce run --to` do, and pay for no imports and no place in the run queue.
"""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from functools import partial

import dagster as dg

from mce_pipeline.assets import backfills
from mce_pipeline.assets.dagster_home import has_own_launcher
from mce_pipeline.assets.in_process import History, Launch, run_in_dagster
from mce_pipeline.assets.resources import chosen_assets
from mce_pipeline.assets.shown_run import log_outcome
from mce_pipeline.assets.tags import (
    HANDED_OUT_TAG,
    IN_NO_BACKFILL,
    IN_ORDER_TAG,
    PARTITION_TAG,
    RANGE_START_TAG,
    days_of,
    tags_handed_on,
)
from mce_pipeline.day.running.many_days import final_outcomes, plan_days
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import Listener, Progress
from mce_pipeline.day.running.workers import map_days
from mce_pipeline.day.settings import Settings
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT

_RETRIES = 2  # of a day whose worker died


def hand_out(
    instance: dg.DagsterInstance,
    run: dg.DagsterRun,
    settings: Settings,
    log: logging.Logger,
    jobs: int | None,
) -> list[Outcome]:
    """Runs the days of `run`, earliest first, and returns how each ended."""
    if has_own_launcher(Store.create(settings.folders.store)):
        jobs = 1  # the launcher has sized its workers, and Celery's may not start processes
    label = settings.method.series
    plan = plan_days(settings, days_of(run.tags), jobs)
    log.setLevel("INFO")
    log.info(f"Each day is a run of its own, with the tag {HANDED_OUT_TAG}={run.run_id}.")
    place = backfills.place_for_days(instance, run, label)
    launch = Launch(
        _history(instance, plan.processes),
        _tags_of_its_days(run, place),
        assets=chosen_assets(run) if label == SETTLEMENT else frozenset(),
        place=place,
    )
    progress = _DaysLeft(instance, run, plan.days, log)
    run_one = partial(_run_one, settings, launch)
    outcomes = final_outcomes(settings, map_days(run_one, plan.days, plan.processes, progress, _RETRIES))
    for outcome in outcomes:
        if not outcome.ok:
            log_outcome(log, outcome)
    return outcomes


def _run_one(settings: Settings, launch: Launch, day: date, progress: Listener) -> Outcome:
    outcome = run_in_dagster(settings, day, progress, launch)
    return replace(outcome, cause=None)  # its traceback would keep the day's tables in memory


def _history(instance: dg.DagsterInstance, processes: int) -> History:
    if processes == 1:
        return lambda: nullcontext(instance)
    return partial(dg.DagsterInstance.from_ref, instance.get_ref())


def _tags_of_its_days(run: dg.DagsterRun, place: backfills.Place | None) -> dict[str, str]:
    tags = tags_handed_on(run.tags) | {HANDED_OUT_TAG: run.run_id}
    if PARTITION_TAG not in run.tags:
        tags[IN_ORDER_TAG] = "true"
    if place is not None:
        tags |= IN_NO_BACKFILL  # until it has started
    return tags


class _DaysLeft:
    """Logs each day's end, and narrows the run's range to the days that are left, for a retry to take up."""

    def __init__(
        self, instance: dg.DagsterInstance, run: dg.DagsterRun, days: Sequence[date], log: logging.Logger
    ) -> None:
        self._instance = instance
        self._run = run
        self._days = days
        self._left = set(days)
        self._log = log

    def __call__(self, progress: Progress) -> None:
        if progress.doing is not None:
            return
        self._left.remove(progress.day)
        self._log.info(f"{progress.day} has ended: {len(self._days) - len(self._left)} of {len(self._days)}.")
        if RANGE_START_TAG in self._run.tags:
            first = min(self._left or self._days)  # at the end it is whole again, for a re-execution
            self._instance.add_run_tags(self._run.run_id, {RANGE_START_TAG: str(first)})
