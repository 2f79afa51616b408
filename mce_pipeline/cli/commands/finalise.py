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
    help="Needed for a day that is out of date, held, failed, incomplete, unfinished or provisional.",
)
@options.by_option
@click.option(
    "--revision", "number", type=click.IntRange(min=1), help="Refuse unless this is the current revision."
)
@click.option("--market", type=options.MARKET, help="The default is the folder that the store remembers.")
def command(
    store: Path,
    day: date,
    to: date | None,
    reason: str | None,
    by: str | None,
    number: int | None,
    market: Path | None,
) -> None:
    """Make published days final. After that, only `mce revise` changes them."""
    days = days_between(day, options.last_day(day, to))

    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.publishing.finalising import Request, finalise_and_say
    from mce_pipeline.day.settings import login_name, require_trading_days
    from mce_pipeline.store.catalog import Store

    require_trading_days(days)
    opened = Store.open(store)
    request = Request(by or login_name(), reason, number, market)
    refused = False
    for each in days:
        finalised = finalise_and_say(opened, each, request)
        click.echo(printable(finalised.line))
        if not finalised.ok:
            refused = True
    if refused:
        raise SystemExit(1)
