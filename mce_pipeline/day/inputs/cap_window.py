"""The earlier days that a day's price cap rests on, read from the store only as far back as they matter."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.pricing.cap import RECORD_SCHEMA
from mce_pipeline.pricing.cap_rule import CLOCK, replay
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import BASE_FOR_WHAT_IF, SETTLEMENT, WHAT_IF
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class CapWindow:
    records: pl.DataFrame
    since: date  # no day before this one can change the cap


def cap_window(
    store: Store,
    day: date,
    label: str,
    window_periods: int,
    drafted: Mapping[date, pl.DataFrame] | None = None,
) -> CapWindow:
    """Reads the cap's records of earlier days, back to where still earlier ones make no difference.

    A labelled series takes the days that it lacks from settlement. `drafted` has the records of days that are
    about to be published, to read in place of the store's.
    """
    newest_first = _records_before(store, day, label, drafted or {})
    records = [pl.DataFrame(schema=RECORD_SCHEMA)]
    while True:
        more = list(itertools.islice(newest_first, len(records) + 3))  # each look goes twice as far back
        if not more:
            break
        records += more
        series = pl.concat(records[::-1])
        since = series["trading_date"][0]
        fills_the_window = (day - since).days * PERIODS_PER_DAY >= window_periods
        if fills_the_window and _forgets_its_past(series):
            return CapWindow(series, since)
    return CapWindow(pl.concat(records[::-1]), date.min)


def _records_before(
    store: Store, day: date, label: str, drafted: Mapping[date, pl.DataFrame]
) -> Iterator[pl.DataFrame]:
    stored = {*store.day_folders(label), *store.day_folders(SETTLEMENT), *drafted}
    earlier_days = [other for other in stored if other < day]
    for earlier in sorted(earlier_days, reverse=True):
        if earlier in drafted:
            yield drafted[earlier]
        elif revision := _own_revision(store, earlier, label) or store.current(earlier):
            yield revision.table("cap", "record")


def _own_revision(store: Store, day: date, label: str) -> Revision | None:
    """Returns the label's revision of the day, unless a what-if failed there and left an older study's."""
    if label.startswith((WHAT_IF, BASE_FOR_WHAT_IF)):
        attempt = last_attempt(store, day, label)
        if attempt is not None and not attempt.ok:
            return None
    return store.current(day, label)


def _forgets_its_past(series: pl.DataFrame) -> bool:
    """Whether the series holds a calm so long that any cap in force before it would have ended.

    From the calm on, every moving average must be one that this series gives in full. Where periods are
    missing, history/ may supply them, so no calm is taken for granted there.
    """
    average = pl.col("moving_average_price")
    known = average.is_not_null().cum_min(reverse=True)
    whole = (pl.col("missing_periods") == 0) & (CLOCK.diff() == 1)
    calm = (known & whole & (average <= pl.col("threshold"))).fill_null(False)
    runs = replay(series).with_columns(calm=calm).group_by(pl.col("calm").rle_id().alias("run"))
    lengths = runs.agg(length=pl.col("calm").sum(), minimum=pl.col("minimum_periods").max())
    return bool((lengths["length"] > lengths["minimum"]).any())
