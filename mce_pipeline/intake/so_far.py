"""Checks the files that have come so far for a day whose others may be yet to come."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from duckdb import DuckDBPyConnection

from mce_pipeline.intake.checks.submissions import SUBMISSION_TABLES
from mce_pipeline.intake.files import folder
from mce_pipeline.intake.parameters import read_parameters
from mce_pipeline.intake.receipts.receipt import Receipt, receipts
from mce_pipeline.intake.staging import connect, stage
from mce_pipeline.intake.stamps import stamped_rows
from mce_pipeline.intake.validation import validate
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import Finding, findings_in
from mce_pipeline.sql import read_sql

# Demand says which periods there are. This one is older than any real one, so counts only until that comes.
_STAND_IN = "standing/1970-01-01/demand.csv"
_CURED_BY_WAITING = ("missing_table", "no_energy_offer")


@dataclass(frozen=True)
class SoFar:
    files: dict[str, str]  # SHA-256 of what was checked
    strays: set[str]  # what participants left in the wrong place
    faults: list[tuple[Finding, list[int]]]  # each with the periods that it touches
    gate_closure_min: float
    stamped: pl.DataFrame
    receipts: dict[str, Receipt]


def check_so_far(market: Path, day: date) -> SoFar:
    """The errors and rejections that waiting will not cure, and that no later submission has overtaken."""
    with TemporaryDirectory(prefix="mce-arrivals-") as scratch, connect() as connection:
        copy = Path(scratch)
        files = dict(folder.collect(market, day, copy).select("file", "sha256").iter_rows())
        strays = {file.name for file in folder.Listing(copy).participants_strays(day)}
        of_each_sender = receipts(copy, day)
        if stands_in := not (copy / _STAND_IN).parent.exists():
            (copy / _STAND_IN).parent.mkdir(parents=True)
            (copy / _STAND_IN).write_text("period,load_mw\nall,0\n")
        stage(copy, day, connection)
        stamped = stamped_rows(connection)
        validation = validate(connection, day)
        still_open = _open_rejections(connection)
        gate_closure_min = read_parameters(copy, day)[0].offers.gate_closure_min
    no_offers_yet = findings_in(validation.checks["energy_offers"].findings.filter(rule="empty_table"))
    faults = []
    for finding in validation.found:
        waiting = finding.rule in _CURED_BY_WAITING or finding in no_offers_yet
        if finding.severity == "warning" or waiting or (stands_in and finding.file == _STAND_IN):
            continue
        if touched := _periods_touched(finding, still_open.get((finding.file, finding.sheet), {})):
            faults.append((finding, [finding.period] if finding.period else touched))
    return SoFar(files, strays, faults, gate_closure_min, stamped, of_each_sender)


def _periods_touched(finding: Finding, by_row: dict[int, list[int]]) -> list[int]:
    """Returns the periods in which the finding's rows are still rejected, or all for any other fault."""
    if finding.row not in by_row:
        return list(range(1, PERIODS_PER_DAY + 1))
    return sorted({period for row in finding.rows or [finding.row] for period in by_row.get(row, [])})


def _open_rejections(connection: DuckDBPyConnection) -> dict[tuple[object, object], dict[int, list[int]]]:
    """By file and sheet, then by row."""
    found: dict[tuple[object, object], dict[int, list[int]]] = {}
    for table in SUBMISSION_TABLES:
        query = read_sql("select_open_rejections", table=table.name)
        for file, sheet, row, periods in connection.execute(query).fetchall():
            found.setdefault((file, sheet), {})[row] = periods
    return found
