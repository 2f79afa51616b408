"""mce explain"""

import shutil
import sys
from datetime import date, datetime
from pathlib import Path
from typing import cast

import click

from mce_pipeline.cli import options
from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY

_NARROWEST = 60


def _to_period(ctx: click.Context, param: click.Parameter, value: str) -> int:
    if ":" not in value:
        return click.IntRange(1, PERIODS_PER_DAY).convert(cast(int, value), param, ctx)  # it parses text too
    try:
        time = datetime.strptime(value.strip(), "%H:%M")
    except ValueError:
        raise click.BadParameter(f"{value!r} is not a time from 00:00 to 23:59") from None
    return (time.hour * 60 + time.minute) // PERIOD_MINUTES + 1


@click.command("explain")
@options.store_option
@options.date_option
@click.option(
    "--period",
    required=True,
    metavar="N|HH:MM",
    callback=_to_period,
    help="1 to 48, or a Singapore time in the period. Period 1 starts at 00:00.",
)
@click.option("--node", metavar="NAME", help="Explain this node's price.")
@click.option("--facility", metavar="NAME", help="Explain this facility's price and schedule.")
@click.option("--service", metavar="NAME", help="Explain one price: energy, regulation or a reserve class.")
@options.label_option
@options.revision_option
def command(
    store: Path, day: date, period: int, label: str | None, number: int | None, **about: str | None
) -> None:
    """Say why a period's prices and schedules are what they are."""
    named = [name for name in about.values() if name is not None]
    if len(named) > 1:
        raise click.UsageError("Give only one of --node, --facility and --service")

    from mce_pipeline.explain.answer import explain, subject_of
    from mce_pipeline.explain.wording import wrapped
    from mce_pipeline.store.catalog import Store

    revision = Store.open(store).find(day, label, number)
    text = f"{revision}\n{explain(subject_of(revision, period), **about)}"
    if sys.stdout.isatty():
        width = max(shutil.get_terminal_size().columns, _NARROWEST)
        text = wrapped(text, width)
    click.echo(text)
