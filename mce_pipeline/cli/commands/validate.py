"""`mce validate`."""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli.options import FOLDER, date_option, market_argument

_COUNTED = {"error": "Errors", "rejected": "Reasons for rejection", "warning": "Warnings"}


@click.command("validate")
@market_argument
@date_option
@click.option("--data-docs", type=FOLDER, help="Write any findings there as Great Expectations' Data Docs.")
@click.option("--strict", is_flag=True, help="Exit with 1 if anything is rejected, too.")
def command(market: Path, day: date, data_docs: Path | None, strict: bool) -> None:
    """Check a day's inputs, and list every finding.

    Nothing is cleared, stored or alerted. The exit status is 1 if the day would be blocked, and 0 if it
    would clear, even with rejected submissions, unless --strict is given.
    """
    from mce_pipeline.intake.files.participants import read_addresses
    from mce_pipeline.intake.validation import take_in, take_in_quickly
    from mce_pipeline.market.findings import findings_in

    validation = take_in(market, day, data_docs) if data_docs else take_in_quickly(market, day)
    findings = findings_in(validation.findings)
    for finding in findings:
        who = f" {finding.facility!r}" if finding.facility else ""
        click.echo(f"{finding.severity}{who}: {finding}")
    _, address_faults = read_addresses(market, day)
    for fault in address_faults:
        click.echo(f"participants table: {fault}")
    if data_docs:
        click.echo(f"Data Docs: {data_docs / 'index.html'}" if findings else "No findings, so no Data Docs.")
    severities: list[str] = [finding.severity for finding in findings]
    counts = " ".join(f"{words}: {severities.count(severity)}." for severity, words in _COUNTED.items())
    if validation.inputs is None:
        raise click.ClickException(f"{day} is blocked. {counts}")
    if strict and "rejected" in severities:
        raise click.ClickException(f"{day} can be cleared, but not with every submission. {counts}")
    click.echo(f"{day} can be cleared, in {len(validation.inputs.periods)} of 48 periods. {counts}")
