"""mce what-if"""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mce_pipeline.cli import comparing, options
from mce_pipeline.market.calendar import days_between
from mce_pipeline.market.options import RunOptions, SolverChoice

if TYPE_CHECKING:
    from mce_pipeline.day.settings import Settings
    from mce_pipeline.store.revision import Revision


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
    """Clear a changed market, and compare it with the base.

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

    from mce_pipeline.day.settings import Folders, Method, Settings
    from mce_pipeline.store.catalog import Store

    method = Method(RunOptions(solver, time_limit_s=time_limit_s, chain=chain))
    pairs = _clear_both_sides(Settings(Folders(market, store), method), scenario, days, jobs)
    if pairs:
        click.echo()
        comparing.show_comparison(pairs, top, out)
        _, first = pairs[0]
        page = Store.open(store).report_path(first.day, first.label)
        click.echo(f"The what-if's first day as a page: {page}")
    compared = [new.day for _, new in pairs]
    if left_out := sorted(set(days) - set(compared)):
        message = f"Not cleared, and so not compared: {', '.join(map(str, left_out))}."
        if compared and left_out[0] < compared[-1]:
            message += " For the price cap of later days, settlement or history/ stands in for what failed."
        raise click.ClickException(message)


def _clear_both_sides(
    settings: "Settings", scenario: Path, days: list[date], jobs: int | None
) -> "list[tuple[Revision, Revision]]":
    """Returns the base and the what-if of each day that both clear. The what-if goes first, to fail early."""
    from mce_pipeline.cli.running import run_and_report
    from mce_pipeline.day.rerunning.what_if import cleared_revisions, find_bases, scenario_settings

    changed = scenario_settings(settings, scenario, days)
    news = cleared_revisions(changed, run_and_report(changed, days, jobs))
    bases = find_bases(settings, sorted(news))
    found = dict(bases.up_to_date)
    if bases.to_clear:
        found |= cleared_revisions(bases.settings, run_and_report(bases.settings, bases.to_clear, jobs))
    return [(found[day], new) for day, new in news.items() if day in found]
