"""Divides a sheet into tables. Each filled row is text, a header or data, or the sheet is refused."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import chain, pairwise

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, Row, cell_at, clean
from mce_pipeline.intake.reading.layout.header_advice import advice_for_missing
from mce_pipeline.intake.reading.layout.headers import Header, read_across, read_header
from mce_pipeline.intake.reading.layout.lines import Line, LineFinder, line_at, mentions
from mce_pipeline.intake.reading.layout.titles import adds_nothing, may_narrow
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.numbers import looks_numeric

_DIGIT = re.compile(r"\d")
_A_FIGURE = re.compile(r"[-\d.,: ]+")
_ONE_TABLE = "Keep one table on each sheet, with its header on top"


@dataclass(frozen=True)
class Section:
    above: list[Line]  # its titles
    header: Header
    below: list[Line]  # the text among its rows, and under them
    stop: int  # the index after its last row


def find_sections(grid: Grid, vocabulary: Vocabulary, purpose: Purpose) -> list[Section]:
    """Finds each table of a sheet, with the titles above it. Raises FileFaultError."""
    headers = _headers(grid, vocabulary)
    starts = [0]
    for above, header in pairwise(headers):
        start = header.index
        while start > above.body and not _may_be_data(grid.rows[start - 1], above, vocabulary):
            start -= 1
        starts.append(start)
    stops = [*starts[1:], len(grid.rows)]
    sections = []
    for header, start, stop in zip(headers, starts, stops, strict=True):
        titles = [line for at in range(start, header.index) if (line := line_at(grid, at)).cells]
        notes = LineFinder(header, vocabulary, purpose.register).lines(grid, stop) if purpose.table else []
        sections.append(Section(titles, header, notes, stop))
    lines = (line for section in sections for line in (*section.above, *section.below))
    cells_of_text = sum(len(line.cells) for line in lines if line.has_words)
    limits.refuse_above(limits.MAX_TEXT_CELLS, cells_of_text, "cells of text around its table")
    _refuse_data_above(grid, headers[0], vocabulary, purpose.register)
    for section in sections:
        _refuse_interruption(grid, section, vocabulary, purpose.register)
    titles = []
    for section in sections[1:]:
        titles = section.above or titles  # one above a bare header holds for the next
        _refuse_unlike(grid, replace(section, above=titles), sections[0], vocabulary, purpose.table)
        if any(map(any, grid.rows[section.header.body : section.stop])):
            titles = []
    return sections


def _headers(grid: Grid, vocabulary: Vocabulary) -> list[Header]:
    """Reads the main header, every row that repeats it, and every other whole header."""
    scores = _header_scores(grid, vocabulary)
    near = [at for at in scores if at < HEADER_SEARCH_ROWS]
    if not near:
        raise _no_header(grid, vocabulary)
    whole = {at for at, score in scores.items() if score > 1 and vocabulary.suffices(grid.rows[at])}
    best = max(near, key=lambda at: (at in whole, scores[at]))
    across = None if best in whole else _first_across(grid, near, vocabulary)
    main = across or read_header(grid, best, vocabulary)
    main_names = _names(grid.rows[main.index])
    found = [at for at in scores if at in whole or _names(grid.rows[at]) == main_names]
    if any(column.required and column.type == "number" for column in vocabulary.columns):
        # A title such as "Demand, Date" has no numbers under it.
        while found[0] < main.index and not any(map(_numbers, grid.rows[found[0] + 1 : found[1]])):
            del found[0]
    headers = []
    for at in found:
        header = read_across(grid, at, vocabulary) if across and at not in whole else None
        headers.append(header or read_header(grid, at, vocabulary))
    return headers


def _header_scores(grid: Grid, vocabulary: Vocabulary) -> dict[int, int]:
    """By a row's index, how many columns it names, if it names any."""
    known = set(filter(vocabulary.match, set(chain.from_iterable(grid.rows))))
    return {at: vocabulary.recognise(row) for at, row in enumerate(grid.rows) if not known.isdisjoint(row)}


def _no_header(grid: Grid, vocabulary: Vocabulary) -> FileFaultError:
    needed = [column.name for column in vocabulary.columns if column.required]
    opening = next((", ".join(row) for row in grid.rows if any(row)), "")[:80]
    message = f"There is no header row with the columns {', '.join(needed)}. It begins {opening!r}"
    lines = [line_at(grid, at) for at in range(min(len(grid.rows) - 1, HEADER_SEARCH_ROWS))]
    widest = max(lines, key=lambda line: len(line.cells), default=None)
    if widest and not any(map(_A_FIGURE.fullmatch, widest.cells.values())):
        index = widest.number - grid.first_row
        message += advice_for_missing(needed, grid, index, list(widest.cells), vocabulary)
    return FileFaultError("no_header", message + vocabulary.mapping.advice_for_sheet(grid.sheet))


def _first_across(grid: Grid, indexes: list[int], vocabulary: Vocabulary) -> Header | None:
    for index in indexes:
        if header := read_across(grid, index, vocabulary):
            return header
    return None


def _names(row: Row) -> list[str]:
    return [name for cell in row if (name := clean(cell).lower())]


def _numbers(row: Row) -> list[int]:
    return [position for position, cell in enumerate(row) if looks_numeric(cell)]


def _cell(row: Row, position: int) -> str:
    return clean(cell_at(row, position))


def _may_be_data(row: Row, header: Header, vocabulary: Vocabulary) -> bool:
    if not header.positions(vocabulary, "number", required=True):
        return any(map(clean, row))
    return any(looks_numeric(_cell(row, at)) for at in header.positions(vocabulary, "number", "integer"))


def _refuse_data_above(grid: Grid, header: Header, vocabulary: Vocabulary, register: Collection[str]) -> None:
    """Refuses data above the header, as when a sheet is sorted with it, or an upper header is misspelt."""
    headed: set[int] = set()  # where the last filled row names a column of numbers
    rows_of_figures = 0
    for at, row in enumerate(grid.rows[: header.index]):
        text = line_at(grid, at).text
        if vocabulary.mapping.passes_over_text(text):
            continue
        filled = _names(row)
        numbers = set(_numbers(row))
        if len(filled) == len(numbers) > 1:
            rows_of_figures += 1
        fits = _fits_header(row, header, vocabulary) and not _names_no_element(row, header, register)
        if fits or numbers & headed or rows_of_figures > 1:
            message = (
                f"This row looks like data, but lies above the header in row {grid.first_row + header.index}"
            )
            raise _second_table(message, line_at(grid, at), vocabulary)
        if filled:
            headed = _heads_numbers(row, vocabulary)


def _fits_header(row: Row, header: Header, vocabulary: Vocabulary) -> bool:
    """Whether a row would pass for data, if it stood under the header."""
    filled = _names(row)
    counts_columns = len(filled) > 2 and filled == [str(n + 1) for n in range(len(filled))]
    if counts_columns or vocabulary.recognise(row):
        return False
    needed = [_cell(row, position) for position in header.positions(vocabulary, required=True)]
    if not all(needed) or any(cell.endswith(":") for cell in needed):
        return False
    numeric = [
        position for position in header.positions(vocabulary, "number", "integer") if _cell(row, position)
    ]
    numbers = set(_numbers(row)).intersection(numeric)
    if len(numbers) != 1:
        return bool(numbers)
    times = [at for (name, _), at in header.places.items() if name in ("time", "from") and _cell(row, at)]
    return all(at in numbers or _DIGIT.match(_cell(row, at)) for at in (*numeric, *times))


def _names_no_element(row: Row, header: Header, register: Collection[str]) -> bool:
    """Whether a row cannot be an outage. Any label with a figure beside it has the shape of one."""
    position = header.places.get(("element", None))
    return bool(register) and position is not None and not mentions(_cell(row, position), register)


def _heads_numbers(row: Row, vocabulary: Vocabulary) -> set[int]:
    """Where a row that is mostly headers names a column of numbers."""
    matches = {position: match for position, cell in enumerate(row) if (match := vocabulary.match(cell))}
    if _numbers(row) or 2 * len(matches) < len(_names(row)):
        return set()
    return {position for position, match in matches.items() if match.column.type in ("number", "integer")}


def _refuse_interruption(
    grid: Grid, section: Section, vocabulary: Vocabulary, register: Collection[str]
) -> None:
    """Refuses a heading or an unreadable header, if the rows under it would pass for the table's own."""
    header = section.header
    needed = header.positions(vocabulary, "number", required=True)
    if not needed:
        _refuse_heading_among_outages(grid, section, vocabulary, register)
        return
    lines_of_text = {line.number for line in section.below}
    data_follows = False
    for at in reversed(range(header.body, section.stop)):
        row = grid.rows[at]
        ends_in_a_digit = cell_at(row, needed[0])[-1:].isdigit()  # the quick test, which most rows pass
        has_figures = ends_in_a_digit or _may_be_data(row, header, vocabulary)
        if has_figures and grid.first_row + at not in lines_of_text:
            data_follows = True
        elif data_follows and (heading := _heading(row, at == header.body, header, vocabulary)):
            line = line_at(grid, at)
            if not vocabulary.mapping.passes_over_text(line.text):
                raise _second_table(
                    f"{heading[:80]!r} starts a second table, or is a second header", line, vocabulary
                )


def _refuse_heading_among_outages(
    grid: Grid, section: Section, vocabulary: Vocabulary, register: Collection[str]
) -> None:
    """Refuses a line such as `Cancelled`. To reject it alone would leave the rows under it in force."""
    if "element" not in section.header.present:
        return
    lines = [line for at in range(section.header.body, section.stop) if (line := line_at(grid, at)).cells]
    for line, following in pairwise(lines):
        is_a_heading = len(line.cells) == 1 and may_narrow(line.text) and not mentions(line.text, register)
        if (
            is_a_heading
            and mentions(following.text, register)
            and not vocabulary.mapping.passes_over_text(line.text)
        ):
            raise _second_table(f"{line.text[:80]!r} starts a second table", line, vocabulary)


def _second_table(cause: str, line: Line, vocabulary: Vocabulary) -> FileFaultError:
    advice = vocabulary.mapping.advice_for_text(line.text)
    return FileFaultError("second_table", f"{cause}. {_ONE_TABLE}{advice}", line.number)


def _heading(row: Row, is_first: bool, header: Header, vocabulary: Vocabulary) -> str | None:
    """The first cell of a row with no numbers, if that row is a header or may narrow those below."""
    filled = [position for position, cell in enumerate(row) if clean(cell)]
    if not filled:
        return None
    opening = row[filled[0]]
    names_needed = 2 if is_first else 1
    if len(filled) > 1 and vocabulary.recognise(row) >= names_needed:
        return clean(opening)
    of_days = {*header.positions(vocabulary, "time", "date"), header.places.get(("weekday", None))}
    is_its_own_date = filled[0] in of_days and len(filled) > 1
    return clean(opening) if may_narrow(opening) and not is_its_own_date else None


def _refuse_unlike(grid: Grid, section: Section, first: Section, vocabulary: Vocabulary, table: str) -> None:
    """Refuses a later table if anything says that it is not simply more of the first."""
    header = section.header
    rows = grid.rows[header.body : section.stop]
    names = {_cell(row, position) for position in header.positions(vocabulary, "name") for row in rows}
    known = {table, *(line.text for line in first.above), *names}
    titles = section.above if any(map(any, rows)) else []
    for line in titles:
        if not adds_nothing(line.text, known) and not vocabulary.mapping.passes_over_text(line.text):
            cause = f"A second table, with its own header, is titled {line.text[:80]!r}"
            raise _second_table(cause, line, vocabulary)
    for each in (first.header, header):
        if any(looks_numeric(each.cells[p]) for p in each.unknown) and each.cells != first.header.cells:
            message = f"A second header lies beside the rows of another table. {_ONE_TABLE}"
            raise FileFaultError("second_table", message, grid.first_row + each.index)
