"""Keeps Dagster's picture of a backfill true to its days.

Dagster calls a job's backfill failed if any of its runs failed, though a retry put that right, and gives each
day the status of the oldest run that names it. So a run leaves the backfill once others speak for its days.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import dagster as dg

from mce_pipeline.assets.tags import (
    BACKFILL_TAG,
    HANDED_OUT_TAG,
    IN_NO_BACKFILL,
    OF_BACKFILL_TAG,
    PARTITION_TAG,
    RETRY_NUMBER_TAG,
    TAKES_UP_TAG,
    days_of,
    range_tags,
)
from mce_pipeline.assets.workarounds import BackfillStatus, read_backfill, replace_tags, set_backfill_status
from mce_pipeline.day.running.batch import Batch
from mce_pipeline.errors import MceError
from mce_pipeline.store.labels import SETTLEMENT

_UNFINISHED = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


def batch_of(instance: dg.DagsterInstance, backfill_id: str) -> Batch:
    backfill = read_backfill(instance, backfill_id)
    if backfill is None or not backfill.days:
        raise MceError("The days of this backfill are not known, so they cannot be chained in order.")
    return Batch(backfill.days, datetime.fromtimestamp(backfill.began_s, UTC))


def join(instance: dg.DagsterInstance, run: dg.DagsterRun) -> dg.DagsterRun:
    """Marks a starting run as its backfill's, in place of any run that it repeats. Returns it as it then is.

    Dagster may have closed the backfill before a retry was made, and left the retry out of it.
    """
    backfill_id = run.tags.get(BACKFILL_TAG)
    if backfill_id is None and RETRY_NUMBER_TAG in run.tags:
        backfill_id = run.tags.get(OF_BACKFILL_TAG)
    backfill = read_backfill(instance, backfill_id) if backfill_id else None
    if backfill is None:
        return run
    instance.add_run_tags(run.run_id, {BACKFILL_TAG: backfill.id, OF_BACKFILL_TAG: backfill.id})
    repeated_id = run.parent_run_id or run.tags.get(TAKES_UP_TAG)
    repeated = instance.get_run_by_id(repeated_id) if repeated_id else None
    if repeated is not None and repeated.tags.get(BACKFILL_TAG) == backfill.id and not backfill.of_assets:
        _withdraw(instance, repeated)
    if backfill.status.is_completed:
        set_backfill_status(instance, backfill.id, BackfillStatus.REQUESTED)
    return instance.get_run_by_id(run.run_id) or run


@dataclass(frozen=True)
class Place:
    """How the days that a run hands out stand in its backfill."""

    backfill_id: str
    of_assets: bool
    as_range: bool  # the page of a job's backfill of ranges opens only if each of its runs names a range


def place_for_days(instance: dg.DagsterInstance, run: dg.DagsterRun, label: str) -> Place | None:
    backfill = read_backfill(instance, run.tags[BACKFILL_TAG]) if BACKFILL_TAG in run.tags else None
    if backfill is None:
        return None
    if backfill.of_assets and label != SETTLEMENT:
        return None  # it would stop at a failed run whose keys are not in the graph
    is_range = PARTITION_TAG not in run.tags
    return Place(backfill.id, backfill.of_assets, as_range=is_range and not backfill.of_assets)


def admit(instance: dg.DagsterInstance, run_id: str, day: date, place: Place) -> None:
    """Puts a day's run into its backfill, in place of any that was handed the day before.

    It cannot be made as a range, since Dagster would then file its checks under no day.
    """
    if not place.of_assets:
        same_day = {BACKFILL_TAG: place.backfill_id, PARTITION_TAG: str(day)}
        for earlier in instance.get_runs(dg.RunsFilter(tags=same_day)):
            if HANDED_OUT_TAG in earlier.tags:
                _withdraw(instance, earlier)
    days = range_tags(day, day) if place.as_range else {}
    instance.add_run_tags(run_id, {BACKFILL_TAG: place.backfill_id, **days})


def name_day_as_range(instance: dg.DagsterInstance, run_id: str) -> None:
    """Puts a range of one day in place of a run's partition. Dagster re-executes no run that has both."""
    run = instance.get_run_by_id(run_id)
    if run is None or PARTITION_TAG not in run.tags:
        return
    tags = dict(run.tags)
    day = date.fromisoformat(tags.pop(PARTITION_TAG))
    replace_tags(instance, run, tags | range_tags(day, day))


def finish(instance: dg.DagsterInstance, run: dg.DagsterRun, label: str) -> None:
    """Follows a run that has handed out its days. Closes its backfill if those were the last."""
    backfill = read_backfill(instance, run.tags[BACKFILL_TAG])
    if backfill is None or (backfill.of_assets and label == SETTLEMENT):
        return  # Dagster counts the materialisations itself
    unfinished = dg.RunsFilter(tags={BACKFILL_TAG: backfill.id}, statuses=_UNFINISHED)
    is_last = instance.get_runs_count(unfinished) == 1
    if not backfill.of_assets:
        _withdraw(instance, run)
    if not is_last or backfill.status is not BackfillStatus.REQUESTED:
        return
    if status := status_by_days(instance, backfill.id, backfill.days):
        set_backfill_status(instance, backfill.id, status)


def latest_runs(instance: dg.DagsterInstance, backfill_id: str) -> dict[date, dg.DagsterRun]:
    """Returns the last run that a backfill has started for each day."""
    latest: dict[date, dg.DagsterRun] = {}
    for run in instance.get_runs(dg.RunsFilter(tags={OF_BACKFILL_TAG: backfill_id})):  # newest first
        for day in days_of(run.tags):
            latest.setdefault(day, run)
    return latest


def status_by_days(
    instance: dg.DagsterInstance, backfill_id: str, days: frozenset[date]
) -> BackfillStatus | None:
    """Returns the status that a backfill's days have earned it, or None unless each of them has ended."""
    latest = latest_runs(instance, backfill_id)
    if not days or days - latest.keys() or not all(run.is_finished for run in latest.values()):
        return None
    if all(run.is_success for run in latest.values()):
        return BackfillStatus.COMPLETED_SUCCESS
    return BackfillStatus.COMPLETED_FAILED


def _withdraw(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    instance.add_run_tags(run.run_id, {**IN_NO_BACKFILL, OF_BACKFILL_TAG: run.tags[BACKFILL_TAG]})
