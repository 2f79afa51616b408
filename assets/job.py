"""The whole graph for a span of days, and the job that runs it for one of them."""

from datetime import date, datetime
from types import ModuleType

import dagster as dg

from mce_pipeline.assets import intake, outputs, prices, publication, solutions
from mce_pipeline.assets.metadata import key_in
from mce_pipeline.assets.tags import LABEL_TAG
from mce_pipeline.market.calendar import SINGAPORE, TIME_ZONE
from mce_pipeline.store.labels import SETTLEMENT

JOB = "clear_trading_day"


def daily_partitions(first: date, last: date) -> dg.DailyPartitionsDefinition:
    """From `first` to `last` or today, whichever is later. The end moves on with the calendar."""
    ahead = max((last - datetime.now(SINGAPORE).date()).days, 0)
    return dg.DailyPartitionsDefinition(
        start_date=first.isoformat(), timezone=TIME_ZONE, end_offset=ahead + 1
    )


def daily_definitions(
    days: dg.DailyPartitionsDefinition,
    label: str,
    day_run: object,
    executor: dg.ExecutorDefinition = dg.in_process_executor,
    backfill_policy: dg.BackfillPolicy | None = None,
) -> dg.Definitions:
    # Dagster's public way to prefix keys and dependencies together takes a module, and leaves specs alone.
    graph = ModuleType("graph")
    modules = [intake, solutions, prices, outputs, publication]
    vars(graph)["assets"] = [
        *dg.load_assets_from_modules(modules),
        intake.validation(days),
        publication.publication(days),
        intake.market_files,
    ]
    prefix = None if label == SETTLEMENT else label
    keyed = dg.load_assets_from_modules(
        [graph], key_prefix=prefix, backfill_policy=backfill_policy, include_specs=True
    )
    assets: list[dg.AssetsDefinition | dg.AssetSpec] = [
        a for a in keyed if isinstance(a, dg.AssetsDefinition)
    ]
    assets.append(intake.market_files.replace_attributes(key=key_in(label, "market_files")))
    about = "Clears one trading day, from its files to a published revision."
    return dg.Definitions(
        assets=dg.map_asset_specs(lambda spec: spec.replace_attributes(partitions_def=days), assets),
        asset_checks=[outputs.audit_check(days, label)],
        jobs=[dg.define_asset_job(JOB, description=about, run_tags={LABEL_TAG: label})],
        resources={"day_run": day_run},
        executor=executor,
    )
