"""Sweeps through `Market`: every energy offer re-priced, checked and cleared for one period, many times."""

import json
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench import Bench
from benchmarks.markdown import Section, seconds, times
from benchmarks.other_sections import TINY_MARKET
from benchmarks.reference.period import prepare
from benchmarks.runs import ROOT, mce_run, on_cores
from mce_pipeline.demo.market import FIRST_DAY, write_market
from mce_pipeline.market.inputs import DayInputs

TINY_VARIATIONS = 100
DEMO_VARIATIONS = 1000
DAY_VARIATIONS = 20
PERIOD = 30


@dataclass(frozen=True)
class Sweep:
    whole_s: float  # with Python's start, the imports and Market.read
    each_s: list[float]
    memory_mb: list[float]  # resident, after each variation


def factors(count: int) -> list[float]:
    """Returns factors for the prices. None is above 1, since an offer may already be at its limit."""
    return [float(factor) for factor in np.linspace(0.9, 1.0, count)]


def sweep(
    market: Path, day: date, periods: list[int], *, audit: bool, solver: str = "highs", cores: int = 1
) -> Sweep:
    """Clears one variation for each of `periods`, in a process of its own."""
    job = json.dumps([str(market.resolve()), str(day), periods, audit, solver])
    with on_cores(cores):
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "benchmarks.sweeps"],
            input=job.encode(),
            cwd=ROOT,
            stdout=subprocess.PIPE,
            check=True,
        )
    return Sweep(time.perf_counter() - started, *json.loads(done.stdout))


def _vary() -> None:
    from mce_pipeline import Market

    folder, day, periods, audit, solver = json.load(sys.stdin)
    market = Market.read(folder, day)
    each_s = []
    memory_mb = []
    for period, factor in zip(periods, factors(len(periods)), strict=True):
        started = time.perf_counter()
        offers = market["energy_offers"].with_columns(price=pl.col("price") * factor)
        results = market.replace(energy_offers=offers).clear([period], solver=solver, audit=audit)
        assert results["periods"]["usep"].item() is not None
        each_s.append(time.perf_counter() - started)
        status = Path("/proc/self/status").read_text()
        resident_kb = int(status.partition("VmRSS:")[2].split()[0])
        memory_mb.append(resident_kb / 1024)
    json.dump([each_s, memory_mb], sys.stdout)


def _row(name: str, audit: bool, done: Sweep) -> tuple[str, ...]:
    memory = f"{done.memory_mb[len(done.memory_mb) // 10]:,.0f} MB, {done.memory_mb[-1]:,.0f} MB"
    mean_ms = f"{1000 * statistics.mean(done.each_s):,.0f} ms"
    return name, "yes" if audit else "no", f"{len(done.each_s):,}", seconds(done.whole_s), mean_ms, memory


def sweeps(bench: Bench) -> Section:
    header = (
        "Market",
        "Audited",
        "Variations",
        "Whole process",
        "Each",
        "Memory after a tenth, and at the end",
    )
    section = Section("Sweeps in memory", header, [])
    demo = bench.scratch / "demo to sweep"
    write_market(demo, days=1)
    run_s = mce_run(TINY_MARKET, FIRST_DAY).succeeded().wall_s
    tiny = sweep(TINY_MARKET, FIRST_DAY, [1] * TINY_VARIATIONS, audit=True)
    section.rows.append(_row("Tiny", True, tiny))
    section.notes.append(
        f"One `mce run` of the tiny market takes {seconds(run_s)}, and its sweep "
        f"{times(tiny.whole_s / run_s)} as long."
    )
    for audit, count in ((False, DEMO_VARIATIONS), (True, DEMO_VARIATIONS // 10)):
        done = sweep(demo, FIRST_DAY, [PERIOD] * count, audit=audit)
        section.rows.append(_row("The demo", audit, done))
    done = sweep(demo, FIRST_DAY, [PERIOD] * (DEMO_VARIATIONS // 10), audit=False, solver="auto", cores=2)
    section.rows.append(_row("The demo, `auto` on two cores", False, done))
    period = min(bench.inputs.periods, key=lambda number: abs(number - PERIOD))
    pypsa_s = _pypsa_s(bench.inputs, [period] * bench.samples) if find_spec("pypsa") else None
    for audit in (False, True):
        done = sweep(bench.market, bench.day, [period] * DAY_VARIATIONS, audit=audit)
        section.rows.append(_row("The benchmark day", audit, done))
        if pypsa_s is not None:
            ratio = times(pypsa_s / statistics.mean(done.each_s))
            section.notes.append(
                f"{'With' if audit else 'Without'} the audit, a variation of the benchmark day is {ratio} as "
                f"fast as PyPSA's {seconds(pypsa_s)}."
            )
    return section


def _pypsa_s(inputs: DayInputs, periods: list[int]) -> float:
    """The mean time of `optimize` alone, on the same period and range of prices."""
    from benchmarks.pypsa_clearing import time_pypsa

    taken_s = []
    with on_cores(1):
        time_pypsa([prepare(inputs, periods[0])])  # its first call pays for imports
        for period, factor in zip(periods, factors(len(periods)), strict=True):
            offers = inputs["energy_offers"].with_columns(price=pl.col("price") * factor)
            varied = DayInputs(
                inputs.trading_date, inputs.parameters, inputs.tables | {"energy_offers": offers}
            )
            taken_s.append(time_pypsa([prepare(varied, period)]).taken_s)
    return statistics.mean(taken_s)


if __name__ == "__main__":
    _vary()
