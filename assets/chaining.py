"""Chained days in Dagster, which starts the runs of a backfill or of a schedule's tick in no fixed order."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime

import dagster as dg

from mce_pipeline.assets.automation import AWAITS_INPUT_TAG, mandate_of
from mce_pipeline.assets.metadata import record_revision
from mce_pipeline.assets.resources import BACKFILL_TAG
from mce_pipeline.day.batch import Batch, clear_earlier_days
from mce_pipeline.day.chain import ONE_DAY
from mce_pipeline.day.run import DayRun
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import days_between

_FROM_TAG, _BEGAN_TAG = "mce/batch_from", "mce/batch_began"


def batch_tags(day: date, days: Collection[date]) -> dict[str, str]:
    """For one of the days that a schedule asks for at once."""
    first = day
    while first - ONE_DAY in days:
        first -= ONE_DAY
    return {_FROM_TAG: str(first), _BEGAN_TAG: datetime.now(UTC).isoformat()} if first < day else {}


def clear_days_before(context: dg.AssetExecutionContext, run: DayRun) -> None:
    """Sees that the earlier days of a chained run's backfill or tick have been cleared."""
    if not run.settings.options.chain or (batch := _batch_of(context, run.day)) is None:
        return
    settings = replace(run.as_asked, mandate=mandate_of(context.run.tags) or run.settings.mandate)
    for revision in clear_earlier_days(run, batch, settings):
        record_revision(context.instance, revision)


def _batch_of(context: dg.AssetExecutionContext, day: date) -> Batch | None:
    tags = context.run.tags
    if _FROM_TAG in tags:
        days = days_between(date.fromisoformat(tags[_FROM_TAG]), day)
        return Batch(set(days), datetime.fromisoformat(tags[_BEGAN_TAG]), AWAITS_INPUT_TAG in tags)
    if BACKFILL_TAG not in tags:
        return None
    backfill, names = context.instance.get_backfill(tags[BACKFILL_TAG]), None
    if backfill is not None:
        of_assets = backfill.asset_backfill_data
        names = backfill.partition_names if of_assets is None else of_assets.get_partition_names()
    if backfill is None or names is None:
        raise MceError("The days of this backfill are not known, so they cannot be chained in order.")
    return Batch(
        set(map(date.fromisoformat, names)), datetime.fromtimestamp(backfill.backfill_timestamp, UTC)
    )
