"""mce report"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.market.calendar import PERIODS_PER_DAY


@click.command("report")
@options.store_option
@options.date_option
@options.to_option
@click.option("--out", type=options.OUTPUT_FILE, help="The file to write. The default is report-DAY.html.")
@click.option(
    "--period",
    type=click.IntRange(1, PERIODS_PER_DAY),
    help="The period whose offer stack is shown first. The default is that of the highest RUSEP.",
)
@options.label_option
@options.revision_option
def command(
    store: Path,
    day: date,
    to: date | None,
    out: Path | None,
    period: int | None,
    label: str | None,
    number: int | None,
) -> None:
    """Write a day, or a range of days, as one offline HTML page."""
    last = options.last_day(day, to)
    if to and (period or number):
        raise click.UsageError("--period and --revision go with one day, not with a range")

    from mce_pipeline.day.watching.state import states_of
    from mce_pipeline.report.month import write_month_report
    from mce_pipeline.report.page import write_report
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.export import refuse_among_revisions
    from mce_pipeline.store.labels import SETTLEMENT

    opened = Store.open(store)
    if to:
        revisions = opened.find_range(day, last, label or SETTLEMENT)
        subject = f"{day} to {to}"
        out = out or Path(f"report-{day}-to-{to}.html")
    else:
        revisions = [opened.find(day, label, number)]
        subject = str(revisions[0])
        out = out or Path(f"report-{day}.html")
    for revision in revisions:
        revision.require_intact()  # or the page would show the audit's pass beside altered figures
    refuse_among_revisions(out)
    states = states_of(revisions)
    if to:
        write_month_report(opened, revisions, states, out)
    else:
        write_report(revisions[0], out, period, states=states)
    click.echo(f"The report of {subject} is {out}")
