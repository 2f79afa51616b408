"""The temporary price cap (D.24.5A), replayed period by period from the published RUSEPs."""

import math
from bisect import bisect_right
from dataclasses import dataclass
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
    """By period of the day."""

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
    """`earlier` is what the store held of the days before. Its rows come before those of history/."""
    settings, midnight = inputs.parameters.price_cap, inputs.trading_date.toordinal() * PERIODS_PER_DAY
    rule = (settings.window_periods, settings.minimum_periods)
    series: dict[int, _Period] = {}
    history = inputs["history"].select("trading_date", "period", "rusep", "threshold", "price_cap_active")
    for day, period, price, threshold, flag in history.iter_rows():
        threshold = settings.threshold if threshold is None else threshold
        series[day.toordinal() * PERIODS_PER_DAY + period] = _Period(price, threshold, *rule, flag)
    stored = earlier.select(
        "trading_date", "period", "rusep", "threshold", "window_periods", "minimum_periods"
    )
    for day, period, *record in stored.iter_rows():
        series[day.toordinal() * PERIODS_PER_DAY + period] = _Period(*record)
    series = {clock: each for clock, each in series.items() if clock <= midnight}
    thresholds = _thresholds(inputs)
    for period, price, threshold in zip(inputs.periods, rusep.ravel(), thresholds, strict=True):
        series[midnight + period] = _Period(price, threshold, *rule)

    clocks = sorted(series)
    periods = [series[clock] for clock in clocks]
    averages = _averages(clocks, periods)
    today = (thresholds, averages, _served(clocks, periods, averages))
    return Cap(*(np.array(each[-len(thresholds) :])[:, None, None] for each in today))


def _thresholds(inputs: DayInputs) -> list[float]:
    """EMC's own where history/ covers the day, and otherwise the parameter."""
    today = inputs["history"].filter(pl.col("trading_date") == inputs.trading_date)
    known = sorted(today.select("period", "threshold").drop_nulls().rows())
    if not known:
        return [inputs.parameters.price_cap.threshold] * len(inputs.periods)
    return [known[max(bisect_right(known, (period, math.inf)) - 1, 0)][1] for period in inputs.periods]


def _averages(clocks: list[int], periods: list[_Period]) -> list[float]:
    """In whole cents, rounded half up. A period that is missing is left out of the mean."""
    prices = np.nan_to_num(cents(np.array([each.rusep for each in periods], dtype=float)), posinf=0, neginf=0)
    running, averages = [0, *accumulate(map(int, prices))], []
    for end, (clock, each) in enumerate(zip(clocks, periods, strict=True), start=1):
        start = bisect_right(clocks, clock - each.window)
        whole, rest = divmod(abs(total := running[end] - running[start]), end - start)
        average = math.copysign(whole + (2 * rest >= end - start), total) / 100
        averages.append(average if clock - clocks[0] + 1 >= each.window else math.nan)
    return averages


def _served(clocks: list[int], periods: list[_Period], averages: list[float]) -> list[int]:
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
