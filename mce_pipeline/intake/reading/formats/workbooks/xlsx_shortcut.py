"""Takes a sheet's plain rows out of its XML with patterns, before the XML parser sees them.

The parser alone takes five times as long over a sheet of offers, and twenty times as long over rows that
hold only formatting. Whatever the patterns do not match exactly is left for it. A test holds the two equal.
"""

import re
from collections.abc import Callable
from functools import lru_cache

from mce_pipeline.intake.reading.formats.workbooks.sheet import Sheet, column_position

_EMPTY_CELL = re.compile(rb'<c r="[^<>]*+(?:(?<=/)>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*+(?:(?<=/)>|></row>)')
_UNNUMBERED = re.compile(rb'<(?:c|row)(?:[/>]| (?!r=")..)')
_VALUE = rb'(?: [st]="\w++")*+>(?:<v>[^<]*+</v>|<is><t>[^<]*+</t></is>)</c>'
_PLAIN_CELL = re.compile(rb'<c r="([A-Z]++)\d++"(%s)' % _VALUE)
_PLAIN_ROW = re.compile(
    rb'<row r="(?P<number>\d++)"(?P<attributes>[^<>]*+)>(?P<cells>(?:<c r="[A-Z]++\d++"%s)++)</row>' % _VALUE
)
_MAY_BE_HIDDEN = re.compile(rb'hidden(?!="(?:0|false)")|ht(?!="[1-9]|="true|="false)')


class Shortcut:
    """Works on one sheet's XML, in chunks that each hold whole rows."""

    def __init__(self, sheet: Sheet, shown_text: Callable[[bytes], str | None]) -> None:
        """`shown_text` reads a cell's XML. It gives None for a value that is not plainly shown."""
        self._sheet = sheet
        self._shown_text = lru_cache(maxsize=1 << 17)(shown_text)
        self._is_safe = True

    def drop_empty_cells(self, chunk: bytes) -> bytes:
        """Returns the chunk without the cells and rows that have only a format."""
        # A comment may hold anything. With no number, a cell's place depends on those before it.
        if b"<!" in chunk or _UNNUMBERED.search(chunk):
            self._is_safe = False
        if not self._is_safe:
            return chunk
        return _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", chunk))

    def take_plain_rows(self, chunk: bytes) -> bytes:
        """Puts the visible rows of plain values into the sheet, and returns the rest of the chunk."""
        return _PLAIN_ROW.sub(self._take_row, chunk) if self._is_safe else chunk

    def _take_row(self, row: re.Match[bytes]) -> bytes:
        untouched = row[0]
        if _MAY_BE_HIDDEN.search(row["attributes"]):
            return untouched
        texts: list[str] = []
        for letters, rest_of_cell in _PLAIN_CELL.findall(row["cells"]):
            text = self._shown_text(b"<c" + rest_of_cell)
            gap = column_position(letters) - len(texts)
            if text is None or gap < 0:
                return untouched
            if text:
                if gap:
                    texts.extend([""] * gap)
                texts.append(text)
        self._sheet.put_row(int(row["number"]) - 1, texts)
        return b""
