"""mce what-if"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import comparing, options
from mce_pipeline.market.calendar import days_between
from mce_pipeline.market.options import RunOptions, SolverChoice


@click.command("what-if")
@options.market_argument
@click.argument("scenario", type=options.INPUT_FILE)
@options.date_option
@options.to_option
@options.store_option
@comparing.out_option
@comparing.top_option
@options.solver_option
@options.chain_option
@options.jobs_option
@options.time_limit_option
def command(
    market: Path,
    scenario: Path,
    day: date,
    to: date | None,
    store: Path,
    out: Path | None,
    top: int,
    solver: SolverChoice,
    chain: bool,
    jobs: int | None,
    time_limit_s: float,
) -> None:
    """Clear a market with a scenario's changes, and compare it with the base.

    SCENARIO is a TOML file of changes. The run has a label of its own, and settlement is never touched.

    \b
        [[change]]
        action = "withdraw"
        mw = 500
        periods = "17-44"

    The actions are scale_demand, add_demand, take_out, restore, set_rating, reprice, withdraw,
    set_parameters, add_generator and add_battery.
    """
    days = days_between(day, options.last_day(day, to))

    from mce_pipeline.cli.running import run_and_report
    from mce_pipeline.day.rerunning.what_if import what_if
    from mce_pipeline.day.settings import Settings
    from mce_pipeline.store.catalog import Store

    settings = Settings(market, store, RunOptions(solver, time_limit_s=time_limit_s, chain=chain))
    pairs = what_if(settings, scenario, days, lambda series, its_days: run_and_report(series, its_days, jobs))
    if pairs:
        click.echo()
        comparing.show_comparison(pairs, top, out)
        first = pairs[0][1]
        click.echo(
            f"The what-if's first day as a page: {Store.open(store).report_path(first.day, first.label)}"
        )
    if left_out := sorted(set(days) - {new.day for _, new in pairs}):
        message = f"Not cleared, and so not compared: {', '.join(map(str, left_out))}."
        if pairs and left_out[0] < pairs[-1][1].day:
            message += " For the price cap of later days, settlement or history/ stands in for what failed."
        raise click.ClickException(message)
