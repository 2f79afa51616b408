"""Excel 97-2003 workbooks, through xlrd."""

import io
from collections.abc import Iterator
from struct import unpack_from
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat, numbered_format
from mce_pipeline.intake.reading.formats.workbooks.sheet import Area, Book, Filter, Sheet
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values.columns import NO_STORED_VALUE
from mce_pipeline.intake.reading.values.times import EPOCH_1900, EPOCH_1904

# Records of [MS-XLS] that xlrd passes over, or does not tell apart.
_FORMULA = 0x06
_EOF = 0x0A
_BOUND_SHEET = 0x85
_FILTER_MODE = 0x9B
_RECALC_ID = 0x1C1
_BOF = 0x809
_EMPTY_RESULT = b"\x03\0\0\0\0\0\xff\xff"


def read_xls(data: bytes) -> list[Grid]:
    log = io.StringIO()  # or it writes its remarks to the terminal
    source = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=log
    )
    document = CompDoc(data, logfile=log)
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    about = list(_records(stream, 0))
    worksheets = [record for kind, record in about if kind == _BOUND_SHEET and record[5] == 0]
    starts = [unpack_from("<I", record)[0] for record in worksheets]
    calculated = any(kind == _RECALC_ID for kind, _ in about)
    codes = {number: each.format_str or "" for number, each in source.format_map.items()}
    formats = [
        numbered_format(xf.format_key, codes, bool(source.font_list[xf.font_index].struck_out))
        for xf in source.xf_list
    ]
    book = Book(EPOCH_1904 if source.datemode else EPOCH_1900)
    grids = []
    for index, start in zip(range(source.nsheets), starts, strict=True):
        cells = source.sheet_by_index(index)
        if cells.visibility:
            grids.append(Grid([], sheet=cells.name, hidden=True))
            continue
        sheet = Sheet(cells.name, book)
        _read_cells(sheet, cells, formats)
        _read_layout(sheet, cells)
        for kind, record in _records(stream, start):
            if kind == _FILTER_MODE:
                sheet.filters += _filters(source, index)
            elif kind == _FORMULA and not calculated and record[6:14] == _EMPTY_RESULT:
                row, column = unpack_from("<2H", record)
                sheet.put(row, column, NO_STORED_VALUE, CellFormat())
        grids.append(sheet.grid())
        source.unload_sheet(index)
    return grids


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Yields the kind and the data of each record of the sheet that starts here, charts and all."""
    depth = 0
    while True:
        kind, size = unpack_from("<2H", stream, at)
        if kind == _BOF:
            depth += 1
        elif kind == _EOF:
            depth -= 1
        if depth <= 0:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _read_cells(sheet: Sheet, cells: Any, formats: list[CellFormat]) -> None:
    for row in range(cells.nrows):
        for column, value in enumerate(cells.row_values(row)):
            if value == "":
                continue
            kind = cells.cell_type(row, column)
            if kind == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code.get(value, "#VALUE!")
            elif kind == xlrd.XL_CELL_BOOLEAN:
                value = str(bool(value))
            runs = cells.rich_text_runlist_map.get((row, column), ())
            struck = any(cells.book.font_list[font].struck_out for _, font in runs)
            sheet.put(row, column, value, formats[cells.cell_xf_index(row, column)], struck)


def _read_layout(sheet: Sheet, cells: Any) -> None:
    sheet.hidden_rows |= {row for row, about in cells.rowinfo_map.items() if about.hidden}
    sheet.hidden_columns |= {n for n, about in cells.colinfo_map.items() if about.hidden or not about.width}
    sheet.merged += [
        Area(top, bottom - 1, left, right - 1) for top, bottom, left, right in cells.merged_cells
    ]


def _filters(source: Any, index: int) -> list[Filter]:
    name = source.name_and_scope_map.get(("_filterdatabase", index))
    if name is None:
        return []
    _, top, bottom, left, right = name.area2d()
    return [Filter(Area(top, bottom - 1, left, right - 1))]
