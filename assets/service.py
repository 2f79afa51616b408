"""Everything that the UI and the daemon load: the graph, the schedule and the sensors."""

from datetime import UTC, datetime

import dagster as dg

from mce_pipeline.assets.daily_job import daily_definitions, daily_partitions
from mce_pipeline.assets.file_sensor import file_sensor
from mce_pipeline.assets.graph import Graph
from mce_pipeline.assets.schedule import day_before, in_service_since, morning_schedule
from mce_pipeline.assets.settings import YEARS, Service
from mce_pipeline.assets.upkeep_sensors import crash_sensor, outbox_sensor
from mce_pipeline.intake.folder import trading_days
from mce_pipeline.store.catalog import Store


def service_definitions(service: Service) -> dg.Definitions:
    store = Store.create(service.settings.store)
    # The schedule's days are partitions even when the folder lacks them, so that it can alert on them.
    scheduled = [day_before(in_service_since(store)), day_before(datetime.now(UTC))]
    days = [*trading_days(service.settings.market), *store.days(), *scheduled]
    days = [day for day in days if day.year in YEARS]
    graph = Graph(daily_partitions(min(days), max(days)))
    automation = dg.Definitions(
        schedules=[morning_schedule(service)],
        sensors=[file_sensor(service, graph), crash_sensor(service, graph), outbox_sensor(service)],
    )
    return dg.Definitions.merge(daily_definitions(service.settings, graph), automation)
