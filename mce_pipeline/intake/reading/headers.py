"""Finds the header row, and which column each of its cells means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, clean
from mce_pipeline.intake.reading.units import OTHER_SCALE, is_unit, suits
from mce_pipeline.intake.spelling import closest, squash
from mce_pipeline.market.columns import Column

WIDE_COLUMNS = ("price", "quantity_mw")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(r"_(?:mw_per_min|mwh?|pu|deg|s)$")
_BLOCK_NUMBER = re.compile(r"(?:block|band)?[ _#]*(\d{1,4})", re.ASCII | re.IGNORECASE)
_A_WORD = re.compile(r"[^\W\d_]{2}")
_LONGEST_HEADER = 120
# Without these columns a row applies more widely than was meant, so a header such as `Start period`,
# `Hour` or `Bus` is not passed over.
_KINDRED = {
    **dict.fromkeys(("hour", "interval", "slot", "tp"), "period"),
    **dict.fromkeys(("time", "timestamp", "sent", "received"), "submittedat"),
    "bus": "node",
}


@dataclass(frozen=True)
class Match:
    column: Column
    block: int | None  # in the wide layout
    notes: tuple[str, ...]  # units, and whatever else stood in brackets


@dataclass
class Header:
    index: int  # of the header in the grid's rows
    body: int  # of the first row below it
    cells: list[str]
    places: dict[tuple[str, int | None], int] = field(default_factory=dict)  # (column, block) -> position
    unknown: list[int] = field(default_factory=list)

    @property
    def blocks(self) -> list[int]:
        return sorted({block for _, block in self.places if block is not None})

    @property
    def present(self) -> set[str]:
        return {name for name, _ in self.places} | ({"block"} if self.blocks else set())


class Vocabulary:
    """The headers by which a table's columns may be known."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._wide = {"block", *WIDE_COLUMNS} <= {column.name for column in columns}
        self._seen: dict[str, Match | None] = {}
        self._known = {squash(name): column for column in columns for name in _other_names(column)}
        self._known |= {squash(column.name): column for column in columns}

    def recognise(self, row: Sequence[str]) -> int:
        return len({(m.column.name, m.block) for m in map(self.match, row) if m})

    def match(self, cell: str) -> Match | None:
        if not _A_WORD.search(cell):
            return None
        if cell not in self._seen:
            self._seen[cell] = self._match(clean(cell)) if len(cell) <= _LONGEST_HEADER else None
        return self._seen[cell]

    def probably_meant(self, cell: str, header: Header) -> Column | None:
        """The column, of those that the header lacks, that an unknown cell resembles."""
        name = _BRACKETS.sub("", cell)
        wanted = set(WIDE_COLUMNS) if header.blocks and _BLOCK_NUMBER.search(name) else set()
        lacking = {k: c for k, c in self._known.items() if c.name in wanted or c.name not in header.present}
        stem = squash(name).rstrip("0123456789")
        begun = (known for known in lacking if len(stem) > 3 and known.startswith(stem))
        words = (_KINDRED.get(word, word) for word in re.findall(r"[a-z]+", name.lower()))
        named = (word for word in words if word in lacking and word in _KINDRED.values())
        meant = closest(stem, lacking) or next(begun, None) or next(named, None)
        return lacking[meant] if meant else None

    def _match(self, cell: str) -> Match | None:
        notes = tuple(filter(None, map(str.strip, _BRACKETS.findall(cell))))
        name = _BRACKETS.sub(" ", cell)
        if found := self._named(name):
            return Match(found[0], None, notes + found[1])
        if self._wide and (number := _BLOCK_NUMBER.search(name)):
            found = self._named(f"{name[: number.start()]} {name[number.end() :]}")
            if found and found[0].name in WIDE_COLUMNS:
                return Match(found[0], int(number[1]), notes + found[1])
        return None

    def _named(self, name: str) -> tuple[Column, tuple[str, ...]] | None:
        """The column, and the unit that follows its name, as in `quantity_kw` or `Price $/MWh`."""
        for gap in re.finditer(r"[\s_,/-]+|(?<=[a-z])(?=[A-Z$%])|(?<=[a-z])(?=k[wW])", name):
            column, unit = self._known.get(squash(name[: gap.start()])), name[gap.end() :].strip()
            if column and is_unit(unit):
                return column, (unit,)
        column = self._known.get(squash(name))
        return (column, ()) if column else None


def _other_names(column: Column) -> list[str]:
    names = [_UNIT_SUFFIX.sub("", column.name), *column.aliases]
    return names + [f"{name} {column.unit}" for name in names if column.unit]


def find_header(grid: Grid, vocabulary: Vocabulary) -> Header:
    """Raises FileFaultError where reading on would drop a column, or take it in the wrong unit."""
    scores = [vocabulary.recognise(row) for row in grid.rows[:HEADER_SEARCH_ROWS]]
    if not any(scores):
        expected = ", ".join(column.name for column in vocabulary.columns if column.required)
        opening = next((", ".join(row) for row in grid.rows if any(row)), "")[:80]
        message = f"There is no header row with the columns {expected}. It begins {opening!r}"
        raise FileFaultError("no_header", message)
    index = scores.index(max(scores))
    _refuse_other_scale(grid, index)
    header = _with_units_row(grid, index)
    row = grid.first_row + index
    for position, cell in enumerate(header.cells):
        if match := vocabulary.match(cell):
            _place(header, position, match, row)
        elif cell:
            header.unknown.append(position)
    _refuse_incomplete(header, vocabulary, row)
    return header


def _refuse_other_scale(grid: Grid, index: int) -> None:
    for number, title in enumerate(grid.rows[:index], start=grid.first_row):
        if found := OTHER_SCALE.search(" ".join(title)):
            message = f"The title speaks of {found[0]}, but quantities must be in MW and prices in $/MWh"
            raise FileFaultError("wrong_unit", message, row=number)


def _with_units_row(grid: Grid, index: int) -> Header:
    """Units may stand in a row of their own, under the names."""
    cells = [clean(cell) for cell in grid.rows[index]]
    below = [clean(cell).strip("()[]") for row in grid.rows[index + 1 : index + 2] for cell in row]
    units = [cell for cell in below if cell.strip("-")]
    # Short names such as C or S are nodes more often than they are cents or seconds.
    if not (
        all(map(is_unit, units))
        and re.search(r"[kmg]w|[$%]", " ".join(units), re.IGNORECASE)
        and (len(units) > 1 or len(cells) > 1)
    ):
        return Header(index, index + 1, cells)
    for position, unit in enumerate(below[: len(cells)]):
        cells[position] += f" ({unit})" if unit in units else ""
    return Header(index, index + 2, cells)


def _place(header: Header, position: int, match: Match, row: int) -> None:
    cell, column = header.cells[position], match.column
    for note in match.notes:
        if not suits(note, column):
            ours = column.unit or ("a fraction" if column.type == "number" else "Singapore time, day first")
            message = f"The header says {note}, but {column.name} must be given as {ours}. Convert the values"
            raise FileFaultError("wrong_unit", message, row, cell)
    first = header.places.setdefault((column.name, match.block), position)
    if first != position:
        message = f"Both {header.cells[first]!r} and {cell!r} mean {column.name}. Keep one"
        raise FileFaultError("duplicate_column", message, row, cell)


def _refuse_incomplete(header: Header, vocabulary: Vocabulary, row: int) -> None:
    missing = [c.name for c in vocabulary.columns if c.required and c.name not in header.present]
    missing += [
        f"{name.removesuffix('_mw')}_{block}"
        for block in header.blocks
        for name in WIDE_COLUMNS
        if (name, block) not in header.places
    ]
    if missing:
        strangers = [header.cells[position] for position in header.unknown]
        guesses = [(name, closest(name, strangers, cutoff=0.6)) for name in missing]
        hints = "".join(f". {cell!r} was probably meant as {name}" for name, cell in guesses if cell)
        raise FileFaultError(
            "missing_column", f"There is no column {', '.join(missing)}{hints}", row, missing[0]
        )
    if header.blocks and any((name, None) in header.places for name in ("block", *WIDE_COLUMNS)):
        message = "It has both numbered columns (price_1) and block, price or quantity_mw. Use one layout"
        raise FileFaultError("mixed_layouts", message, row)
