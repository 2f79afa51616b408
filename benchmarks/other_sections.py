"""Measurements on other markets: a tiny one, negative prices, other sizes, and Gurobi."""

import statistics
from pathlib import Path

from benchmarks import variants
from benchmarks.baselines import time_baseline
from benchmarks.bench import Bench, period_after, published
from benchmarks.folders import write_days
from benchmarks.markdown import Section, seconds, times
from benchmarks.runs import ROOT, Run, mce_run, median_run
from mce_pipeline.demo.market import FIRST_DAY, write_market
from mce_pipeline.market.inputs import DayInputs

TINY_MARKET = ROOT / "tests" / "cases" / "merit_order"
NEGATIVE_PERIODS = 3
GROWTH_PERIODS = 6
RUN_HEADER = ("Whole run", "First period", "Median period", "Worst period", "Peak memory")


def tiny(bench: Bench) -> Section:
    runs = [mce_run(TINY_MARKET, FIRST_DAY).succeeded() for _ in range(bench.repeats)]
    run = median_run(runs)
    row = (seconds(run.wall_s), seconds(run.outside_s), f"{run.peak_mb:,.0f} MB")
    header = ("Whole run", "Outside the solver", "Peak memory")
    return Section("A tiny market: one node, three periods", header, [row])


def _run_variant(bench: Bench, name: str, inputs: DayInputs) -> tuple[Run, Path]:
    market = write_days(inputs, bench.scratch / name)
    results = market.with_name(f"{name} results")
    run = mce_run(market, bench.day, "--out", str(results), limit_s=bench.time_limit_s)
    if not run.failure and set(published(results, "rejected_submissions").values()) != {"0"}:
        run.failure = "not the market that was meant, as offers were rejected"
    return run, results


def _cells(run: Run) -> tuple[str, ...]:
    whole = f"{run.failure} ({len(run.period_s)} periods done)" if run.failure else seconds(run.wall_s)
    taken_s = list(run.period_s.values())
    if not taken_s:
        return whole, "", "", "", ""
    first = seconds(taken_s[0])
    median = seconds(statistics.median(taken_s))
    worst = seconds(max(taken_s))
    return whole, first, median, worst, f"{run.peak_mb:,.0f} MB"


def negative(bench: Bench) -> Section:
    night = variants.only_periods(bench.inputs, bench.inputs.periods[:NEGATIVE_PERIODS])
    markets = {
        "Surplus": variants.with_surplus(night),
        "Offers less $300": variants.with_negative_offers(night),
    }
    last = ("Last period's USEP", "Its solves", "Engine", "Baseline", "Ratio")
    section = Section(
        f"Negative prices: the first {len(night.periods)} periods", ("Market", *RUN_HEADER, *last), []
    )
    number = night.periods[-1]
    for name, inputs in markets.items():
        run, results = _run_variant(bench, name, inputs)
        if run.failure:
            blanks = [""] * len(last)
            section.rows.append((name, *_cells(run), *blanks))
            continue
        baseline = time_baseline(period_after(inputs, number, results), bench.time_limit_s)
        section.rows.append(
            (
                name,
                *_cells(run),
                published(results, "usep")[number],
                published(results, "solves")[number],
                seconds(run.period_s[number]),
                ("" if baseline.finished else "over ") + seconds(baseline.seconds),
                times(baseline.seconds / run.period_s[number], not baseline.finished),
            )
        )
    return section


def growth(bench: Bench) -> Section:
    periods = bench.inputs.periods
    start = max(len(periods) // 2 - GROWTH_PERIODS, 0)
    base = variants.only_periods(bench.inputs, periods[start : start + GROWTH_PERIODS])
    markets = {f"Made-up network of {buses:,}": variants.with_buses(base, buses) for buses in bench.buses}
    markets |= {"The day's own": base, "Ten times the generators": variants.with_more_generators(base, 10)}
    title = f"Growth: periods {base.periods[0]} to {base.periods[-1]}"
    section = Section(title, ("Market", "Buses", "Lines", "Generators", *RUN_HEADER), [])
    for name, inputs in markets.items():
        counted = (inputs["nodes"], inputs["lines"], inputs["facilities"].filter(kind="generator"))
        sizes = [f"{frame.height:,}" for frame in counted]
        run, _ = _run_variant(bench, name, inputs)
        section.rows.append((name, *sizes, *_cells(run)))
    return section


def gurobi(bench: Bench) -> Section:
    demo = bench.scratch / "demo"
    write_market(demo, days=1)
    runs = {
        "The demo's first day, HiGHS": mce_run(demo, FIRST_DAY).succeeded(),
        "The demo's first day, Gurobi": mce_run(demo, FIRST_DAY, solver="gurobi"),
        "The benchmark day, Gurobi": mce_run(
            bench.market, bench.day, solver="gurobi", limit_s=bench.time_limit_s
        ),
    }
    section = Section("Gurobi, under the licence found on this machine", ("Run", *RUN_HEADER), [])
    for name, run in runs.items():
        if run.failure:
            section.notes.append(f"{name}, could not be measured: {run.failure}")
        else:
            section.rows.append((name, *_cells(run)))
    return section
