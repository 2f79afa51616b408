"""The whole graph, and the job that runs it for one trading day."""

from collections.abc import Callable, Iterator
from datetime import date, datetime

import dagster as dg

from mce_pipeline.assets.clearing_assets import clearing_assets
from mce_pipeline.assets.day_run import DayRun
from mce_pipeline.assets.graph import RESOURCE, Graph
from mce_pipeline.assets.intake_assets import files_observed, intake_assets
from mce_pipeline.assets.market_files import market_hashes
from mce_pipeline.assets.pricing_assets import pricing_assets
from mce_pipeline.assets.progress import Listener, unheard
from mce_pipeline.assets.publication_assets import publication_assets
from mce_pipeline.assets.settings import Settings
from mce_pipeline.market.calendar import SINGAPORE, TIME_ZONE

JOB = "clear_trading_day"
PARTITION_TAG = "dagster/partition"
LABEL_TAG = "mce/label"


def daily_partitions(first: date, last: date) -> dg.DailyPartitionsDefinition:
    """From `first` to `last` or today, whichever is later. The end moves on with the calendar."""
    ahead = max((last - datetime.now(SINGAPORE).date()).days, 0)
    return dg.DailyPartitionsDefinition(
        start_date=first.isoformat(), timezone=TIME_ZONE, end_offset=ahead + 1
    )


def daily_definitions(
    settings: Settings,
    graph: Graph,
    progress: Listener = unheard,
    started: Callable[[DayRun], None] = lambda run: None,
) -> dg.Definitions:
    @dg.resource(description="The market, the store, and the day's lock and draft.")
    def day_run(context: dg.InitResourceContext) -> Iterator[DayRun]:
        assert context.run is not None and context.instance is not None
        if PARTITION_TAG not in context.run.tags:
            raise dg.Failure("A run takes one trading day. Launch a range as a backfill of one run a day.")
        day = date.fromisoformat(context.run.tags[PARTITION_TAG])
        context.instance.report_runless_asset_event(
            files_observed(graph, day, market_hashes(settings.market, day))
        )
        run = DayRun(settings, day, context.run.run_id, progress)
        started(run)
        try:
            yield run
        finally:
            run.close()

    job = dg.define_asset_job(
        JOB,
        description="Clears one trading day, from its files to a published revision.",
        run_tags={LABEL_TAG: graph.label},
    )
    return dg.Definitions(
        assets=[
            *intake_assets(graph),
            *clearing_assets(graph),
            *pricing_assets(graph),
            *publication_assets(graph),
        ],
        jobs=[job],
        resources={RESOURCE: day_run},
        # One process a day: the steps share its imports and its lock, and days are what run side by side.
        executor=dg.in_process_executor,
    )
