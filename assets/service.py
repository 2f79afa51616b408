"""Everything that the UI and the daemon load: the graph, the morning schedule and the sensors."""

from collections.abc import Iterator
from datetime import UTC, datetime

import dagster as dg

from mce_pipeline.assets.backfill_sensor import backfill_sensor
from mce_pipeline.assets.dagster_home import has_own_launcher
from mce_pipeline.assets.executor import daily_executor
from mce_pipeline.assets.final_days import final_day_definitions
from mce_pipeline.assets.heartbeat import heartbeat_definitions
from mce_pipeline.assets.intake import batch_tags
from mce_pipeline.assets.job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.resources import DayRunResource, RunOptionsConfig
from mce_pipeline.assets.sensors import (
    arrival_sensor,
    crash_sensor,
    delivery_sensor,
    file_sensor,
    outbox_sensor,
)
from mce_pipeline.assets.tags import AWAITS_INPUT_TAG, automation_tags
from mce_pipeline.day.settings import YEARS, Service
from mce_pipeline.day.watching.due import awaits_its_end, in_service_since
from mce_pipeline.day.watching.state import day_state
from mce_pipeline.intake.files.folder import trading_days
from mce_pipeline.market.calendar import TIME_ZONE, day_before, days_between
from mce_pipeline.store.attempts import attempted_days
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT


def service_definitions(service: Service) -> dg.Definitions:
    store = Store.create(service.settings.folders.store)
    # The schedule's days are partitions even when the folder lacks them, so that it can alert on them.
    scheduled = [day_before(in_service_since(store)), day_before(datetime.now(UTC))]
    named = (*trading_days(service.settings.folders.market), *store.days(), *scheduled)
    known = [day for day in named if day.year in YEARS]
    days = daily_partitions(min(known), max(known))
    # Celery's workers are long-lived already, and a run a day is what spreads a backfill over them.
    takes_ranges = not has_own_launcher(store)
    automation = dg.Definitions(
        schedules=[morning_schedule(service)],
        sensors=[
            file_sensor(service, days),
            crash_sensor(service),
            outbox_sensor(service),
            arrival_sensor(service),
            delivery_sensor(service),
            backfill_sensor(service, takes_ranges=takes_ranges),
        ],
    )
    day_run = DayRunResource(settings=service.settings, options=RunOptionsConfig.of(service.settings))
    policy = dg.BackfillPolicy.single_run() if takes_ranges else None
    graph = daily_definitions(days, SETTLEMENT, day_run, daily_executor(service.settings), policy)
    watched = dg.Definitions.merge(graph, automation, final_day_definitions(service, days))
    return dg.Definitions.merge(watched, heartbeat_definitions(watched))


def morning_schedule(service: Service) -> dg.ScheduleDefinition:
    @dg.schedule(
        cron_schedule=service.schedule,
        job_name=JOB,
        execution_timezone=TIME_ZONE,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Clears yesterday's trading day, and any day that was missed while the daemon was down "
        "or was published before it had ended.",
    )
    def clear_yesterday(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        # After an outage Dagster makes up only the last tick, so that one looks for the days before it.
        store = Store.create(service.settings.folders.store)
        yesterday = day_before(context.scheduled_execution_time)
        market = service.settings.folders.market
        in_service = days_between(in_service_since(store).date(), yesterday)
        missed = set(in_service) - set(attempted_days(store, SETTLEMENT))
        missed |= {day for day in (*in_service, yesterday) if awaits_its_end(store, day)}
        if day_state(store, yesterday, market).headline != "published":
            missed.add(yesterday)
        if not missed:
            yield dg.SkipReason(f"{yesterday} is published already, from the files as they are now.")
        tags = {AWAITS_INPUT_TAG: "true", **automation_tags("clear_yesterday", service)}
        for day in sorted(missed):
            yield dg.RunRequest(run_key=str(day), partition_key=str(day), tags=tags | batch_tags(day, missed))

    return clear_yesterday
