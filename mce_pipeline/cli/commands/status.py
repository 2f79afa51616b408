"""mce status"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.day.running.preload import preload


@click.command("status")
@click.argument("market", type=options.MARKET, required=False)
@options.store_option
@click.option(
    "--date", "day", metavar="DAY", callback=options.to_day, help="One day, or the first of a range."
)
@options.to_option
@click.option("--json", "as_json", is_flag=True, help="Give the whole state, as JSON.")
@click.option("--check", is_flag=True, help="List only what needs a person. Exit with 1 if anything does.")
def command(
    market: Path | None, store: Path, day: date | None, to: date | None, as_json: bool, check: bool
) -> None:
    """Say where each day stands.

    A day is published, out of date, held, blocked, missing, failed or not run. Final days and gaps are
    marked. MARKET may be left out once the store remembers it.
    """
    preload("mce_pipeline.cli.status_text")

    from mce_pipeline.cli import status_text
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.watching.overview import overview
    from mce_pipeline.store.catalog import Store

    if to and not day:
        raise click.UsageError("--to goes with --date")
    last = options.last_day(day, to) if day else date.max
    whole = overview(Store.open(store), market).between(day or date.min, last)
    if as_json:
        click.echo(status_text.as_json(whole))
    else:
        lines = status_text.actions(whole) if check else status_text.listing(whole)
        click.echo("".join(f"{printable(line)}\n" for line in lines), nl=False)
    if check and whole.needs_person:
        raise SystemExit(1)
