"""`mce validate`."""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli.options import FOLDER, date_option, market_argument

_COUNTED = {"error": "Errors", "rejected": "Reasons for rejection", "warning": "Warnings"}


@click.command("validate")
@market_argument
@date_option
@click.option("--sender", metavar="NAME", help="Print only this participant's receipt.")
@click.option("--receipts", type=FOLDER, help="Write every participant's receipt there.")
@click.option("--data-docs", type=FOLDER, help="Write any findings there as Great Expectations' Data Docs.")
@click.option("--strict", is_flag=True, help="Exit with 1 if anything is rejected, too.")
def command(
    market: Path, day: date, sender: str | None, receipts: Path | None, data_docs: Path | None, strict: bool
) -> None:
    """Check a day's inputs, and list every finding.

    Nothing is cleared, stored or alerted. The exit status is 1 if the day would be blocked, and 0 if it
    would clear. With --sender, only that participant's own faults count.
    """
    if sender is not None:
        if receipts or data_docs:
            raise click.UsageError("--sender cannot be given with --receipts or --data-docs")
        _print_receipt(market, day, sender, strict)
        return
    if receipts:
        _write_receipts(market, day, receipts)
    _list_findings(market, day, data_docs, strict)


def _print_receipt(market: Path, day: date, sender: str, strict: bool) -> None:
    from mce_pipeline.intake.receipts.receipt import receipts
    from mce_pipeline.intake.receipts.text import as_text
    from mce_pipeline.intake.spelling import did_you_mean
    from mce_pipeline.market.company_names import participant_called

    issued = receipts(market, day)
    name = participant_called(sender, issued)
    if name is None:
        hint = did_you_mean(sender, list(issued))
        raise click.ClickException(
            f"No participant is called {sender!r}, and no file is from that name{hint}"
        )
    click.echo(as_text(issued[name]), nl=False)
    severities = {finding.severity for finding in issued[name].findings}
    if "error" in severities:
        raise click.ClickException(f"A fault in this receipt blocks {day}.")
    if strict and "rejected" in severities:
        raise click.ClickException("Not every submission in this receipt is accepted.")


def _write_receipts(market: Path, day: date, folder: Path) -> None:
    from mce_pipeline.intake.receipts.place import receipt_path
    from mce_pipeline.intake.receipts.receipt import receipts
    from mce_pipeline.intake.receipts.text import as_text
    from mce_pipeline.store.files import replace_file

    for receipt in receipts(market, day).values():
        path = receipt_path(folder, receipt)
        replace_file(path, as_text(receipt).encode())
        click.echo(f"Receipt: {path}")


def _list_findings(market: Path, day: date, data_docs: Path | None, strict: bool) -> None:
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
