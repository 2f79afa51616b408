"""OpenDocument spreadsheets (ODF 1.3)."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from xml.etree.ElementTree import Element, fromstring, iterparse

from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat, cell_format, days_in
from mce_pipeline.intake.reading.formats.workbooks.package import Package
from mce_pipeline.intake.reading.formats.workbooks.sheet import LAST_COLUMN, Area, Book, Sheet
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values.columns import NO_STORED_VALUE

_OFFICE, _TABLE, _STYLE, _TEXT, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "style", "text", "datastyle")
)
_AN_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]?|Err:\d+")


@dataclass
class _Styles:
    elements: dict[str, Element] = field(default_factory=dict)
    _formats: dict[str | None, CellFormat] = field(default_factory=dict)

    def add(self, parent: Element) -> None:
        for key in ("display-name", "name"):
            for style in parent:
                if name := style.get(f"{_STYLE}{key}"):
                    self.elements[name] = style

    def setting(self, name: str | None, key: str) -> str | None:
        """Returns a style's own setting, or else the one that it inherits."""
        for _ in self.elements:  # a style may be its own ancestor
            style = self.elements.get(name or "")
            if style is None:
                break
            if found := next((part.attrib[key] for part in style.iter() if key in part.attrib), None):
                return found
            name = style.get(f"{_STYLE}parent-style-name")
        return None

    def format(self, name: str | None) -> CellFormat:
        if name not in self._formats:
            struck = self.setting(name, f"{_STYLE}text-line-through-style") not in (None, "none")
            code = self._code(self.setting(name, f"{_STYLE}data-style-name"))
            self._formats[name] = cell_format(code, struck)
        return self._formats[name]

    def _code(self, name: str | None) -> str:
        """Enough of a number style, in Excel's notation, to tell what it does to a plain number."""
        name = self.setting(name, f"{_STYLE}apply-style-name") or name  # its part for positive numbers
        style = self.elements.get(name or "")
        if style is None:
            return ""
        if style.find(f"{_NUMBER}number") is None:
            shows_something = any(not part.tag.endswith("}text") or part.text for part in style)
            return "" if shows_something else ";;;"
        digits = "0" * int(self.setting(name, f"{_NUMBER}min-integer-digits") or 1)
        scale = "" if self.setting(name, f"{_NUMBER}display-factor") in (None, "1") else ","
        words = (*style.iter(f"{_NUMBER}text"), *style.iter(f"{_NUMBER}currency-symbol"))
        return digits + scale + "".join(f'"{part.text}"' for part in words)


def read_ods(package: Package) -> list[Grid]:
    styles = _Styles()
    book = Book()
    grids = []
    if "styles.xml" in package:
        for parent in fromstring(package.read("styles.xml")).iterfind(f"{_OFFICE}styles"):
            styles.add(parent)
    events = iterparse(io.BytesIO(package.read("content.xml")), ("start", "end"))
    for event, element in events:
        if element.tag == f"{_TABLE}table" and event == "start":
            name = element.get(f"{_TABLE}name", "")
            if styles.setting(element.get(f"{_TABLE}style-name"), f"{_TABLE}display") == "false":
                grids.append(Grid([], sheet=name, hidden=True))
            else:
                grids.append(_Table(Sheet(name, book), styles).read(element, events))
        elif element.tag == f"{_OFFICE}automatic-styles" and event == "end":
            styles.add(element)
        elif element.tag == f"{_TABLE}null-date":
            book.epoch = datetime.fromisoformat(element.get(f"{_TABLE}date-value", "1899-12-30"))
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            element.clear()  # of a hidden sheet
    return grids


@dataclass
class _Table:
    sheet: Sheet
    styles: _Styles
    column_styles: list[str | None] = field(default_factory=list)
    height: int = 0

    def read(self, table: Element, events: Iterator[tuple[str, Element]]) -> Grid:
        for element in (element for event, element in events if event == "end"):
            if element is table:
                break
            if element.tag == f"{_TABLE}table-column":
                self.add_columns(element)
            elif element.tag == f"{_TABLE}table-row":
                self.add_rows(element)
                element.clear()
            elif element.tag.endswith("}condition"):
                applied = (value for key, value in element.items() if key.endswith("}apply-style-name"))
                self.sheet.strikes_by_rule |= any(self.styles.format(name).struck for name in applied)
        return self.sheet.grid()

    def add_columns(self, element: Element) -> None:
        first = len(self.column_styles)
        count = min(_count(element, "columns-repeated"), LAST_COLUMN + 1 - first)
        self.column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
        if element.get(f"{_TABLE}visibility", "visible") != "visible":
            self.sheet.hide_columns(first, first + count - 1)

    def add_rows(self, element: Element) -> None:
        rows = range(self.height, self.height + _count(element, "rows-repeated"))
        self.height = rows.stop
        left = 0
        for cell in element:
            columns = range(left, left + _count(cell, "columns-repeated"))
            left = columns.stop
            down = _count(cell, "rows-spanned")
            across = _count(cell, "columns-spanned")
            if down > 1 or across > 1:
                area = Area(rows[0], rows[0] + down - 1, columns[0], columns[0] + across - 1)
                self.sheet.merged.append(area)
            if len(cell) or any(key.endswith(("value-type", "formula")) for key in cell.attrib):
                own = cell.get(f"{_TABLE}style-name") or element.get(f"{_TABLE}default-cell-style-name")
                self._put(cell, rows, columns, own)
        # A row that a filter hides is marked "filter".
        if element.get(f"{_TABLE}visibility") == "collapse" and rows.start in self.sheet.rows:
            self.sheet.hidden_rows.update(rows)

    def _put(self, cell: Element, rows: range, columns: range, style: str | None) -> None:
        value = _value(cell)
        if value == "":
            return
        spans = cell.iterfind(f"{_TEXT}p//{_TEXT}span")
        struck = any(self.styles.format(span.get(f"{_TEXT}style-name")).struck for span in spans)
        kinds = {"percentage": CellFormat("percent"), "time": CellFormat("date and time")}
        for column in columns:
            look = self.styles.format(style or self._column_style(column))
            if kind := kinds.get(cell.get(f"{_OFFICE}value-type", "")):
                look = replace(kind, struck=look.struck)
            for row in rows:
                self.sheet.put(row, column, value, look, struck)

    def _column_style(self, column: int) -> str | None:
        return self.column_styles[column] if column < len(self.column_styles) else None


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: Element) -> str | float:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_text, cell.iterfind(f"{_TEXT}p")))
    marked_as_error = any(key.endswith("}value-type") and value == "error" for key, value in cell.items())
    shown_as_error = kind != "string" and _AN_ERROR.fullmatch(shown)  # Excel stores it as the number 0
    if marked_as_error or shown_as_error:
        return shown if shown.startswith("#") else "#VALUE!"
    if kind in ("float", "currency", "percentage"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "time" and (days := days_in(cell.get(f"{_OFFICE}time-value", ""))) is not None:
        return days
    if kind is None and not len(cell):
        return NO_STORED_VALUE if f"{_TABLE}formula" in cell.attrib else ""
    return cell.get(f"{_OFFICE}{kind}-value") or shown


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)
