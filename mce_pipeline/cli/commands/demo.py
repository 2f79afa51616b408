"""mce demo"""

import shlex
from datetime import datetime, timedelta
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.market.options import RunOptions, SolverChoice


@click.command("demo")
@click.option(
    "--out",
    type=options.FOLDER,
    help="The folder for the market and the store.  [default: mce-demo, or with --today mce-demo-DATE]",
)
@click.option("--today", is_flag=True, help="End on today's date in Singapore, and not on 7 January 2026.")
@options.solver_option
def command(out: Path | None, today: bool, solver: SolverChoice) -> None:
    """Write a made-up market, and clear three days of it."""
    import polars as pl

    from mce_pipeline.cli.running import run_and_report
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.settings import Folders, Method, Settings
    from mce_pipeline.demo.days import SCARCE
    from mce_pipeline.demo.features import sightings
    from mce_pipeline.demo.market import DAYS, FIRST_DAY, other_first_day, predates_the_battery, write_market
    from mce_pipeline.market.results import RESULTS
    from mce_pipeline.store.catalog import Store

    first_day = FIRST_DAY
    usual_folder = Path("mce-demo")
    if today:
        last_day = datetime.now(SINGAPORE).date()
        first_day = last_day - timedelta(days=DAYS - 1)
        usual_folder = Path(f"mce-demo-{last_day}")
    out = out or usual_folder
    folders = Folders(out / "market", out / "store")
    if began := other_first_day(folders.market, first_day):
        raise click.ClickException(f"{out} holds a demo that begins on {began}. Give another --out.")
    settings = Settings(folders, Method(RunOptions(solver)), alerts=False)
    days = [first_day + timedelta(days=number) for number in range(DAYS)]
    kept = write_market(folders.market, first_day)
    click.echo(f"A made-up market of Singapore's shape is in {folders.market}.")
    if predates_the_battery(folders.market, first_day):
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
