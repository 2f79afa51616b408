"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.text import decode
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)

# How many of a row's cells are headers that the caller knows.
Recogniser = Callable[[Sequence[str]], int]


def read_delimited(data: bytes, recognise: Recogniser) -> Grid:
    text, encoding = decode(data)
    limits.refuse_above(limits.MAX_ROWS + HEADER_SEARCH_ROWS, text.count("\n"), "rows")
    if declared := _SEP_LINE.match(text):
        delimiter = declared[1]
        text = text[declared.end() :]
    else:
        lines = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
        delimiter = max(_DELIMITERS, key=lambda mark: _fit(lines, mark, recognise))
    limits.refuse_above(limits.MAX_CELLS, text.count(delimiter), "cells")
    try:
        rows = _split(text, delimiter)
    except FileFaultError:
        spaces_after_a_quote = f'" +(?={re.escape(delimiter)}|\n|$)'
        rows = _split(re.sub(spaces_after_a_quote, '"', text), delimiter)
    first_row = 2 if declared else 1
    open_ended = not text.endswith("\n")
    return Grid(rows, first_row, delimiter=delimiter, encoding=encoding, open_ended=open_ended)


def _fit(lines: list[str], delimiter: str, recognise: Recogniser) -> int:
    """Counts the headers that a delimiter brings out. To count marks would be fooled by decimal commas."""
    best = 0
    for line in lines:
        if delimiter in line or delimiter == _DELIMITERS[0]:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                best = max(best, recognise(cells))
    return best


def _split(text: str, delimiter: str) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    try:
        # Strict, or a quote that is never closed would swallow the rest of the file.
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows.extend(map(tuple, reader))  # lists would keep the garbage collector busy
    except (csv.Error, ValueError) as error:
        message = f"A quotation mark is not closed or is out of place, or a cell is too long ({error})"
        if "end of data" in str(error):
            message += ". The file may have been cut short"
        raise FileFaultError("unreadable_file", message, row=len(rows) + 1) from error
    return rows
