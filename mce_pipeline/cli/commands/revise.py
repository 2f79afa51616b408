"""mce revise"""

from dataclasses import replace
from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.day.running.preload import preload
from mce_pipeline.market.options import SolverChoice


@click.command("revise")
@options.market_argument
@options.date_option
@click.option(
    "--reason",
    required=True,
    metavar="TEXT",
    callback=options.to_words,
    help="Stored, and sent in the alert.",
)
@options.by_option
@options.store_option
@click.option("--solver", type=click.Choice(["auto", "gurobi", "highs"]), help="The default is as before.")
@options.time_limit_option
def command(
    market: Path,
    day: date,
    reason: str,
    by: str | None,
    store: Path,
    solver: SolverChoice | None,
    time_limit_s: float,
) -> None:
    """Publish a new revision of a day, even a held or final one.

    It clears the market's present files, with the options of the held run or else the current revision.
    """
    preload("mce_pipeline.cli.running")

    from mce_pipeline.cli.running import run_and_report
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.inputs.market_files import differing, market_hashes
    from mce_pipeline.day.settings import Authorisation, Folders, Method, Settings
    from mce_pipeline.market.wording import listed
    from mce_pipeline.store.attempts import waiting_candidate
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.labels import SETTLEMENT

    opened = Store.open(store)
    current = opened.find(day, SETTLEMENT)
    candidate = waiting_candidate(opened, day)
    changed = differing(candidate.manifest.raw_files, market_hashes(market, day)) if candidate else []
    if changed:
        click.echo(printable(f"Changed since the run that was held, and used as now: {listed(changed)}."))
    as_before = (candidate or current).options
    chosen = replace(as_before, solver=solver or as_before.solver, time_limit_s=time_limit_s)
    settings = Settings(Folders(market, store), Method(chosen, SETTLEMENT), Authorisation(by, reason))
    (outcome,) = run_and_report(settings, [day])
    raise SystemExit(outcome.status.exit_status)
