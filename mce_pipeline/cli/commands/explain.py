"""mce explain"""

import shutil
import sys
from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options

_NARROWEST = 60


@click.command("explain")
@options.store_option
@options.date_option
@options.period_option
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
