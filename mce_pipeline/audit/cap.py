"""The temporary price cap (D.24.5A), replayed period by period from the published RUSEPs."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import polars as pl

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.prices import cents
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.inputs import DayInputs


@dataclass(frozen=True)
class Cap:
    """The state of the cap in each period of the day."""

    threshold: Array  # inf with none
    average: Array  # NaN until the window has filled
    served: Array  # periods since the cap began, this one included; 0 where it is not in effect

    @property
    def active(self) -> Array:
        return self.served > 0


class _Period(NamedTuple):
    rusep: float
    threshold: float
    window: int
    minimum: int
    published_flag: bool | None = None  # EMC's, which is taken as the cap's state


def replay_cap(inputs: DayInputs, earlier: pl.DataFrame, rusep: Array) -> Cap:
    """Runs the cap through the days before, and then through this one.

    `earlier` is what the store held of the days before.
    """
    settings = inputs.parameters.price_cap
    series = _days_before(inputs, earlier)
    thresholds = _thresholds(inputs)
    for period, price, threshold in zip(inputs.periods, rusep.ravel(), thresholds, strict=True):
        clock = _clock(inputs.trading_date, period)
        series[clock] = _Period(price, threshold, settings.window_periods, settings.minimum_periods)

    clocks = sorted(series)
    periods = [series[clock] for clock in clocks]
    averages = _averages(clocks, periods)
    served = _served(clocks, periods, averages)

    def today(values: Sequence[float]) -> Array:
        return np.array(values[-len(thresholds) :])[:, None, None]

    return Cap(today(thresholds), today(averages), today(served))


def _clock(day: date, period: int) -> int:
    """Numbers the periods across days."""
    return day.toordinal() * PERIODS_PER_DAY + period


def _days_before(inputs: DayInputs, earlier: pl.DataFrame) -> dict[int, _Period]:
    """Returns the known periods of earlier days, by clock. The store's rows replace those of history/."""
    settings = inputs.parameters.price_cap
    series: dict[int, _Period] = {}
    history = inputs["history"].select("trading_date", "period", "rusep", "threshold", "price_cap_active")
    for day, period, price, threshold, flag in history.iter_rows():
        series[_clock(day, period)] = _Period(
            price,
            settings.threshold if threshold is None else threshold,
            settings.window_periods,
            settings.minimum_periods,
            flag,
        )
    stored = earlier.select(
        "trading_date", "period", "rusep", "threshold", "window_periods", "minimum_periods"
    )
    for day, period, *record in stored.iter_rows():
        series[_clock(day, period)] = _Period(*record)
    midnight = _clock(inputs.trading_date, 0)
    return {clock: each for clock, each in series.items() if clock <= midnight}


def _thresholds(inputs: DayInputs) -> list[float]:
    """Returns each period's threshold: EMC's own where history/ covers the day, or else the parameter."""
    today = inputs["history"].filter(pl.col("trading_date") == inputs.trading_date)
    known = sorted(today.select("period", "threshold").drop_nulls().rows())
    if not known:
        return [inputs.parameters.price_cap.threshold] * len(inputs.periods)
    thresholds = []
    for period in inputs.periods:
        latest = bisect_right(known, (period, math.inf)) - 1
        _, threshold = known[max(latest, 0)]
        thresholds.append(threshold)
    return thresholds


def _averages(clocks: list[int], periods: list[_Period]) -> list[float]:
    """Returns each period's moving average. A period that is missing is left out of the mean."""
    rusep = np.array([each.rusep for each in periods], dtype=float)
    rusep_cents = np.nan_to_num(cents(rusep), posinf=0, neginf=0)
    running = [0, *accumulate(map(int, rusep_cents))]
    averages = []
    for end, (clock, each) in enumerate(zip(clocks, periods, strict=True), start=1):
        start = bisect_right(clocks, clock - each.window)
        average = _mean_cents(running[end] - running[start], end - start) / 100
        filled = clock - clocks[0] + 1 >= each.window
        averages.append(average if filled else math.nan)
    return averages


def _mean_cents(total: int, count: int) -> float:
    """Divides, and rounds half up to a whole cent."""
    whole, rest = divmod(abs(total), count)
    if 2 * rest >= count:
        whole += 1
    return math.copysign(whole, total)


def _served(clocks: list[int], periods: list[_Period], averages: list[float]) -> list[int]:
    """Returns, for each period, how many periods the cap has run by then."""
    served = []
    since: int | None = None  # the first period of the cap that is running, or is to run next
    previous = clocks[0]
    for clock, each, average in zip(clocks, periods, averages, strict=True):
        if since is not None and clock - previous > each.window and clock - since >= each.minimum:
            since = None  # the window holds nothing from before the gap, and the minimum has run out
        if each.published_flag is not None:
            since = (since or clock) if each.published_flag else None
        served.append(0 if since is None else clock - since + 1)
        if since is None:
            since = clock + 1 if average > each.threshold else None
        elif clock - since + 1 >= each.minimum and average <= each.threshold:
            since = None
        previous = clock
    return served
