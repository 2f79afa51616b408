"""The morning schedule."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta

import dagster as dg

from mce_pipeline.assets.daily_job import JOB
from mce_pipeline.assets.day_status import day_status
from mce_pipeline.assets.home import home_of
from mce_pipeline.assets.intake_assets import AWAITS_INPUT_TAG
from mce_pipeline.assets.settings import Service
from mce_pipeline.market.calendar import SINGAPORE, TIME_ZONE, days_between
from mce_pipeline.store.attempts import attempted_days
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT


def in_service_since(store: Store) -> datetime:
    """When the store was first run as a service. Days before that are left to a backfill."""
    path = home_of(store) / "in_service_since"
    if not path.exists():
        replace_file(path, datetime.now(UTC).isoformat().encode())
    return datetime.fromisoformat(path.read_text().strip()).astimezone(SINGAPORE)


def day_before(moment: datetime) -> date:
    return moment.astimezone(SINGAPORE).date() - timedelta(days=1)


def morning_schedule(service: Service) -> dg.ScheduleDefinition:
    @dg.schedule(
        cron_schedule=service.schedule,
        job_name=JOB,
        execution_timezone=TIME_ZONE,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Clears yesterday's trading day, and any day that was missed while the daemon was down.",
    )
    def clear_yesterday(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        # After an outage Dagster makes up only the last tick, so that one looks for the days before it.
        store, yesterday = Store.create(service.settings.store), day_before(context.scheduled_execution_time)
        missed = set(days_between(in_service_since(store).date(), yesterday))
        missed -= set(attempted_days(store, SETTLEMENT))
        if day_status(service.settings.market, store, yesterday).state != "published":
            missed.add(yesterday)
        if not missed:
            yield dg.SkipReason(f"{yesterday} is published already, from the files as they are now.")
        for day in sorted(missed):
            yield dg.RunRequest(run_key=str(day), partition_key=str(day), tags={AWAITS_INPUT_TAG: "true"})

    return clear_yesterday
