"""What EMC's downloads share: rows by date and period, in files or in zips of files."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path, PurePosixPath

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading.limits import MAX_UNPACKED_BYTES
from mce_pipeline.intake.reading.table import Reading, read_table
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.columns import Column
from mce_pipeline.market.findings import Finding

WHEN = ["trading_date", "period"]
_WHEN_COLUMNS = (Column("date", "date", True, aliases=("trading_date",)), Column("period", "integer", True))
_TABLE_SUFFIXES = {".csv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet"}


@dataclass(frozen=True)
class Fault:
    """A finding, with the days whose data it touches."""

    finding: Finding
    days: frozenset[date]


@dataclass(frozen=True)
class Download:
    rows: pl.DataFrame  # the good rows, with the file, sheet and row that each came from
    faults: list[Fault]


@dataclass(frozen=True)
class Bounds:
    column: str
    least: float
    most: float
    message: str


_PERIODS = Bounds("period", 1, PERIODS_PER_DAY, f"A period must be from 1 to {PERIODS_PER_DAY}")


def read_download(path: Path, label: str, columns: Sequence[Column], bounds: Sequence[Bounds]) -> Download:
    """Reads a file or a zip. A bad row is named and left out, and an unreadable file raises InputError."""
    parts = [_good_rows(reading, bounds) for reading in _readings(path, label, [*_WHEN_COLUMNS, *columns])]
    if not parts:
        raise InputError(f"{label} holds no CSV, xlsx or Parquet file.")
    return combined(parts)


def combined(parts: Sequence[Download]) -> Download:
    return Download(
        pl.concat(part.rows for part in parts), [fault for part in parts for fault in part.faults]
    )


def _readings(path: Path, label: str, columns: Sequence[Column]) -> Iterator[Reading]:
    if path.suffix.lower() != ".zip":
        yield read_table(path, columns, label)
        return
    for name, data in _unzipped(path, label):
        yield read_table(Path(name), columns, f"{label}/{name}", data)


def _unzipped(path: Path, label: str) -> Iterator[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_table(PurePosixPath(member.filename))]
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise InputError(f"{label} unzips to more than the limit of {MAX_UNPACKED_BYTES:,} bytes.")
            for member in sorted(members, key=lambda member: member.filename):
                yield member.filename, archive.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{label} cannot be unzipped ({error}). Download it again.") from error


def _is_table(member: PurePosixPath) -> bool:
    return member.suffix.lower() in _TABLE_SUFFIXES and not member.name.startswith((".", "~$"))


def _good_rows(reading: Reading, bounds: Sequence[Bounds]) -> Download:
    frame = reading.frame.rename({"date": "trading_date"})
    # A published price is the same whether or not someone has since hidden its row.
    cells = [finding for finding in reading.findings if finding.rule != "hidden_content"]
    hidden = [finding for finding in reading.findings if finding.rule == "hidden_content"][:1]
    findings = [*cells]
    for each in (_PERIODS, *bounds):
        findings += _outside(frame, each)
    place = {"sheet": pl.String(), "row": pl.Int64()}
    bad = pl.DataFrame([(f.sheet, f.row) for f in findings], place, orient="row")
    # A row whose date cannot be read may belong to the day of either neighbour.
    day = pl.col("trading_date")
    around = frame.select(*place, before=day.forward_fill(), after=day.backward_fill())
    days = {
        (sheet, row): frozenset(filter(None, neighbours))
        for sheet, row, *neighbours in around.join(bad, list(place), "semi", nulls_equal=True).iter_rows()
    }
    faults = [
        Fault(
            replace(finding, severity="warning", used_instead="nothing; the row is left out"),
            days.get((finding.sheet, finding.row), frozenset()),
        )
        for finding in sorted(findings, key=lambda finding: (finding.sheet or "", finding.row or 0))
    ]
    message = "The sheet hides or strikes through this row, and perhaps others. They were all read"
    faults += [Fault(replace(each, severity="warning", message=message), frozenset()) for each in hidden]
    return Download(frame.join(bad, list(place), "anti", nulls_equal=True, maintain_order="left"), faults)


def _outside(frame: pl.DataFrame, bounds: Bounds) -> list[Finding]:
    outside = frame.filter(~pl.col(bounds.column).is_between(bounds.least, bounds.most))
    return [
        Finding(
            severity="warning",
            file=file,
            sheet=sheet,
            row=row,
            column=bounds.column,
            value=f"{value:.12g}",
            rule="out_of_range",
            message=bounds.message,
        )
        for file, sheet, row, value in outside.select("file", "sheet", "row", bounds.column).iter_rows()
    ]
