"""The benchmark day itself: its time, its results, and the ratios to the baseline and to PyPSA."""

import statistics
from importlib.util import find_spec

from benchmarks.baselines import time_baseline
from benchmarks.bench import Bench, published
from benchmarks.expected import differences, tolerance
from benchmarks.markdown import Section, seconds, times
from benchmarks.reference.period import prepare
from benchmarks.runs import on_cores


def day(bench: Bench) -> Section:
    run = bench.run
    count = len(bench.inputs.periods)
    worst = max(run.period_s, key=lambda number: run.period_s[number])
    counterfactuals = [cusep for cusep in published(bench.results, "cusep").values() if cusep]
    peak_mb = max(run.peak_mb for run in bench.runs)
    rows = [
        ("Whole `mce run`", seconds(run.wall_s)),
        (f"The same, for each of its {count} periods", seconds(run.wall_s / count)),
        ("Clearing, with loss correction", seconds(run.clearing_s)),
        (f"Counterfactuals ({len(counterfactuals)})", seconds(run.counterfactual_s)),
        ("Outside the solver", seconds(run.outside_s)),
        ("Median period", seconds(statistics.median(run.period_s.values()))),
        (f"Worst period ({worst})", seconds(run.period_s[worst])),
        ("Peak memory", f"{peak_mb:,.0f} MB"),
    ]
    section = Section("The day, on one core with HiGHS", ("Measure", "Result"), rows)
    section.notes.append(f"The median of these runs: {', '.join(seconds(run.wall_s) for run in bench.runs)}.")
    if not bench.expected:
        section.notes.append("The market has no expected.csv, so its results were not checked.")
        return section
    faults = differences(bench.expected, bench.results)
    agreed = f"{len(bench.expected) - len(faults):,} of {len(bench.expected):,}"
    section.rows.append(("Values that agree with expected.csv", agreed))
    section.notes += faults[:10]
    section.correct = not faults
    return section


def baseline(bench: Bench) -> Section:
    results = {period.number: time_baseline(period, bench.time_limit_s) for period in bench.sampled}
    net_benefit = published(bench.results, "net_benefit")
    header = (
        "Period",
        "Baseline",
        "Columns x rows",
        "Counterfactual",
        "Engine",
        "Net benefit, engine less baseline",
    )
    section = Section("Against the rules written row for row", header, [])
    for number, result in results.items():
        engine = seconds(bench.run.period_s[number])
        if result.net_benefit is None:
            section.rows.append((number, f"over {seconds(result.seconds)}", "", "", engine, ""))
            continue
        gap = float(net_benefit[number]) - result.net_benefit
        due = "yes" if result.counterfactual else "no"
        section.rows.append((number, seconds(result.seconds), result.size, due, engine, f"${gap:z.2f}"))
        # After a loss correction the two may rightly have narrowed their curves from different optima.
        agrees = result.solves > 1 or abs(gap) <= tolerance("net_benefit")
        if not agrees:
            section.correct = False
    mean_s = statistics.mean(result.seconds for result in results.values())
    count = len(bench.inputs.periods)
    stopped = not all(result.finished for result in results.values())
    ratio = mean_s * count / bench.run.wall_s
    solving_ratio = mean_s * count / bench.run.solving_s
    section.notes.append(
        f"The baseline's mean is {'over ' if stopped else ''}{seconds(mean_s)} a period. The whole "
        f"`mce run` is {times(ratio, stopped)} as fast. The engine's solving alone, counterfactuals "
        f"included, is {times(solving_ratio, stopped)} as fast."
    )
    return section


def pypsa(bench: Bench) -> Section:
    header = ("Period", "PyPSA", "Its load-weighted price", "The engine's USEP")
    section = Section("Against PyPSA clearing only energy and losses", header, [])
    if find_spec("pypsa") is None:
        section.notes.append("Not measured: PyPSA comes with the `benchmark` extra.")
        return section
    from benchmarks.pypsa_clearing import time_pypsa

    periods = bench.sampled
    numbers = bench.inputs.periods
    usep = published(bench.results, "usep")
    with on_cores(1):
        time_pypsa(periods[:1])  # its first call pays for imports
        singly = [time_pypsa([period]) for period in periods]
        sampled = time_pypsa(periods)
        whole_day = time_pypsa([prepare(bench.inputs, number) for number in numbers], bench.time_limit_s)
    for period, alone in zip(periods, singly, strict=True):
        (price,) = alone.prices
        section.rows.append((period.number, seconds(alone.taken_s), f"{price:.2f}", usep[period.number]))
    # Each of these is for one period.
    singly_s = statistics.mean(alone.taken_s for alone in singly)
    sampled_s = sampled.taken_s / len(periods)
    day_s = whole_day.taken_s / len(numbers)
    batched_s = min(sampled_s, day_s) if whole_day.prices else sampled_s
    whole_s = bench.run.wall_s / len(numbers)
    solving_s = bench.run.solving_s / len(numbers)
    section.notes.append(
        f"For each period PyPSA takes {seconds(singly_s)} one at a time, {seconds(sampled_s)} with these "
        f"{len(periods)} as the snapshots of one program, and {'' if whole_day.prices else 'over '}"
        f"{seconds(day_s)} with all {len(numbers)}."
    )
    for what, engine_s in (("The whole `mce run`", whole_s), ("The engine's solving alone", solving_s)):
        section.notes.append(
            f"{what} is {times(singly_s / engine_s)} as fast as PyPSA taking one period at a time, and "
            f"{times(batched_s / engine_s)} as fast as its faster batch."
        )
    return section
