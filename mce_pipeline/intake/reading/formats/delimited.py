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
        delimiter, text = declared[1], text[declared.end() :]
    else:
        lines = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
        delimiter = max(_DELIMITERS, key=lambda mark: _fit(lines, mark, recognise))
    limits.refuse_above(limits.MAX_CELLS, text.count(delimiter), "cells")
    try:
        rows = _split(text, delimiter)
    except FileFaultError:
        rows = _split(re.sub(f'" +(?={re.escape(delimiter)}|\n|$)', '"', text), delimiter)
    first_row, open_ended = 2 if declared else 1, not text.endswith("\n")
    return Grid(rows, first_row, delimiter=delimiter, encoding=encoding, open_ended=open_ended)


def _fit(lines: list[str], delimiter: str, recognise: Recogniser) -> int:
    """The delimiter is the one that brings out a header: counting marks is fooled by decimal commas."""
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
        causes = "A quotation mark is not closed or is out of place, or a cell is too long"
        cut = ". The file may have been cut short" * ("end of data" in str(error))
        message = f"{causes} ({error}){cut}"
        raise FileFaultError("unreadable_file", message, row=len(rows) + 1) from error
    return rows
