"""The sensor that goes over each backfill once Dagster has closed it."""

import time
from collections.abc import Iterator

import dagster as dg

from mce_pipeline.assets.backfills import latest_runs, name_day_as_range, status_by_days
from mce_pipeline.assets.job import JOB
from mce_pipeline.assets.tags import (
    BACKFILL_TAG,
    DAY_TAGS,
    TAKES_UP_TAG,
    range_tags,
    tags_handed_on,
)
from mce_pipeline.assets.workarounds import (
    Backfill,
    BackfillStatus,
    latest_backfills,
    read_backfill,
    set_backfill_status,
)
from mce_pipeline.day.settings import Service
from mce_pipeline.market.calendar import ONE_DAY

_BACKFILLS_WATCHED = 50
_OVERLAP_S = 10  # a backfill's end is timed just before it is saved
_WILL_RETRY_TAG = "dagster/will_retry"
_RETRIED_AS_TAG = "dagster/auto_retry_run_id"


def backfill_sensor(service: Service, *, takes_ranges: bool) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=JOB,
        minimum_interval_seconds=max(1, min(30, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Takes up the days that a backfill was closed without, "
        "and corrects its status if every day was published.",
    )
    def closed_backfills(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        instance = context.instance
        now = time.time()
        if context.cursor is None and takes_ranges:
            for backfill in latest_backfills(instance):
                _name_days_as_ranges(instance, backfill)
        since_s = float(context.cursor or now) - _OVERLAP_S
        requests: list[dg.RunRequest] = []
        for backfill in latest_backfills(instance, _BACKFILLS_WATCHED):
            if not backfill.status.is_completed or backfill.ended_s < since_s:
                continue
            _correct_status(instance, backfill)
            if not backfill.of_assets:
                requests += _retries_not_made(instance, backfill)
            if backfill.from_failure and takes_ranges:
                requests += _failures_not_repeated(instance, backfill)
        return dg.SensorResult(run_requests=requests, cursor=str(now))

    return closed_backfills


def _correct_status(instance: dg.DagsterInstance, backfill: Backfill) -> None:
    """Undoes a failure that Dagster saw in a label's keys, or in a retry that ended as it took stock."""
    success = BackfillStatus.COMPLETED_SUCCESS
    if backfill.status is not success and status_by_days(instance, backfill.id, backfill.days) is success:
        set_backfill_status(instance, backfill.id, success)


def _retries_not_made(instance: dg.DagsterInstance, backfill: Backfill) -> Iterator[dg.RunRequest]:
    """Repeats, once, a run that died. Dagster drops a retry that is due if it closes the backfill first."""
    due = dg.RunsFilter(tags={BACKFILL_TAG: backfill.id, _WILL_RETRY_TAG: "true"})
    for dead in instance.get_runs(due):
        if _RETRIED_AS_TAG in dead.tags or TAKES_UP_TAG in dead.tags:
            continue
        days = {name: dead.tags[name] for name in DAY_TAGS if name in dead.tags}
        yield dg.RunRequest(
            run_key=dead.run_id,
            run_config=dead.run_config,
            tags={**tags_handed_on(dead.tags), **days, BACKFILL_TAG: backfill.id, TAKES_UP_TAG: dead.run_id},
            asset_selection=backfill.assets,
        )


def _failures_not_repeated(instance: dg.DagsterInstance, backfill: Backfill) -> Iterator[dg.RunRequest]:
    """Runs the days of "Re-execute from failure". Dagster looks only for a failed run of the whole range."""
    if latest_runs(instance, backfill.id):
        return
    left = set(backfill.days)
    earlier = backfill
    while earlier.parent_id and (parent := read_backfill(instance, earlier.parent_id)):
        left -= {day for day, run in latest_runs(instance, parent.id).items() if run.is_success}
        earlier = parent
    for first in sorted(day for day in left if day - ONE_DAY not in left):
        last = first
        while last + ONE_DAY in left:
            last += ONE_DAY
        yield dg.RunRequest(
            run_key=f"{backfill.id}:{first}",
            run_config=earlier.run_config,
            tags={**range_tags(first, last), BACKFILL_TAG: backfill.id},
            asset_selection=backfill.assets,
        )


def _name_days_as_ranges(instance: dg.DagsterInstance, backfill: Backfill) -> None:
    """Converts a job's backfill of a run a day, whose page would not open now that the job takes ranges."""
    if backfill.of_assets:
        return
    for run in instance.get_runs(dg.RunsFilter(tags={BACKFILL_TAG: backfill.id})):
        name_day_as_range(instance, run.run_id)
