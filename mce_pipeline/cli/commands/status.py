"""mce status"""

from pathlib import Path

import click

from mce_pipeline.cli import options

_FILES_SHOWN = 3


@click.command("status")
@options.market_argument
@options.store_option
def command(market: Path, store: Path) -> None:
    """List each day as published, out of date, blocked, missing, failed or not run."""
    from mce_pipeline.cli.running import printable
    from mce_pipeline.day.status import day_statuses
    from mce_pipeline.store.catalog import Store

    for status in day_statuses(market, Store.open(store)):
        notes = [f"revision {status.revision.number}"] if status.revision else []
        if changed := status.out_of_date:
            more = f" and {len(changed) - _FILES_SHOWN} more" if len(changed) > _FILES_SHOWN else ""
            notes.append(f"changed since: {', '.join(changed[:_FILES_SHOWN])}{more}")
        if status.attempt is not None and not status.attempt.ok:
            notes.append(" ".join(line.strip() for line in status.attempt.message.splitlines()[:2]))
        line = f"{status.day}  {status.state.replace('_', ' '):<11}  {'; '.join(notes)}"
        click.echo(printable(line.rstrip()))
