"""mce finalise"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.market.calendar import days_between


@click.command("finalise")
@options.store_option
@options.date_option
@options.to_option
@click.option(
    "--reason",
    metavar="TEXT",
    callback=options.to_words,
    help="Needed for a day that is incomplete, was cleared before it ended, or has provisional prices.",
)
@options.by_option
def command(store: Path, day: date, to: date | None, reason: str | None, by: str | None) -> None:
    """Make published days final. After that, only `mce revise` changes them."""
    days = days_between(day, options.last_day(day, to))

    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.publishing.finalising import finalise_and_say
    from mce_pipeline.day.settings import login_name, require_trading_days
    from mce_pipeline.store.catalog import Store

    require_trading_days(days)
    opened = Store.open(store)
    refused = False
    for each in days:
        is_final, line = finalise_and_say(opened, each, by or login_name(), reason)
        click.echo(printable(line))
        if not is_final:
            refused = True
    if refused:
        raise SystemExit(1)
