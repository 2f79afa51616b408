"""Reads a header row: which column each of its cells means."""

import re
from dataclasses import dataclass, field

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, clean
from mce_pipeline.intake.reading.layout.time_columns import MAY_BE_A_TIME
from mce_pipeline.intake.reading.layout.vocabulary import REMARKS, WIDE_COLUMNS, Match, Vocabulary
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.reading.values.units import is_unit, suits
from mce_pipeline.intake.spelling import closest, squash

ACROSS_VALUE = "load_mw"  # what the cells hold where nodes or periods run across the columns
_LAST_RESORT = 1000
_A_PERIOD = re.compile(r"(?:period|tp|p)?[ _]?(\d\d?(?: ?- ?\d\d?)?)", re.ASCII | re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*?)(?: ?[(\[]([^()\[\]]*)[)\]]| ([kMG]Wh?))", re.DOTALL)


@dataclass
class Header:
    index: int  # of the header in the grid's rows
    body: int  # of the first row below it
    cells: list[str]
    places: dict[tuple[str, int | None], int] = field(default_factory=dict)  # (column, block) -> position
    unknown: list[int] = field(default_factory=list)
    across_column: str | None = None  # the column whose values stand in the header: node, period or time
    across: dict[int, str] = field(default_factory=dict)  # those values, by position

    @property
    def blocks(self) -> list[int]:
        return sorted({block for _, block in self.places if block is not None})

    @property
    def present(self) -> set[str]:
        implied = (
            {"block"} if self.blocks else {self.across_column, ACROSS_VALUE} if self.across_column else set()
        )
        return {name for name, _ in self.places} | implied

    @property
    def written(self) -> dict[str, str]:
        """Each column's header as the file has it."""
        return {name: self.cells[position] for (name, _), position in self.places.items()}

    def positions(self, vocabulary: Vocabulary, *types: str, required: bool = False) -> list[int]:
        """Of the columns of some types, or of any. Of numbered columns, only the first pair is required."""
        names = {
            c.name for c in vocabulary.columns if c.type in (types or [c.type]) and c.required >= required
        }
        blocks = [None, *self.blocks[: 1 if required else None]]
        across = list(self.across) if ACROSS_VALUE in names else []
        return [at for (name, block), at in self.places.items() if name in names and block in blocks] + across


def read_header(grid: Grid, index: int, vocabulary: Vocabulary) -> Header:
    """Raises FileFaultError where reading on would drop a column, or take it in the wrong unit."""
    header = _placed(grid, index, vocabulary)
    _refuse_incomplete(header, vocabulary, grid.first_row + index)
    return header


def read_across(grid: Grid, index: int, vocabulary: Vocabulary) -> Header | None:
    """The row as the header of demand with a column for each node, or for each period, if it can be one."""
    value = vocabulary.match(ACROSS_VALUE)
    if value is None or not vocabulary.by_period or vocabulary.suffices(grid.rows[index]):
        return None
    header = _placed(grid, index, vocabulary)
    by_node, by_time = "node" in header.present, bool(header.present & {"period", "time", "from"})
    named = {at: _label_and_unit(header.cells[at]) for at in header.unknown}
    labels = {at: label for at, (label, _) in named.items() if squash(label) not in REMARKS}
    if by_node and not by_time:
        periods = {at: found[1] for at, label in labels.items() if (found := _A_PERIOD.fullmatch(label))}
        times = {at: label for at, label in labels.items() if re.search(r"\d:\d\d", label)}
        column, labels = ("period", periods) if len(periods) >= len(times) else ("time", times)
    elif by_time and not by_node:
        column = "node"
    else:
        return None
    if len(labels) < 2:
        return None
    for at in labels:
        _refuse_other_unit(Match(value.column, None, named[at][1]), header.cells[at], grid.first_row + index)
    header.across_column, header.across = column, labels
    header.unknown = [at for at in header.unknown if at not in labels]
    return header


def _label_and_unit(cell: str) -> tuple[str, tuple[str, ...]]:
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], (unit,)) if found and is_unit(unit := found[2] or found[3] or "") else (cell, ())


def _placed(grid: Grid, index: int, vocabulary: Vocabulary) -> Header:
    header = _with_units_row(grid, index)
    matches = {at: _match(grid, header, at, vocabulary) for at, cell in enumerate(header.cells) if cell}
    for position in sorted(matches, key=lambda at: match.rank if (match := matches[at]) else 0):
        match = matches[position]
        if match and not (match.rank and match.column.name in header.present):
            _place(header, position, match, grid.first_row + index)
        else:
            header.unknown.append(position)
    header.unknown.sort()
    return header


def _match(grid: Grid, header: Header, position: int, vocabulary: Vocabulary) -> Match | None:
    """`Day` is a date in some files, and a weekday in EMC's."""
    name = squash(header.cells[position])
    if name not in ("day", "from", "to") or not vocabulary.by_period:
        return vocabulary.match(header.cells[position])
    below = grid.rows[header.body : header.body + HEADER_SEARCH_ROWS]
    values = [text for row in below for cell in row[position : position + 1] if (text := clean(cell))]
    if name != "day":
        return (
            vocabulary.match(header.cells[position])
            if not values or any(map(MAY_BE_A_TIME.search, values))
            else None
        )
    if values and all(map(str.isdigit, values)) and not any(map(parse_time, values)):
        return None
    match = vocabulary.match("trading_date" if any(map(parse_time, values)) else "weekday")
    return match and Match(match.column, None, (), rank=_LAST_RESORT)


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


def _refuse_other_unit(match: Match, cell: str, row: int) -> None:
    column = match.column
    for note in match.notes:
        if not suits(note, column):
            ours = column.unit or ("a fraction" if column.type == "number" else "Singapore time, day first")
            message = f"The header says {note}, but {column.name} must be given as {ours}. Convert the values"
            raise FileFaultError("wrong_unit", message, row, cell)


def _place(header: Header, position: int, match: Match, row: int) -> None:
    cell, column = header.cells[position], match.column
    _refuse_other_unit(match, cell, row)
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
