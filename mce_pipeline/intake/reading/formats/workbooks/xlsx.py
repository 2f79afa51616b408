"""xlsx and xlsm workbooks (ECMA-376)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, XMLPullParser, fromstring

from openpyxl.utils.cell import range_boundaries

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat, days_in, numbered_format
from mce_pipeline.intake.reading.formats.workbooks.package import Package
from mce_pipeline.intake.reading.formats.workbooks.sheet import (
    LAST_COLUMN,
    LAST_ROW,
    Area,
    Book,
    Filter,
    Sheet,
    Text,
    column_position,
)
from mce_pipeline.intake.reading.formats.workbooks.xlsx_shortcut import Shortcut
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values.columns import NO_STORED_VALUE
from mce_pipeline.intake.reading.values.times import EPOCH_1900, EPOCH_1904

_TRUE = ("1", "true")
_PLAIN = CellFormat()
_CHUNK_BYTES = 1 << 16
_ESCAPE = re.compile(r"_x(00[0-9A-F]{2})_")


@dataclass(frozen=True)
class _Shared:
    """What a workbook's sheets refer to."""

    strings: list[Text]
    formats: dict[str, CellFormat]
    striking: set[str]  # the conditional formats that strike through
    uncalculated: bool


class _Cell(NamedTuple):
    value: str | float
    look: CellFormat
    partly_struck: bool


def read_xlsx(package: Package, part: str) -> list[Grid]:
    root = fromstring(package.read(part))
    book = Book(EPOCH_1904 if _is_set(root.find("{*}workbookPr"), "date1904") else EPOCH_1900)
    shared = _read_shared(package, part, root)
    worksheets = package.links(part, "worksheet")
    grids = []
    for entry in root.iterfind("{*}sheets/{*}sheet"):
        name = entry.attrib["name"]
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        if entry.get("state", "visible") != "visible":
            grids.append(Grid([], sheet=name, hidden=True))
        elif link in worksheets:  # a chart has no cells
            grids.append(_read_sheet(Sheet(name, book), package, worksheets[link], shared))
    return grids


def _read_shared(package: Package, part: str, root: Element) -> _Shared:
    styles = fromstring(next(iter(package.linked(part, "styles")), b"<none/>"))
    conditional = styles.iterfind("{*}dxfs/{*}dxf")
    return _Shared(
        strings=[_string(item) for xml in package.linked(part, "sharedStrings") for item in fromstring(xml)],
        formats=_formats(styles),
        striking={str(number) for number, style in enumerate(conditional) if _strikes(style)},
        uncalculated=_is_set(root.find("{*}calcPr"), "fullCalcOnLoad"),
    )


def _is_set(element: Element | None, name: str) -> bool:
    return element is not None and element.get(name) in _TRUE


def _strikes(element: Element) -> bool:
    return any(strike.get("val", "1") in _TRUE for strike in element.iterfind(".//{*}strike"))


def _string(item: Element) -> Text:
    if len(item) == 1 and item[0].tag.rpartition("}")[2] == "t":
        return Text(_unescaped(item[0].text or ""), partly_struck=False)
    runs = (item, *item.iterfind("{*}r"))
    text = "".join(run.findtext("{*}t") or "" for run in runs)
    return Text(_unescaped(text), _strikes(item))


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)


def _formats(styles: Element) -> dict[str, CellFormat]:
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in own}
    struck = {n for n, font in enumerate(styles.iterfind("{*}fonts/{*}font")) if _strikes(font)}
    return {
        str(n): numbered_format(int(xf.get("numFmtId", 0)), codes, int(xf.get("fontId", 0)) in struck)
        for n, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _read_sheet(sheet: Sheet, package: Package, part: str, shared: _Shared) -> Grid:
    shortcut = Shortcut(sheet, partial(_shown_text, shared, sheet.book))
    number = -1
    for element in _elements(package, part, shortcut):
        if element.tag.endswith("}row"):
            stated = element.get("r")
            number = number + 1 if stated is None else int(float(stated)) - 1
            _read_row(sheet, number, element, shared)
            element.clear()
    _read_layout(sheet, element, shared)  # the last element is the root
    for table in package.linked(part, "table"):
        sheet.filters += _filters(fromstring(table))
    return sheet.grid()


def _read_row(sheet: Sheet, number: int, row: Element, shared: _Shared) -> None:
    if _is_set(row, "hidden") or float(row.get("ht", 1)) == 0:
        sheet.hidden_rows.add(number)
    position = -1
    for cell in row:
        letters = cell.get("r", "").rstrip("0123456789")
        position = column_position(letters) if letters else position + 1
        sheet.put(number, position, *_read_cell(cell, shared))


def _shown_text(shared: _Shared, book: Book, xml: bytes) -> str | None:
    cell = _read_cell(fromstring(xml), shared)
    return None if cell.look.unseen(cell.partly_struck) else cell.look.text(cell.value, book.epoch)


def _elements(package: Package, part: str, shortcut: Shortcut) -> Iterator[Element]:
    """Parses what the shortcut leaves. Cells that have only a format count toward no limit."""
    parser: XMLPullParser[Element] = XMLPullParser(["end"])
    for chunk in _chunks_of_whole_rows(package, part):
        filled = shortcut.drop_empty_cells(chunk)
        package.spend(len(filled))
        parser.feed(shortcut.take_plain_rows(filled))
        yield from _ended(parser)
    parser.close()
    yield from _ended(parser)


def _ended(parser: "XMLPullParser[Element]") -> Iterator[Element]:
    return (event[-1] for event in parser.read_events())  # type: ignore[misc]


def _chunks_of_whole_rows(package: Package, part: str) -> Iterator[bytes]:
    entry = package.entry(part)
    limits.refuse_above(limits.MAX_FORMATTED_BYTES, entry.file_size, "bytes when unpacked")
    rest = b""
    with package.archive.open(entry) as stream:
        while more := stream.read(_CHUNK_BYTES):
            cut = more.rfind(b"<row ") if b"<row " in more else len(more)
            yield rest + more[:cut]
            rest = more[cut:]
    yield rest


def _read_cell(cell: Element, shared: _Shared) -> _Cell:
    namespace = cell.tag.removesuffix("c")
    kind = cell.get("t", "n")
    stored = cell.findtext(f"{namespace}v") or ""
    look = shared.formats.get(cell.get("s", "0"), _PLAIN)
    if _may_be_placeholder(stored, kind, shared) and cell.find(f"{namespace}f") is not None:
        return _Cell(NO_STORED_VALUE, look, False)
    text = Text(stored, partly_struck=False)
    if kind == "inlineStr" and (inline := cell.find(f"{namespace}is")) is not None:
        text = _string(inline)
    elif stored and kind == "s":
        text = shared.strings[int(stored)]
    elif stored and kind == "n":
        return _Cell(float(stored), look, False)
    elif kind == "d" and (days := days_in(stored)) is not None:  # a time of day, in Strict OOXML
        return _Cell(days, replace(look, kind="date and time"), False)
    elif stored and kind == "b":
        return _Cell(str(stored in _TRUE), look, False)
    return _Cell(text.letters, look, text.partly_struck)


def _may_be_placeholder(stored: str, kind: str, shared: _Shared) -> bool:
    """Libraries that write formulas without working them out store nothing, or 0."""
    if stored:
        return stored == "0" and shared.uncalculated
    return kind not in ("str", "inlineStr")


def _read_layout(sheet: Sheet, root: Element, shared: _Shared) -> None:
    for column in root.iterfind("{*}cols/{*}col"):
        if _is_set(column, "hidden") or float(column.get("width", 1)) == 0:
            sheet.hide_columns(int(column.attrib["min"]) - 1, int(column.attrib["max"]) - 1)
    sheet.merged += [_area(merge.attrib["ref"]) for merge in root.iterfind("{*}mergeCells/{*}mergeCell")]
    sheet.filters += _filters(root)
    rules = root.iterfind("{*}conditionalFormatting/{*}cfRule")
    sheet.strikes_by_rule = any(rule.get("dxfId") in shared.striking for rule in rules)


def _filters(parent: Element) -> Iterator[Filter]:
    for element in parent.iterfind("{*}autoFilter[@ref]"):
        area = _area(element.attrib["ref"])
        columns = [column for column in element.iterfind("{*}filterColumn") if len(column)]
        kept = {area.left + int(column.attrib["colId"]): _choices(column) for column in columns}
        if columns:
            yield Filter(area, kept if all(kept.values()) else None)


def _choices(filter_column: Element) -> set[str]:
    return {choice.get("val", "") for choice in filter_column.iterfind("{*}filters/{*}filter")}


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area(
        top=top - 1 if top else 0,
        bottom=bottom - 1 if bottom else LAST_ROW,
        left=left - 1 if left else 0,
        right=right - 1 if right else LAST_COLUMN,
    )
