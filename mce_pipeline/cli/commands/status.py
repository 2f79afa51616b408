"""mce status"""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from mce_pipeline.cli import options

if TYPE_CHECKING:
    from mce_pipeline.day.watching.status import DayStatus

_FILES_SHOWN = 3


class _Line(NamedTuple):
    day: date
    state: str
    notes: str


@click.command("status")
@options.market_argument
@options.store_option
def command(market: Path, store: Path) -> None:
    """List each day as published, out of date, held, blocked, missing, failed or not run.

    It also says which days are final, and where there is a gap between days.
    """
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.watching.status import gaps
    from mce_pipeline.day.watching.survey import survey
    from mce_pipeline.store.catalog import Store

    statuses = survey(market.resolve(), Store.open(store))
    lines = []
    for status in statuses:
        lines.append(_Line(status.day, status.state.replace("_", " "), "; ".join(_notes(status))))
    for first, last in gaps([status.day for status in statuses]):
        span = f" for {(last - first).days + 1} days, to {last}" if last > first else ""
        lines.append(_Line(first, "gap", f"no folder and no revision{span}"))
    for day, state, notes in sorted(lines):
        click.echo(printable(f"{day}  {state:<11}  {notes}".rstrip()))


def _notes(status: "DayStatus") -> list[str]:
    notes = []
    if status.revision:
        final = ", final" if status.final else ""
        notes.append(f"revision {status.revision}{final}")
    if status.chained:
        notes.append("chained")
    if status.unfinished:
        notes.append("cleared before it ended")
    if status.out_of_date:
        more = status.out_of_date_count - _FILES_SHOWN
        named = ", ".join(status.out_of_date[:_FILES_SHOWN])
        if more > 0:
            named += f" and {more} more"
        notes.append(f"changed since: {named}")
    if status.fault is not None:
        notes.append(" ".join(line.strip() for line in status.message.splitlines()[:2]))
    return notes
