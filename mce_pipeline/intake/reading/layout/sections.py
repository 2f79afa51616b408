"""Divides a sheet into tables. Each filled row is a title, a header or data, or the sheet is refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, clean
from mce_pipeline.intake.reading.layout.headers import Header, read_across, read_header
from mce_pipeline.intake.reading.layout.titles import Title, adds_nothing, may_narrow, refuse_other_scale
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.values.numbers import looks_numeric

_DIGIT = re.compile(r"\d")
_ONE_TABLE = "Keep one table on each sheet, with its header on top"
Row = Sequence[str]


@dataclass(frozen=True)
class Section:
    titles: list[Title]
    header: Header
    stop: int  # the index after its last row


def find_sections(grid: Grid, vocabulary: Vocabulary, table: str = "") -> list[Section]:
    """Raises FileFaultError."""
    headers = _headers(grid, vocabulary)
    starts = [0]
    for above, header in pairwise(headers):
        start = header.index
        while start > above.body and not _may_be_data(grid.rows[start - 1], above, vocabulary):
            start -= 1
        starts.append(start)
    sections = [
        Section(_titles(grid, start, header.index), header, stop)
        for header, start, stop in zip(headers, starts, [*starts[1:], len(grid.rows)], strict=True)
    ]
    _refuse_data_above(grid, headers[0], vocabulary)
    for section in sections:
        refuse_other_scale(section.titles)
        _refuse_interruption(grid, section, vocabulary)
    for section in sections[1:]:
        _refuse_unlike(grid, section, sections[0], vocabulary, table)
    return sections


def _headers(grid: Grid, vocabulary: Vocabulary) -> list[Header]:
    known = set(filter(vocabulary.match, set(chain.from_iterable(grid.rows))))
    scores = {at: vocabulary.recognise(row) for at, row in enumerate(grid.rows) if not known.isdisjoint(row)}
    near = [at for at in scores if at < HEADER_SEARCH_ROWS]
    if not near:
        expected = ", ".join(column.name for column in vocabulary.columns if column.required)
        opening = next((", ".join(row) for row in grid.rows if any(row)), "")[:80]
        message = f"There is no header row with the columns {expected}. It begins {opening!r}"
        raise FileFaultError("no_header", message)
    whole = {at for at, score in scores.items() if score > 1 and vocabulary.suffices(grid.rows[at])}
    best = max(near, key=lambda at: (at in whole, scores[at]))
    across = (
        None
        if best in whole
        else next(filter(None, (read_across(grid, at, vocabulary) for at in near)), None)
    )
    main = across or read_header(grid, best, vocabulary)
    same = _names(grid.rows[main.index])
    found = [at for at in scores if at in whole or _names(grid.rows[at]) == same]
    needs_number = any(c.required and c.type == "number" for c in vocabulary.columns)
    # A title such as "Demand, Date" has no numbers under it.
    while (
        needs_number and found[0] < main.index and not any(map(_numbers, grid.rows[found[0] + 1 : found[1]]))
    ):
        del found[0]
    return [
        (None if at in whole else across and read_across(grid, at, vocabulary))
        or read_header(grid, at, vocabulary)
        for at in found
    ]


def _names(row: Row) -> list[str]:
    return [name for cell in row if (name := clean(cell).lower())]


def _numbers(row: Row) -> list[int]:
    return [position for position, cell in enumerate(row) if looks_numeric(cell)]


def _cell(row: Row, position: int) -> str:
    return clean(row[position]) if position < len(row) else ""


def _titles(grid: Grid, start: int, stop: int) -> list[Title]:
    return [
        (grid.first_row + at, text)
        for at in range(start, stop)
        for cell in grid.rows[at]
        if (text := clean(cell))
    ]


def _may_be_data(row: Row, header: Header, vocabulary: Vocabulary) -> bool:
    if not header.positions(vocabulary, "number", required=True):
        return any(map(clean, row))
    return any(looks_numeric(_cell(row, at)) for at in header.positions(vocabulary, "number", "integer"))


def _refuse_data_above(grid: Grid, header: Header, vocabulary: Vocabulary) -> None:
    """As when a sheet is sorted with its header, or an upper table's header is misspelt."""
    numeric, needed = (
        header.positions(vocabulary, "number", "integer"),
        header.positions(vocabulary, required=True),
    )
    headed: set[int] = set()
    only_figures = 0
    for at, row in enumerate(grid.rows[: header.index]):
        filled, numbers = _names(row), set(_numbers(row))
        typed = [position for position in numeric if _cell(row, position)]
        fits = all(_cell(row, p) and not _cell(row, p).endswith(":") for p in needed) and bool(
            numbers & set(typed)
        )
        fits &= (
            all(_DIGIT.match(_cell(row, p)) or p in numbers for p in typed) or len(numbers & set(typed)) > 1
        )
        counts_columns = filled == [str(n + 1) for n in range(len(filled))] and len(filled) > 2
        only_figures += len(filled) == len(numbers) > 1
        if (
            (fits and not counts_columns and not vocabulary.recognise(row))
            or numbers & headed
            or only_figures > 1
        ):
            message = (
                f"This row looks like data, but lies above the header in row {grid.first_row + header.index}"
            )
            raise FileFaultError("second_table", f"{message}. {_ONE_TABLE}", grid.first_row + at)
        if filled:
            matches = {p: match for p, cell in enumerate(row) if (match := vocabulary.match(cell))}
            heads = not numbers and 2 * len(matches) >= len(filled)
            headed = {p for p, m in matches.items() if heads and m.column.type in ("number", "integer")}


def _refuse_interruption(grid: Grid, section: Section, vocabulary: Vocabulary) -> None:
    """A heading, or a header that we cannot read, with rows under it that would pass for the table's own."""
    header = section.header
    needed = header.positions(vocabulary, "number", required=True)
    free = {*header.positions(vocabulary, "time", "date"), header.places.get(("weekday", None))}
    rows, followed = grid.rows, False
    for at in range(section.stop - 1, header.body - 1, -1) if needed else ():
        row = rows[at]
        if (needed[0] < len(row) and row[needed[0]][-1:].isdigit()) or _may_be_data(row, header, vocabulary):
            followed = True
        elif followed and (filled := [p for p, cell in enumerate(row) if clean(cell)]):
            heads = len(filled) > 1 and vocabulary.recognise(row) > (at == header.body)
            if heads or ((filled[0] not in free or len(filled) == 1) and may_narrow(row[filled[0]])):
                message = f"{clean(row[filled[0]])[:80]!r} starts a second table, or is a second header"
                raise FileFaultError("second_table", f"{message}. {_ONE_TABLE}", grid.first_row + at)


def _refuse_unlike(grid: Grid, section: Section, first: Section, vocabulary: Vocabulary, table: str) -> None:
    """A later table is read as more of the first only if nothing says that it is something else."""
    header = section.header
    rows, names = grid.rows[header.body : section.stop], header.positions(vocabulary, "name")
    known = {table, *(text for _, text in first.titles), *(_cell(row, p) for row in rows for p in names)}
    for row, text in section.titles if any(map(any, rows)) else ():
        if not adds_nothing(text, known):
            message = f"A second table, with its own header, is titled {text[:80]!r}. {_ONE_TABLE}"
            raise FileFaultError("second_table", message, row)
    for each in (first.header, header):
        if any(looks_numeric(each.cells[p]) for p in each.unknown) and each.cells != first.header.cells:
            message = f"A second header lies beside the rows of another table. {_ONE_TABLE}"
            raise FileFaultError("second_table", message, grid.first_row + each.index)
