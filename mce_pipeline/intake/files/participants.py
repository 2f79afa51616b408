"""The `participants` table. It says where mail goes, so it is no input of a day and never blocks one."""

import re
from datetime import date
from pathlib import Path

from mce_pipeline.errors import InputError
from mce_pipeline.intake.files import folder
from mce_pipeline.intake.files.names import label
from mce_pipeline.intake.reading.table import read_table
from mce_pipeline.market.columns import Column
from mce_pipeline.market.findings import Finding

_COLUMNS = (
    Column("participant", "name", required=True),
    Column("email", "name", required=True, aliases=("email address", "mail")),
)
_ADDRESS = re.compile(r"[\w.+'-]+@[a-z0-9-]+(\.[a-z0-9-]+)*", re.ASCII | re.IGNORECASE)


def read_addresses(market: Path, day: date) -> tuple[dict[str, list[str]], list[str]]:
    """The addresses by participant, in lower case, and what is wrong with the table."""
    paths = folder.participants_files(market, day)
    names = [label(market, path) for path in paths]
    if not paths:
        return {}, []
    if len(paths) > 1:
        return {}, [f"{' and '.join(names)} both give the participants, so neither is used."]
    try:
        reading = read_table(paths[0], _COLUMNS, names[0])
    except InputError as error:
        return {}, [str(error)]
    addresses: dict[str, list[str]] = {}
    findings = list(reading.findings)
    for participant, cell, file, sheet, row in reading.frame.drop_nulls(["participant", "email"]).iter_rows():
        for address in _split(cell):
            if not _ADDRESS.fullmatch(address):
                place = {"file": file, "sheet": sheet, "row": row, "column": "email", "value": address}
                message = "It is not an address such as desk@example.org, so nothing is sent to it"
                findings.append(Finding(severity="warning", rule="bad_address", message=message, **place))
            elif address not in addresses.setdefault(participant.lower(), []):
                addresses[participant.lower()].append(address)
    return addresses, [str(finding) for finding in findings]


def _split(cell: str) -> list[str]:
    parts = (part.strip() for part in re.split("[;,]", cell))
    return [part for part in parts if part]
