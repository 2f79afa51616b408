"""python -m benchmarks MARKET: measures the engine, and prints the figures as Markdown."""

import os
import platform
import sys
import tempfile
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from benchmarks import backfills, day_sections, hard_markets, other_sections, pglib, sweeps, ten_years
from benchmarks.bench import Bench
from benchmarks.markdown import Section
from mce_pipeline.cli.options import market_argument, to_day
from mce_pipeline.errors import MceError
from mce_pipeline.intake.files.folder import trading_days

SECTIONS = {
    "day": day_sections.day,
    "baseline": day_sections.baseline,
    "pypsa": day_sections.pypsa,
    "tiny": other_sections.tiny,
    "sweeps": sweeps.sweeps,
    "backfill": backfills.backfill,
    "memory": backfills.memory,
    "negative": other_sections.negative,
    "hard": hard_markets.hard,
    "growth": other_sections.growth,
    "pglib": pglib.pglib,
    "gurobi": other_sections.gurobi,
    "years": ten_years.years,
}
COUNT = click.IntRange(min=1)


def machine() -> str:
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = names[0].partition(":")[2].strip() if names else platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("highspy", "gurobipy", "dagster"))
    return (
        f"Measured on {date.today()} on {len(os.sched_getaffinity(0))} cores of {processor} (load average "
        f"{os.getloadavg()[0]:.1f} beforehand); Python {platform.python_version()}, {libraries}.\n"
    )


def measure(bench: Bench, names: tuple[str, ...]) -> list[Section]:
    sections = []
    for name in SECTIONS:
        if name not in names:
            continue
        click.echo(f"Measuring {name}...", err=True)
        sections.append(SECTIONS[name](bench))
        click.echo(sections[-1])
    return sections


@click.command(context_settings={"show_default": True})
@market_argument
@click.option("--date", "day", metavar="DAY", callback=to_day, help="By default, the market's first day.")
@click.option("--section", "names", type=click.Choice(list(SECTIONS)), multiple=True, help="By default, all.")
@click.option("--samples", type=COUNT, default=6, help="Periods given to the baseline and to PyPSA.")
@click.option("--repeats", type=COUNT, default=3, help="Runs of the day, and of the tiny and hard markets.")
@click.option(
    "--time-limit",
    "time_limit_s",
    type=click.FloatRange(min=0, min_open=True),
    default=90.0,
    help="Seconds for a period of the baseline, for a run of a variant of the day, and for a network.",
)
@click.option(
    "--backfill-days", type=click.IntRange(min=2), default=20, help="Copies of the day to backfill."
)
@click.option(
    "--buses", type=click.IntRange(min=10), multiple=True, default=(80, 800, 8000), help="Network sizes."
)
@click.option("--store-days", type=click.IntRange(min=2), default=3650, help="Days in the store of years.")
@click.option(
    "--hard",
    "hard_markets",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help=f"A folder of markets, to time against the one called {hard_markets.YARDSTICK}.",
)
@click.option(
    "--pglib",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder of PGLib-OPF's .m files, to time against a plain linear program.",
)
def main(market: Path, day: date | None, names: tuple[str, ...], **settings: Any) -> None:
    """Measure the engine on a day of MARKET. The exit status is 1 if a result is wrong."""
    if sys.platform != "linux":
        raise click.ClickException("the benchmark pins cores and reads peak memory as only Linux does")
    days = [day] if day else trading_days(market)
    if not days:
        raise click.ClickException(f"{market} has no trading day")
    click.echo(machine())
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(market, days[0], Path(scratch), **settings)
        try:
            sections = measure(bench, names or tuple(SECTIONS))
        except MceError as error:
            raise click.ClickException(str(error)) from error
    wrong = [section.title for section in sections if not section.correct]
    if wrong:
        raise click.ClickException(f"wrong results under: {'; '.join(wrong)}")


if __name__ == "__main__":
    main()
