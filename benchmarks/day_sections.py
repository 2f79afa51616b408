"""The benchmark day itself: its time, its results, and the ratios to the baseline and to PyPSA."""

import statistics
from importlib.util import find_spec

from benchmarks.baselines import time_baseline
from benchmarks.bench import Bench, published
from benchmarks.expected import differences, tolerance
from benchmarks.markdown import Section, Target, seconds, times
from benchmarks.reference.period import prepare
from benchmarks.runs import on_cores


def day(bench: Bench) -> Section:
    run, count = bench.run, len(bench.inputs.periods)
    worst = max(run.period_s, key=lambda number: run.period_s[number])
    counterfactuals = sum(map(bool, published(bench.results, "cusep").values()))
    peak_mb = max(run.peak_mb for run in bench.runs)
    rows = [
        ("Whole `mce run`", seconds(run.wall_s)),
        (f"The same, for each of its {count} periods", seconds(run.wall_s / count)),
        ("Clearing, with loss correction", seconds(run.clearing_s)),
        (f"Counterfactuals ({counterfactuals})", seconds(run.counterfactual_s)),
        ("Outside the solver", seconds(run.outside_s)),
        ("Median period", seconds(statistics.median(run.period_s.values()))),
        (f"Worst period ({worst})", seconds(run.period_s[worst])),
        ("Peak memory", f"{peak_mb:,.0f} MB"),
    ]
    section = Section("The day, on one core with HiGHS", ("Measure", "Result"), rows)
    section.notes.append(f"The median of these runs: {', '.join(seconds(run.wall_s) for run in bench.runs)}.")
    section.targets += [
        Target("Outside the solver, this day", "under 12 s", seconds(run.outside_s), run.outside_s < 12),
        Target("Peak memory", "under 1,500 MB", f"{peak_mb:,.0f} MB", peak_mb < 1500),
    ]
    if not bench.expected:
        section.notes.append("The market has no expected.csv, so its results were not checked.")
        return section
    faults = differences(bench.expected, bench.results)
    agreed = f"{len(bench.expected) - len(faults):,} of {len(bench.expected):,}"
    section.targets.append(Target("Values that agree with expected.csv", "all", agreed, not faults))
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
        section.correct &= result.solves > 1 or abs(gap) <= tolerance("net_benefit")
    mean_s, count = statistics.mean(r.seconds for r in results.values()), len(bench.inputs.periods)
    stopped = not all(result.finished for result in results.values())
    ratio, solving_ratio = mean_s * count / bench.run.wall_s, mean_s * count / bench.run.solving_s
    section.notes.append(
        f"The baseline's mean is {'over ' if stopped else ''}{seconds(mean_s)} a period. The engine's "
        f"solving alone, counterfactuals included, is {times(solving_ratio, stopped)} as fast."
    )
    name = "Whole `mce run` against the baseline, a period"
    section.targets.append(Target(name, "50 times", times(ratio, stopped), ratio >= 50))
    return section


def pypsa(bench: Bench) -> Section:
    header = ("Period", "PyPSA", "Its load-weighted price", "The engine's USEP")
    section = Section("Against PyPSA clearing only energy and losses", header, [])
    name = "Whole `mce run` against PyPSA, a period"
    if find_spec("pypsa") is None:
        section.notes.append("Not measured: PyPSA comes with the `benchmark` extra.")
        section.targets.append(Target(name, "10 times", "not measured", False))
        return section
    from benchmarks.pypsa_clearing import time_pypsa

    periods, numbers, usep = bench.sampled, bench.inputs.periods, published(bench.results, "usep")
    with on_cores(1):
        time_pypsa(periods[:1])  # its first call pays for imports
        singly = [time_pypsa([period]) for period in periods]
        sampled_s = time_pypsa(periods)[0] / len(periods)
        day_s, day_prices = time_pypsa([prepare(bench.inputs, n) for n in numbers], bench.time_limit_s)
    for period, (taken_s, (price,)) in zip(periods, singly, strict=True):
        section.rows.append((period.number, seconds(taken_s), f"{price:.2f}", usep[period.number]))
    singly_s, day_s = statistics.mean(taken_s for taken_s, _ in singly), day_s / len(numbers)
    batched_s = min(sampled_s, day_s) if day_prices else sampled_s
    whole_s, solving_s = bench.run.wall_s / len(numbers), bench.run.solving_s / len(numbers)
    section.notes.append(
        f"For each period PyPSA takes {seconds(singly_s)} one at a time, {seconds(sampled_s)} with these "
        f"{len(periods)} as the snapshots of one program, and {'' if day_prices else 'over '}"
        f"{seconds(day_s)} with all {len(numbers)}. The engine's solving alone is "
        f"{times(singly_s / solving_s)} as fast as the first, and {times(batched_s / solving_s)} as fast "
        "as the better batch."
    )
    for way, taken_s in (("one at a time", singly_s), ("its better batch", batched_s)):
        ratio = taken_s / whole_s
        section.targets.append(Target(f"{name} ({way})", "10 times", times(ratio), ratio >= 10))
    return section
