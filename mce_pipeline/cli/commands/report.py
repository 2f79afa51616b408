"""mce report"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.market.calendar import PERIODS_PER_DAY


@click.command("report")
@options.store_option
@options.date_option
@click.option("--out", type=options.OUTPUT_FILE, help="The file to write. The default is report-DAY.html.")
@click.option(
    "--period",
    type=click.IntRange(1, PERIODS_PER_DAY),
    help="The period whose offer stack is shown first. The default is that of the highest RUSEP.",
)
@options.label_option
@options.revision_option
def command(
    store: Path, day: date, out: Path | None, period: int | None, label: str | None, number: int | None
) -> None:
    """Write a day's results as one HTML page that works offline."""
    from mce_pipeline.report.page import write_report
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.export import refuse_among_revisions

    revision = Store.open(store).find(day, label, number)
    revision.require_intact()  # or the page would show the audit's pass beside altered figures
    out = out or Path(f"report-{day}.html")
    refuse_among_revisions(out)
    write_report(revision, out, period)
    click.echo(f"The report of {revision} is {out}")
