"""mce run"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.day.running.preload import preload
from mce_pipeline.market.calendar import days_between
from mce_pipeline.market.options import RunOptions, RunType, SolverChoice


@click.command("run")
@options.market_argument
@options.date_option
@options.to_option
@options.store_option
@click.option("--out", type=options.FOLDER, help="Also write each result table there, as NAME.csv.")
@options.solver_option
@click.option("--relax-lines", is_flag=True, help="Re-run without the network lines' limits (D.16.4).")
@click.option(
    "--run-type",
    type=click.Choice(["real_time", "forecast"]),
    default="real_time",
    show_default=True,
    help="A forecast accepts a loss correction that has not converged.",
)
@click.option(
    "--label",
    metavar="NAME",
    callback=options.to_label,
    help="The series to publish in. The default is settlement, unless the run is relaxed or a forecast.",
)
@options.chain_option
@options.jobs_option
@options.time_limit_option
def command(
    market: Path,
    day: date,
    to: date | None,
    store: Path,
    out: Path | None,
    solver: SolverChoice,
    relax_lines: bool,
    run_type: RunType,
    label: str | None,
    chain: bool,
    jobs: int | None,
    time_limit_s: float,
) -> None:
    """Clear a trading day or a range, and publish the results."""
    days = days_between(day, options.last_day(day, to))
    preload("mce_pipeline.cli.running")

    from mce_pipeline.cli.running import run_and_report
    from mce_pipeline.day.settings import Folders, Method, Settings
    from mce_pipeline.day.watching.state import states_of
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.export import export

    method = Method(RunOptions(solver, relax_lines, run_type, time_limit_s, chain), label)
    outcomes = run_and_report(Settings(Folders(market, store), method), days, jobs)
    opened = Store.open(store)
    published = [opened.find(each.trading_date, each.label, each.revision) for each in outcomes if each.ok]
    if out is not None and published:
        export(published, out, states=states_of(published))
        click.echo(f"The result tables are in {out}.")
    raise SystemExit(max(outcome.status.exit_status for outcome in outcomes))
