"""mce deliver"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options


@click.command("deliver")
@options.store_option
@click.option("--date", "day", metavar="DAY", callback=options.to_day, help="Deliver this day, even if sent.")
@options.to_option
def command(store: Path, day: date | None, to: date | None) -> None:
    """Write undelivered settlement inputs to MCE_DELIVERY_FOLDER.

    Runs and `mce ui` do this by themselves.
    """
    from mce_pipeline.day.publishing.delivery import FOLDER_VARIABLE, deliver, delivery_folder
    from mce_pipeline.day.publishing.showing import update_notices
    from mce_pipeline.day.watching.overview import overview
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.labels import SETTLEMENT

    if to and not day:
        raise click.UsageError("--to goes with --date")
    if delivery_folder() is None:
        raise click.ClickException(f"Set {FOLDER_VARIABLE} to the folder to deliver to.")
    opened = Store.open(store)
    wanted = opened.find_range(day, options.last_day(day, to), SETTLEMENT) if day else []
    done = deliver(opened, wanted, again=True)
    update_notices(opened, overview(opened).days)
    for place in done.places:
        click.echo(place)
    if done.faults:
        raise click.ClickException(str(done))
    click.echo(done)
