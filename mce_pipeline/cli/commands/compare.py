"""mce compare"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import comparing, options
from mce_pipeline.market.calendar import days_between


@click.command("compare")
@options.store_option
@options.date_option
@options.to_option
@options.label_option
@options.revision_option
@click.option("--base-store", type=options.FOLDER, help="The base is in this store.")
@click.option("--base-label", metavar="NAME", callback=options.to_label, help="The base is in this series.")
@click.option("--base-revision", "base_number", type=click.IntRange(min=1), help="The base is this revision.")
@comparing.top_option
@comparing.out_option
def command(
    store: Path,
    day: date,
    to: date | None,
    label: str | None,
    number: int | None,
    base_store: Path | None,
    base_label: str | None,
    base_number: int | None,
    top: int,
    out: Path | None,
) -> None:
    """Show what changed: inputs, then prices, schedules and money.

    With no --base option, a settlement revision is compared with the one before it, and any other label
    with settlement. If a day's last run was held, its candidate is compared with the current revision.
    """
    days = days_between(day, options.last_day(day, to))

    from mce_pipeline.compare.pairing import Side, paired
    from mce_pipeline.store.catalog import Store

    new = Side(Store.open(store), label, number)
    base = Side(Store.open(base_store or store), base_label, base_number)
    base_is_named = base_store or base_label or base_number
    pairs = paired(days, new, base if base_is_named else None)
    comparing.show_comparison(pairs, top, out)
