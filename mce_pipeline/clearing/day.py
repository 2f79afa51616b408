"""Clears a trading day: the two calls that the pipeline makes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from mce_pipeline.clearing.arrays import Floats, flags_at
from mce_pipeline.clearing.engine import Engine, Solution, Start
from mce_pipeline.clearing.preprocessing.trading_day import TradingDay
from mce_pipeline.clearing.readout.facilities import energy_mw
from mce_pipeline.clearing.readout.period import read_period
from mce_pipeline.clearing.readout.recorder import PeriodRows, tables_of
from mce_pipeline.clearing.readout.storage import end_soc
from mce_pipeline.clearing.tolerances import TOLERANCE_MW
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions


class _FacilityState(NamedTuple):
    """By facility, where it stands between two periods. NaN is unknown."""

    mw: Floats
    soc: Floats


def clear_day(
    inputs: DayInputs,
    options: RunOptions,
    progress: Callable[[int], None] | None = None,
    start: Start | None = None,
) -> tuple[Tables, Tables]:
    """The initial and the loss-corrected solutions. Raises SolveError if a period has no proven optimum."""
    day = TradingDay(inputs, relax_lines=options.relax_lines)
    no_start = _no_start(day)
    initial: list[PeriodRows] = []
    corrected: list[PeriodRows] = []
    ends: dict[int, _FacilityState] = {}
    with Engine(options, start) as engine:
        for number in inputs.periods:
            before = ends.get(number - 1, no_start)
            first, last = engine.clear(day.period(number, before.mw, before.soc))
            initial.append(read_period(first))
            corrected.append(initial[-1] if last is first else read_period(last))
            ends[number] = _FacilityState(_ends_mw(last), end_soc(last))
            if progress is not None:
                progress(number)
    corrected_tables = tables_of(corrected)
    if initial == corrected:
        return corrected_tables, corrected_tables
    return tables_of(initial), corrected_tables


def clear_counterfactuals(
    inputs: DayInputs, corrected: Tables, options: RunOptions, start: Start | None = None
) -> Tables:
    """D.22A: clears each period with curtailment again, from the same starts and from whole loss curves."""
    has_curtailment = pl.col("curtailed_mw").sum().over("period") > TOLERANCE_MW
    facilities = corrected["facilities"].filter(has_curtailment)
    if facilities.is_empty():
        return tables_of([])
    facilities = facilities.join(corrected["storage"], on=["period", "facility"], how="left")
    day = TradingDay(inputs, relax_lines=options.relax_lines)
    solved = []
    with Engine(options, start) as engine:
        for (number,), rows in facilities.sort("period", "facility").group_by("period", maintain_order=True):
            period = day.period(number, rows["start_mw"].to_numpy(), rows["start_soc"].to_numpy())
            _, last = engine.clear(period.counterfactual())
            solved.append(read_period(last))
    return tables_of(solved)


def start_after(inputs: DayInputs, options: RunOptions) -> Start:
    """Clears the first period, and returns the start that it leaves for a market much like this one."""
    day = TradingDay(inputs, relax_lines=options.relax_lines)
    before = _no_start(day)
    with Engine(options) as engine:
        engine.clear(day.period(inputs.periods[0], before.mw, before.soc))
        return engine.start


def _no_start(day: TradingDay) -> _FacilityState:
    unknown = np.full(len(day.registry.facilities), np.nan)
    return _FacilityState(unknown, unknown)


def _ends_mw(solution: Solution) -> Floats:
    """Where the next period starts. A generator with no offer is at 0; a load with no bid is unknown."""
    period = solution.model.period
    has_bid = flags_at(period.bids.offers.facility, period.facility_count)
    known = period.registry.facilities.generates | has_bid
    return np.where(known, energy_mw(solution).round(9), np.nan)
