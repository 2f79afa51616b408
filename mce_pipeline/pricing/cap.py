"""The temporary price cap for one trading day, continued from the days before it."""

import math

import polars as pl

from mce_pipeline.market.findings import Finding, findings_frame
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.rounding import half_up
from mce_pipeline.pricing.cap_rule import replay

# All that later days need of a day. None of it depends on other days, so the order of runs cannot matter.
RECORD_SCHEMA = pl.Schema(
    {
        "trading_date": pl.Date,
        "period": pl.Int64,
        "rusep": pl.Float64,  # as published
        "threshold": pl.Float64,  # inf with none
        "window_periods": pl.Int64,
        "minimum_periods": pl.Int64,
    }
)
_WHEN = ["trading_date", "period"]


def price_cap(inputs: DayInputs, reference: Tables, earlier: pl.DataFrame) -> Tables:
    """Returns the day's moving averages and flags. `earlier` holds the `record` of every earlier day."""
    today = pl.col("trading_date") == inputs.trading_date
    before = pl.col("trading_date") < inputs.trading_date
    record = _record(inputs, reference)
    series = record
    if earlier.height or inputs["history"].height:
        stored = earlier.select(RECORD_SCHEMA.names()).filter(before)
        published = inputs["history"].filter(before).join(stored, on=_WHEN, how="anti")
        published = _with_settings(inputs, published).select(*RECORD_SCHEMA, known_active="price_cap_active")
        series = pl.concat([published, stored, record], how="diagonal")
    periods = replay(series).filter(today)
    return {
        "periods": periods.select("period", "moving_average_price", "threshold", "price_cap_active"),
        "record": record,
        "findings": findings_frame([*_gaps(periods), *_unfilled(periods), *_no_threshold(inputs, record)]),
    }


def _record(inputs: DayInputs, reference: Tables) -> pl.DataFrame:
    periods = reference["periods"].sort("period")
    day = periods.select("period", half_up(periods["rusep"], 2), trading_date=pl.lit(inputs.trading_date))
    if inputs["history"].is_empty():
        day = day.with_columns(threshold=pl.lit(None, pl.Float64))
        return _with_settings(inputs, day).select(RECORD_SCHEMA.names())
    # EMC revises the threshold, so its own figure holds on a day that history/ covers.
    thresholds = inputs["history"].filter(pl.col("trading_date") == inputs.trading_date)
    thresholds = thresholds.select("period", "threshold").drop_nulls().sort("period")
    day = day.join_asof(thresholds, on="period")
    earliest = thresholds["threshold"].first() or pl.lit(None)
    day = day.with_columns(pl.col("threshold").fill_null(earliest))
    return _with_settings(inputs, day).select(RECORD_SCHEMA.names())


def _with_settings(inputs: DayInputs, periods: pl.DataFrame) -> pl.DataFrame:
    settings = inputs.parameters.price_cap
    return periods.with_columns(
        pl.col("threshold").fill_null(settings.threshold),
        window_periods=pl.lit(settings.window_periods, pl.Int64),
        minimum_periods=pl.lit(settings.minimum_periods, pl.Int64),
    )


def _gaps(periods: pl.DataFrame) -> list[Finding]:
    short = periods.filter(pl.col("missing_periods") > 0)
    if short.is_empty():
        return []
    message = (
        f"The price cap's window lacks up to {short['missing_periods'].max()!s} of its "
        f"{short['window_periods'][0]} periods in {_span(short)}: neither the store nor history/ has them"
    )
    instead = "the mean of the periods that are there"
    return [Finding(severity="warning", rule="price_cap_window_gap", used_instead=instead, message=message)]


def _unfilled(periods: pl.DataFrame) -> list[Finding]:
    blind = periods.filter(pl.col("moving_average_price").is_null() & pl.col("threshold").is_finite())
    if blind.is_empty():
        return []
    message = (
        f"The price cap has no moving average in {_span(blind)}, and cannot start there: "
        "its window has not filled. Run the day before, or put EMC's USEP file for it in history/"
    )
    return [Finding(severity="warning", rule="price_cap_window_not_filled", message=message)]


def _no_threshold(inputs: DayInputs, record: pl.DataFrame) -> list[Finding]:
    """Warns of a history that has run out, which would otherwise switch the cap off without a word."""
    known = inputs["history"].filter(pl.col("trading_date") < inputs.trading_date).drop_nulls("threshold")
    if known.is_empty() or record["threshold"].min() != math.inf:
        return []
    last = known.sort(_WHEN).row(-1, named=True)
    message = (
        f"The price cap has no threshold for this day, so it cannot start. The last in history/ is "
        f"{last['threshold']:.2f}, of {last['trading_date']}: add a newer file, or set price_cap.threshold"
    )
    return [Finding(severity="warning", rule="price_cap_threshold_missing", message=message)]


def _span(periods: pl.DataFrame) -> str:
    first = periods["period"][0]
    last = periods["period"][-1]
    return f"period {first}" if first == last else f"periods {first} to {last}"
