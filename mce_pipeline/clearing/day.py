"""Clears a trading day: the two calls that the pipeline makes."""

from collections.abc import Callable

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


def clear_day(
    inputs: DayInputs,
    options: RunOptions,
    progress: Callable[[int], None] | None = None,
    start: Start | None = None,
) -> tuple[Tables, Tables]:
    """The initial and the loss-corrected solutions. Raises SolveError if a period has no proven optimum."""
    day = TradingDay(inputs, relax_lines=options.relax_lines)
    no_start = np.full(len(day.registry.facilities), np.nan)
    initial: list[PeriodRows] = []
    corrected: list[PeriodRows] = []
    ends: dict[int, tuple[Floats, Floats]] = {}
    with Engine(options, start) as engine:
        for number in inputs.periods:
            first, last = engine.clear(day.period(number, *ends.get(number - 1, (no_start, no_start))))
            initial.append(read_period(first))
            corrected.append(initial[-1] if last is first else read_period(last))
            ends[number] = _ends_mw(last), end_soc(last)
            if progress is not None:
                progress(number)
    tables = tables_of(corrected)
    return (tables if initial == corrected else tables_of(initial)), tables


def clear_counterfactuals(
    inputs: DayInputs, corrected: Tables, options: RunOptions, start: Start | None = None
) -> Tables:
    """D.22A: each period with curtailment again, from the same starts and from whole loss curves."""
    facilities = corrected["facilities"].filter(pl.col("curtailed_mw").sum().over("period") > TOLERANCE_MW)
    if facilities.is_empty():
        return tables_of([])
    facilities = facilities.join(corrected["storage"], on=["period", "facility"], how="left")
    day = TradingDay(inputs, relax_lines=options.relax_lines)
    solved = []
    with Engine(options, start) as engine:
        for (number,), rows in facilities.sort("period", "facility").group_by("period", maintain_order=True):
            _, last = engine.clear(
                day.period(number, *rows.select("start_mw", "start_soc").to_numpy().T).counterfactual()
            )
            solved.append(read_period(last))
    return tables_of(solved)


def start_after(inputs: DayInputs, options: RunOptions) -> Start:
    """What clearing the first period teaches about a market much like this one."""
    day = TradingDay(inputs, relax_lines=options.relax_lines)
    no_start = np.full(len(day.registry.facilities), np.nan)
    with Engine(options) as engine:
        engine.clear(day.period(inputs.periods[0], no_start, no_start))
        return engine.start


def _ends_mw(solution: Solution) -> Floats:
    """Where the next period starts. A generator with no offer is at 0; a load with no bid is unknown."""
    period = solution.model.period
    known = period.registry.facilities.generates | flags_at(
        period.bids.offers.facility, period.facility_count
    )
    return np.where(known, energy_mw(solution).round(9), np.nan)
