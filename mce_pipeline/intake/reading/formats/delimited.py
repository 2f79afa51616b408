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
_DITTO = '""""'  # one quotation mark, as CSV writes it
_DIGIT = re.compile(r"\d")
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
        delimiter = _likeliest_delimiter(lines, recognise)
    limits.refuse_above(limits.MAX_CELLS, text.count(delimiter), "cells")
    text = _with_dittos_quoted(text, delimiter)
    try:
        rows = _split(text, delimiter)
    except FileFaultError:
        spaces_after_a_quote = f'" +(?={re.escape(delimiter)}|\n|$)'
        rows = _split(re.sub(spaces_after_a_quote, '"', text), delimiter)
    first_row = 2 if declared else 1
    if len(rows) <= text.rstrip("\n").count("\n"):  # some cell has several lines
        _refuse_swallowed_rows(rows, delimiter, first_row)
    open_ended = not text.endswith("\n")
    return Grid(rows, first_row, delimiter=delimiter, encoding=encoding, open_ended=open_ended)


def _likeliest_delimiter(lines: list[str], recognise: Recogniser) -> str:
    """The one that brings out the most headers. If none is known, as before a mapping, the commonest."""
    fits = {mark: _fit(lines, mark, recognise) for mark in _DELIMITERS}
    if any(fits.values()):
        return max(fits, key=fits.__getitem__)
    return max(_DELIMITERS, key=lambda mark: sum(mark in line for line in lines))


def _fit(lines: list[str], delimiter: str, recognise: Recogniser) -> int:
    """Counts the headers that a delimiter brings out. To count marks would be fooled by decimal commas."""
    best = 0
    for line in lines:
        if delimiter in line or delimiter == _DELIMITERS[0]:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                best = max(best, recognise(cells))
    return best


def _with_dittos_quoted(text: str, delimiter: str) -> str:
    """Quotes each cell that is a lone quotation mark, which would take in all the rows up to the next.

    The text is left alone unless each line is then a whole row, as long as some row that has no mark.
    """
    if '"' not in text:
        return text
    edge = f"[^{re.escape(delimiter)}\n]"
    lone_mark = re.compile(f'(?<!{edge}) *+" *+(?!{edge})')
    if not lone_mark.search(text):
        return text
    lines = text.split("\n")
    widths = {_width(line, delimiter) for line in lines if not lone_mark.search(line)} - {None}
    for at, line in enumerate(lines):
        quoted = lone_mark.sub(_DITTO, line)
        if quoted != line and _width(quoted, delimiter) in widths and _width(line, delimiter) not in widths:
            lines[at] = quoted
    every_line_is_whole = all(line.count('"') % 2 == 0 for line in lines)
    return "\n".join(lines) if every_line_is_whole else text


def _width(line: str, delimiter: str) -> int | None:
    """Counts the cells of a line. None if it is not a whole row."""
    with suppress(csv.Error):
        return len(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True), []))
    return None


def _refuse_swallowed_rows(rows: Sequence[Sequence[str]], delimiter: str, first_row: int) -> None:
    """Refuses a cell of several lines if those lines are rows, which a stray quotation mark has joined."""
    for number, row in enumerate(rows, start=first_row):
        joined = delimiter.join(row)
        if "\n" not in joined:
            continue
        first, *later = (line.split(delimiter) for line in joined.split("\n"))
        figures = [at for at, cell in enumerate(first) if _DIGIT.search(cell)]
        like_it = (line for line in later if len(line) == len(first) == len(row) > 1)
        if any(_DIGIT.search(line[at]) for line in like_it for at in figures):
            message = "A quotation mark opens a cell that takes in the rows below it. Remove the mark"
            raise FileFaultError("unreadable_file", message, row=number)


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
