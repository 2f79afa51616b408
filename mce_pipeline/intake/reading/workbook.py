"""Excel workbooks: stored values, as the sheet shows them."""

import io
import re
import warnings
import zipfile
from datetime import date, time
from typing import Any
from xml.etree.ElementTree import iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import range_boundaries

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values import NO_STORED_VALUE

_FORMULA_OR_MERGE = re.compile(rb"[<:](?:f[ >/]|mergeCell )")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read_workbook(data: bytes) -> list[Grid]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that we do not use
            return _sheets(data)
    except FileFaultError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part gives rise to
        message = f"It is not a readable xlsx workbook ({type(error).__name__}: {error})"
        raise FileFaultError("unreadable_file", message) from error


def _sheets(data: bytes) -> list[Grid]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked")
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read()
        parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
        uncalculated = bool(_NEVER_CALCULATED.search(archive.read(reader.parser.workbook_part_name)))
        grids, budget = [], _Budget()
        for sheet in reader.wb.worksheets:
            rows = _rows(sheet, budget)
            xml = archive.read(parts[sheet.title])
            if _FORMULA_OR_MERGE.search(xml):
                _mend(rows, xml, uncalculated, budget)
            grids.append(Grid(rows, sheet=sheet.title))
        return grids


class _Budget:
    """One far-off cell, or one merged range, can stand for any number of cells."""

    def __init__(self) -> None:
        self.cells = 0

    def spend(self, cells: int) -> None:
        self.cells += cells
        limits.refuse_above(limits.MAX_CELLS, self.cells, "cells")


def _rows(sheet: Any, budget: _Budget) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs declare a size that leaves rows out
    rows = []
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        budget.spend(len(cells) + 1)
        rows.append([_text(cell) for cell in cells])
        if any(rows[-1]):
            limits.refuse_above(limits.MAX_ROWS, number - 1, "rows")
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"  # Excel's own precision, which hides the noise of its arithmetic
    if type(value) is int and cell.has_style and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # 7 shown as 007
    return str(value)


def _mend(rows: list[list[str]], xml: bytes, uncalculated: bool, budget: _Budget) -> None:
    """Two kinds of cell come back empty although the user sees a value: merged ones, and bare formulas."""
    for _, element in iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            _fill(rows, element.attrib["ref"], None, budget)
        elif tag == "c" and element.find("{*}f") is not None:
            stored = element.findtext("{*}v")
            # Libraries that write formulas without working them out store nothing, or 0.
            if (not stored and element.get("t") != "str") or (stored == "0" and uncalculated):
                _fill(rows, element.attrib["r"], NO_STORED_VALUE, budget)
        elif tag == "row":
            element.clear()


def _fill(rows: list[list[str]], cells: str, text: str | None, budget: _Budget) -> None:
    """With `text`, or else with the range's first cell."""
    left, top, right, bottom = (bound or 1 for bound in range_boundaries(cells))
    for row in rows[top - 1 : bottom]:
        budget.spend(right - left + 1 + max(left - len(row), 0))
        row.extend([""] * (right - len(row)))
        text = row[left - 1] if text is None else text
        # A merge across columns is a title or a note; only one down a column repeats a value.
        row[left - 1] = text
