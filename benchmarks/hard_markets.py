"""Markets that are hard to search, each timed against an ordinary one."""

from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.markdown import Section, seconds, times
from benchmarks.runs import Run, mce_run, median_run
from mce_pipeline.errors import MceError
from mce_pipeline.intake.files.folder import trading_days

YARDSTICK = "ordinary"
_HEADER = ("Market", "Periods", "Whole run", "Of which solving", f"Against `{YARDSTICK}`")


def hard(bench: Bench) -> Section:
    section = Section("Hard markets", _HEADER, [])
    if bench.hard_markets is None:
        section.notes.append("Not measured, since `--hard` named no folder of markets.")
        return section
    markets = sorted(path for path in bench.hard_markets.iterdir() if (path / "days").is_dir())
    if bench.hard_markets / YARDSTICK not in markets:
        raise MceError(f"{bench.hard_markets} has no market called {YARDSTICK} to time the others against")
    # In rounds, so that a slow spell of the machine falls on all of them alike.
    rounds: dict[str, list[Run]] = {market.name: [] for market in markets}
    for _ in range(bench.repeats):
        for market in markets:
            rounds[market.name].append(_run(market, bench.time_limit_s))
    runs = {name: _failed_or_median(each) for name, each in rounds.items()}
    yardstick = runs.pop(YARDSTICK).succeeded()
    for name, run in {YARDSTICK: yardstick, **runs}.items():
        if run.failure:
            figures = (run.failure, "", "")
            section.correct = False
        else:
            figures = (seconds(run.wall_s), seconds(run.solving_s), times(run.wall_s / yardstick.wall_s))
        section.rows.append((f"`{name}`", len(run.period_s), *figures))
    return section


def _run(market: Path, limit_s: float) -> Run:
    days = trading_days(market)
    if not days:
        raise MceError(f"{market} has no trading day")
    return mce_run(market, days[0], limit_s=limit_s)


def _failed_or_median(runs: list[Run]) -> Run:
    for run in runs:
        if run.failure:
            return run
    return median_run(runs)
