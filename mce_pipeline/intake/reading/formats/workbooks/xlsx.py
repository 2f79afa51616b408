"""xlsx and xlsm workbooks (ECMA-376)."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from xml.etree.ElementTree import Element, XMLPullParser, fromstring

from openpyxl.utils.cell import column_index_from_string, range_boundaries

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat, numbered_format
from mce_pipeline.intake.reading.formats.workbooks.package import Package
from mce_pipeline.intake.reading.formats.workbooks.sheet import (
    LAST_COLUMN,
    LAST_ROW,
    Area,
    Book,
    Filter,
    Sheet,
)
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values.columns import NO_STORED_VALUE
from mce_pipeline.intake.reading.values.times import EPOCH_1900, EPOCH_1904

_TRUE = ("1", "true")
_PLAIN = CellFormat()
_CHUNK_BYTES = 1 << 16
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*+(?:(?<=/)>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|></row>)')
_UNNUMBERED = re.compile(rb'<(?:c|row)(?:[/>]| (?!r=")..)')
_SIMPLE = rb'(?: [st]="\w++")*+>(?:<v>[^<]*+</v>|<is><t>[^<]*+</t></is>)</c>'
_SIMPLE_CELL = re.compile(rb'<c r="([A-Z]++)\d++"(%s)' % _SIMPLE)
_SIMPLE_ROW = re.compile(rb'<row r="(\d++)"([^<>]*+)>((?:<c r="[A-Z]++\d++"%s)++)</row>' % _SIMPLE)
_MAY_BE_HIDDEN = re.compile(rb'hidden(?!="(?:0|false)")|ht(?!="[1-9]|="true|="false)')
_ESCAPE = re.compile(r"_x(00[0-9A-F]{2})_")


@dataclass(frozen=True)
class _Shared:
    strings: list[tuple[str, bool]]  # each with whether any of it is struck through
    formats: dict[str, CellFormat]
    striking: set[str]  # the conditional formats that strike through
    uncalculated: bool


def read_xlsx(package: Package, part: str) -> list[Grid]:
    root = fromstring(package.read(part))
    book = Book(EPOCH_1904 if _is_set(root.find("{*}workbookPr"), "date1904") else EPOCH_1900)
    styles = fromstring(next(iter(package.linked(part, "styles")), b"<none/>"))
    shared = _Shared(
        [_string(item) for xml in package.linked(part, "sharedStrings") for item in fromstring(xml)],
        _formats(styles),
        {str(n) for n, dxf in enumerate(styles.iterfind("{*}dxfs/{*}dxf")) if _strikes(dxf)},
        _is_set(root.find("{*}calcPr"), "fullCalcOnLoad"),
    )
    parts, grids = package.links(part, "worksheet"), []
    for entry in root.iterfind("{*}sheets/{*}sheet"):
        name, link = entry.attrib["name"], next(v for k, v in entry.items() if k.endswith("}id"))
        if entry.get("state", "visible") != "visible":
            grids.append(Grid([], sheet=name, hidden=True))
        elif link in parts:  # a chart has no cells
            grids.append(_read_sheet(Sheet(name, book), package, parts[link], shared))
    return grids


def _is_set(element: Element | None, name: str) -> bool:
    return element is not None and element.get(name) in _TRUE


def _strikes(element: Element) -> bool:
    return any(strike.get("val", "1") in _TRUE for strike in element.iterfind(".//{*}strike"))


def _string(item: Element) -> tuple[str, bool]:
    if len(item) == 1 and item[0].tag.rpartition("}")[2] == "t":
        text, struck = item[0].text or "", False
    else:
        text = "".join(run.findtext("{*}t") or "" for run in (item, *item.iterfind("{*}r")))
        struck = _strikes(item)
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text, struck


def _formats(styles: Element) -> dict[str, CellFormat]:
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in own}
    struck = {n for n, font in enumerate(styles.iterfind("{*}fonts/{*}font")) if _strikes(font)}
    return {
        str(n): numbered_format(int(xf.get("numFmtId", 0)), codes, int(xf.get("fontId", 0)) in struck)
        for n, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _read_sheet(sheet: Sheet, package: Package, part: str, shared: _Shared) -> Grid:
    number = -1
    for element in _elements(package, part, _simple_row_reader(sheet, shared)):
        if element.tag.endswith("}row"):
            number = int(float(element.get("r", number + 2))) - 1
            if element.get("hidden") in _TRUE or float(element.get("ht", 1)) == 0:
                sheet.hidden_rows.add(number)
            position = -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                position = _position(letters) if letters else position + 1
                sheet.put(number, position, *_value(cell, shared))
            element.clear()
    _read_layout(sheet, element, shared)  # the last element is the root
    for table in package.linked(part, "table"):
        sheet.filters += _filters(fromstring(table))
    return sheet.grid()


def _simple_row_reader(sheet: Sheet, shared: _Shared) -> Callable[[re.Match[bytes]], bytes]:
    """Reads a visible row of plain values, parsing each distinct cell once. It gives any other row back."""

    @lru_cache(maxsize=1 << 17)
    def shown(xml: bytes) -> str | None:
        value, look, struck = _value(fromstring(b"<c" + xml), shared)
        return None if look.unseen(struck) else look.text(value, sheet.book.epoch)

    def read(row: re.Match[bytes]) -> bytes:
        texts: list[str] = []
        for letters, xml in _SIMPLE_CELL.findall(row[3]):
            text, gap = shown(xml), _position(letters) - len(texts)
            if text is None or gap < 0:
                return row[0]
            if text:
                texts += [""] * gap + [text] if gap else (text,)
        if _MAY_BE_HIDDEN.search(row[2]):
            return row[0]
        sheet.put_row(int(row[1]) - 1, texts)
        return b""

    return read


def _elements(
    package: Package, part: str, simple_row: Callable[[re.Match[bytes]], bytes]
) -> Iterator[Element]:
    """What is left for the XML parser. Cells and rows that have only a format are not even counted."""
    parser: XMLPullParser[Element] = XMLPullParser(["end"])
    size = package.archive.getinfo(part).file_size
    limits.refuse_above(limits.MAX_FORMATTED_BYTES, size, "bytes when unpacked")
    with package.archive.open(part) as stream:
        rest, regular = b"", True
        while True:
            more = stream.read(_CHUNK_BYTES)
            cut = more.rfind(b"<row ") if b"<row " in more else len(more)
            chunk, rest = rest + more[:cut], more[cut:]
            # With no number, a cell's place depends on those before it. A comment may hold anything.
            regular = regular and b"<!" not in chunk and not _UNNUMBERED.search(chunk)
            if regular:
                chunk = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", chunk))
            package.spend(len(chunk))
            parser.feed(_SIMPLE_ROW.sub(simple_row, chunk) if regular else chunk)
            if not more:
                parser.close()
            yield from (event[-1] for event in parser.read_events())  # type: ignore[misc]
            if not more:
                return


@lru_cache(maxsize=LAST_COLUMN)
def _position(letters: str | bytes) -> int:
    return column_index_from_string(letters if isinstance(letters, str) else letters.decode()) - 1


def _value(cell: Element, shared: _Shared) -> tuple[str | float, CellFormat, bool]:
    """With its format, and whether any of its letters are struck through."""
    namespace = cell.tag.removesuffix("c")
    kind, stored, struck = cell.get("t", "n"), cell.findtext(f"{namespace}v"), False
    value: str | float = stored or ""
    # Libraries that write formulas without working them out store nothing, or 0.
    placeholder = (not stored and kind not in ("str", "inlineStr")) or (stored == "0" and shared.uncalculated)
    if placeholder and cell.find(f"{namespace}f") is not None:
        value = NO_STORED_VALUE
    elif kind == "inlineStr" and (inline := cell.find(f"{namespace}is")) is not None:
        value, struck = _string(inline)
    elif stored and kind == "s":
        value, struck = shared.strings[int(stored)]
    elif stored and kind == "n":
        value = float(stored)
    elif stored and kind == "b":
        value = str(stored in _TRUE)
    return value, shared.formats.get(cell.get("s", "0"), _PLAIN), struck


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
        kept = {
            area.left + int(column.attrib["colId"]): {
                choice.get("val", "") for choice in column.iterfind("{*}filters/{*}filter")
            }
            for column in columns
        }
        if columns:
            yield Filter(area, kept if all(kept.values()) else None)


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area((top or 1) - 1, (bottom or LAST_ROW + 1) - 1, (left or 1) - 1, (right or LAST_COLUMN + 1) - 1)
