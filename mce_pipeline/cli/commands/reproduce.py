"""mce reproduce"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options


@click.command("reproduce")
@options.store_option
@options.date_option
@options.label_option
@options.revision_option
def command(store: Path, day: date, label: str | None, number: int | None) -> None:
    """Clear a revision again from the store alone, and compare."""
    from mce_pipeline.cli.running import watching
    from mce_pipeline.day.rerunning.reproduction import reproduce
    from mce_pipeline.store.catalog import Store

    revision = Store.open(store).find(day, label, number)
    with watching(days=1) as display:
        differences = reproduce(revision, display)
    if differences:
        click.echo("\n    ".join([f"{revision} was not reproduced:", *differences]))
        raise SystemExit(1)
    click.echo(f"{revision} was reproduced: every result table is the same.")
