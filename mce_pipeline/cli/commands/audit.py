"""mce audit"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options


@click.command("audit")
@options.store_option
@options.date_option
@options.label_option
@options.revision_option
@click.option(
    "--all", "every_check", is_flag=True, help="A line for every check, not only each clause's worst."
)
def command(store: Path, day: date, label: str | None, number: int | None, every_check: bool) -> None:
    """Check a published day against the rules, clause by clause. Exits 1 on a breach."""
    from mce_pipeline.audit.day import audit_revision
    from mce_pipeline.audit.listing import listing
    from mce_pipeline.store.catalog import Store

    revision = Store.open(store).find(day, label, number)
    verdict = audit_revision(revision)
    click.echo(f"{revision}\n\n{listing(verdict, every_check=every_check)}")
    if not verdict.passed:
        raise click.exceptions.Exit(1)
