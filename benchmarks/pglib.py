"""One period of each PGLib-OPF network, with losses and without, against a plain linear program."""

import re
import time
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.bench import Bench
from benchmarks.folders import read_day
from benchmarks.markdown import Section, seconds
from benchmarks.plain_lp import PlainProgram, Solved
from mce_pipeline.clearing.engine import Engine
from mce_pipeline.clearing.preprocessing.trading_day import TradingDay
from mce_pipeline.errors import SolveError
from mce_pipeline.importers.matpower.market import import_matpower
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.options import RunOptions

MOST_BUSES = 15_000
TIMES_THE_LP = 5
ALWAYS_ALLOWED_S = 10.0
_LEAST_LP_LIMIT_S = 3.0
_SAME_COST = 0.01  # $/h
_HEADER = ("Network", "With losses", "Its solves", "Plain LP", "Without losses", "Plain LP")


class _Cleared(NamedTuple):
    cpu_s: float
    solves: int
    cost: float | None  # $/h of the first solve. None if the period has no prices


class _Timing(NamedTuple):
    engine: _Cleared
    plain: Solved

    @property
    def in_time(self) -> bool:
        allowed_s = max(ALWAYS_ALLOWED_S, TIMES_THE_LP * self.plain.cpu_s)
        return self.engine.cost is not None and self.engine.cpu_s <= allowed_s

    @property
    def cost_gap(self) -> float | None:
        if self.engine.cost is None or self.plain.cost is None:
            return None
        return abs(self.engine.cost - self.plain.cost)

    @property
    def cells(self) -> tuple[str, str]:
        engine = "no prices" if self.engine.cost is None else seconds(self.engine.cpu_s)
        over = "over " if self.plain.cost is None else ""
        return engine, over + seconds(self.plain.cpu_s)


def pglib(bench: Bench) -> Section:
    section = Section("PGLib-OPF: one period, in CPU seconds", _HEADER, [])
    if bench.pglib is None:
        section.notes.append("Not measured, since `--pglib` named no folder of networks.")
        return section
    timings = {}
    for name, case in _cases(bench.pglib).items():
        lossy = _time(bench, case, lossless=False)
        lossless = _time(bench, case, lossless=True)
        timings[f"`{name}` with losses"] = lossy
        timings[f"`{name}` without losses"] = lossless
        engine, plain = lossy.cells
        section.rows.append((f"`{name}`", engine, lossy.engine.solves, plain, *lossless.cells))
        click.echo(" ".join(map(str, section.rows[-1])), err=True)
    late = [name for name, timing in timings.items() if not timing.in_time]
    gaps = {name: timing.cost_gap for name, timing in timings.items() if timing.cost_gap is not None}
    different = [f"{name} (${gap:,.2f})" for name, gap in gaps.items() if gap > _SAME_COST]
    section.notes += [
        f"{len(timings) - len(late)} of {len(timings)} clear within {TIMES_THE_LP} times the plain LP, or "
        f"{ALWAYS_ALLOWED_S:g} s if that is more. Those that do not: {', '.join(late) or 'none'}.",
        f"Both have an optimum in {len(gaps)}. Their costs differ in: {', '.join(different) or 'none'}.",
    ]
    section.correct = not different and all(timing.engine.cost is not None for timing in timings.values())
    return section


def _cases(folder: Path) -> dict[str, Path]:
    """Returns the networks by name, the smallest first. A file's name gives its number of buses."""
    found = []
    for path in folder.glob("*.m"):
        match = re.search(r"case(\d+)\w*", path.stem)
        if match and int(match[1]) <= MOST_BUSES:
            found.append((int(match[1]), match[0], path))
    return {name: path for _, name, path in sorted(found)}


def _time(bench: Bench, case: Path, *, lossless: bool) -> _Timing:
    """Times the engine, and then the plain LP for at least as long as it takes to settle the comparison."""
    market = bench.scratch / f"{case.stem} {'lossless' if lossless else 'lossy'}"
    import_matpower(case, bench.day, None, lossless=lossless, taps=False, blocks=20).write(market)
    return _time_inputs(read_day(market, bench.day), bench.time_limit_s)


def _time_inputs(inputs: DayInputs, time_limit_s: float) -> _Timing:
    started = time.process_time()
    day = TradingDay(inputs, relax_lines=False)
    no_start = np.full(len(day.registry.facilities), np.nan)
    period = day.period(inputs.periods[0], no_start, no_start)
    try:
        with Engine(RunOptions(solver="highs", time_limit_s=time_limit_s)) as engine:
            first, last = engine.clear(period)
        load_bid = float(period.load_mw.sum()) * inputs.parameters.forecast_bid_price
        cleared = _Cleared(time.process_time() - started, last.solves, first.dispatch.cost + load_bid)
    except SolveError:
        cleared = _Cleared(time.process_time() - started, 0, None)
    limit_s = max(_LEAST_LP_LIMIT_S, cleared.cpu_s / TIMES_THE_LP)
    return _Timing(cleared, PlainProgram(period).solve(limit_s))
