"""mce demo"""

import shlex
from datetime import timedelta
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.market.options import RunOptions, SolverChoice


@click.command("demo")
@click.option(
    "--out",
    type=options.FOLDER,
    default="mce-demo",
    show_default=True,
    help="The folder for the demo's market and its store.",
)
@options.solver_option
def command(out: Path, solver: SolverChoice) -> None:
    """Write a made-up market, clear three days of it, and say what there is to see."""
    import polars as pl

    from mce_pipeline.cli.running import run_and_report
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.settings import Folders, Method, Settings
    from mce_pipeline.demo.days import SCARCE
    from mce_pipeline.demo.features import sightings
    from mce_pipeline.demo.market import DAYS, FIRST_DAY, predates_the_battery, write_market
    from mce_pipeline.market.results import RESULTS
    from mce_pipeline.store.catalog import Store

    folders = Folders(out / "market", out / "store")
    settings = Settings(folders, Method(RunOptions(solver)), alerts=False)
    days = [FIRST_DAY + timedelta(days=number) for number in range(DAYS)]
    kept = write_market(folders.market)
    click.echo(f"A made-up market of Singapore's shape is in {folders.market}.")
    if predates_the_battery(folders.market):
        click.echo("An earlier release wrote it, so it has no battery. Use another --out to get one.")
    for path in kept:
        click.echo(f"{path} has been changed, and is used as it is. Delete it to get the demo's own back.")
    # In order, so that no day has to be re-priced when the cap turns out to reach it from the day before.
    if not all(outcome.ok for outcome in run_and_report(settings, days, jobs=1)):
        raise SystemExit(1)

    store = Store.open(folders.store)
    results = {name: pl.concat(store.find(day).result(name) for day in days) for name in RESULTS}
    click.echo("\nWhat to see, and in which table:")
    for seen in sightings(results):
        click.echo(printable(f"  {seen.feature:<17}{seen.table:<17}{seen.where or 'not in these results'}"))
    at = f"--store {shlex.quote(str(folders.store))}"
    click.echo("\nTry next:")
    click.echo(
        f'  mce query {at} "select trading_date, period, usep, rusep from periods where price_cap_active"'
    )
    click.echo(f"  mce ui {shlex.quote(str(folders.market))} {at}")
    click.echo(f"\nThe report of {days[SCARCE]}, to open in a browser:")
    click.echo(store.report_path(days[SCARCE]).resolve())
