"""Reads a header row: which column each of its cells means."""

import re
from dataclasses import dataclass, field, replace

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, cell_at, clean
from mce_pipeline.intake.reading.layout.header_advice import advice_for_missing
from mce_pipeline.intake.reading.layout.header_notes import refuse_by_note
from mce_pipeline.intake.reading.layout.time_columns import DATE_OF, MAY_BE_A_TIME, names_dates
from mce_pipeline.intake.reading.layout.vocabulary import WIDE_COLUMNS, Match, Vocabulary
from mce_pipeline.intake.reading.mapping import SenderMapping, folded
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.reading.values.units import is_unit
from mce_pipeline.intake.spelling import squash, words_of
from mce_pipeline.market.columns import Column

ACROSS_VALUE = "load_mw"  # what the cells hold where nodes or periods run across the columns
_LAST_RESORT = 1000
_A_PERIOD = re.compile(r"(?:period|tp|p)?[ _]?(\d\d?(?: ?- ?\d\d?)?)", re.ASCII | re.IGNORECASE)
_A_BLOCK = re.compile(r"(?:block|band|tranche|step) ?#?(\d\d?)", re.ASCII | re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*?)(?: ?[(\[]([^()\[\]]*)[)\]]| ([kMG]Wh?))", re.DOTALL)


@dataclass
class Header:
    index: int  # of the header in the grid's rows
    body: int  # of the first row below it
    cells: list[str]
    places: dict[tuple[str, int | None], int] = field(default_factory=dict)  # (column, block) -> position
    meant: dict[str, str] = field(default_factory=dict)  # each column's header, or the mapping's for it
    unknown: list[int] = field(default_factory=list)
    across_column: str | None = None  # the column whose values stand in the header: node, period or time
    across: dict[int, str] = field(default_factory=dict)  # those values, by position
    implied: dict[str, str] = field(default_factory=dict)  # what every row has, for a column that it lacks

    @property
    def blocks(self) -> list[int]:
        return sorted({block for _, block in self.places if block is not None})

    @property
    def present(self) -> set[str]:
        """The columns that the table has, in its header or by its layout."""
        named = {name for name, _ in self.places}.union(self.implied)
        if self.blocks:
            return named | {"block"}
        if self.across_column:
            return named | {self.across_column, ACROSS_VALUE}
        return named

    @property
    def written(self) -> dict[str, str]:
        """Each column's header as the file has it."""
        return {name: self.cells[position] for (name, _), position in self.places.items()}

    def positions(self, vocabulary: Vocabulary, *types: str, required: bool = False) -> list[int]:
        """Where the columns of some types stand, or of any. Only the first numbered pair is required."""
        columns = [column for column in vocabulary.columns if not types or column.type in types]
        blocks = self.blocks
        if required:
            columns = [column for column in columns if column.required]
            blocks = blocks[:1]
        names = {column.name for column in columns}
        placed = [
            at for (name, block), at in self.places.items() if name in names and block in (None, *blocks)
        ]
        return [*placed, *self.across] if ACROSS_VALUE in names else placed


def read_header(grid: Grid, index: int, vocabulary: Vocabulary) -> Header:
    """Reads a row as a header. Raises FileFaultError where a column is missing, or in the wrong unit."""
    header = _placed(grid, index, vocabulary)
    header.implied = {name: value for name, value in vocabulary.implied.items() if name not in header.present}
    _refuse_incomplete(grid, header, vocabulary)
    return header


def read_across(grid: Grid, index: int, vocabulary: Vocabulary) -> Header | None:
    """The row as the header of demand with a column for each node, or for each period, if it can be one."""
    value = vocabulary.match(ACROSS_VALUE)
    if value is None or not vocabulary.by_period or vocabulary.suffices(grid.rows[index]):
        return None
    header = _placed(grid, index, vocabulary)
    by_node = "node" in header.present
    by_time = bool(header.present & {"period", "time", "from"})
    named = {at: _label_and_unit(header.cells[at]) for at in header.unknown}
    labels = {at: label for at, (label, _) in named.items() if not vocabulary.passes_over(header.cells[at])}
    if by_node and not by_time:
        periods = {at: found[1] for at, label in labels.items() if (found := _A_PERIOD.fullmatch(label))}
        times = {at: label for at, label in labels.items() if re.search(r"\d:\d\d", label)}
        column = "period" if len(periods) >= len(times) else "time"
        labels = periods if column == "period" else times
    elif by_time and not by_node:
        column = "node"
    else:
        return None
    if len(labels) < 2:
        return None
    for at in labels:
        match = Match(value.column, None, named[at][1])
        refuse_by_note(match, header.cells[at], grid.first_row + index, SenderMapping())
    header.across_column = column
    header.across = labels
    header.unknown = [at for at in header.unknown if at not in labels]
    return header


def _label_and_unit(cell: str) -> tuple[str, tuple[str, ...]]:
    found = _WITH_UNIT.fullmatch(cell)
    if found is None:
        return cell, ()
    unit = found[2] or found[3] or ""
    return (found[1], (unit,)) if is_unit(unit) else (cell, ())


def _placed(grid: Grid, index: int, vocabulary: Vocabulary) -> Header:
    """Gives each cell its column. A fallback gives way to a better header for the same column."""
    header = _with_units_row(grid, index)
    _add_block_numbers(grid, header, vocabulary)
    matches = {}
    for position, cell in enumerate(header.cells):
        match = _match(grid, header, position, vocabulary)
        if match:
            matches[position] = match
        elif cell:
            header.unknown.append(position)
    for bound, name in DATE_OF.items():
        if (dated := _date_of(bound, matches, header.cells)) is not None:
            matches[dated] = replace(matches[dated], column=Column(name, "date"))
    for position, match in sorted(matches.items(), key=lambda item: item[1].rank):
        if match.rank and match.column.name in header.present:
            header.unknown.append(position)
        else:
            _place(header, position, match, grid.first_row + index, vocabulary.mapping)
    header.unknown.sort()
    return header


def _date_of(bound: str, matches: dict[int, Match], cells: list[str]) -> int | None:
    """Finds `Start date` where it stands beside `Start time`."""
    names = {at: match.meant or cells[at] for at, match in matches.items() if match.column.name == bound}
    dates = [at for at, name in names.items() if names_dates(name)]
    stems = {frozenset(words_of(name.partition("(")[0])) - {"date", "time"} for name in names.values()}
    is_a_pair = len(names) == 2 and len(dates) == 1 and len(stems) == 1
    return dates[0] if is_a_pair else None


def _add_block_numbers(grid: Grid, header: Header, vocabulary: Vocabulary) -> None:
    """Numbers the pairs of `Price` and `MW` by the row above, where `Band 1` stands over each pair."""
    above = [clean(cell) for cell in grid.rows[header.index - 1]] if header.index else []
    labels = {at: found[1] for at, cell in enumerate(above) if (found := _A_BLOCK.fullmatch(cell))}
    pairs: dict[int, list[int]] = {at: [] for at in labels}
    for position, cell in enumerate(header.cells):
        match = vocabulary.match(cell)
        if match and match.block is None and match.column.name in WIDE_COLUMNS:
            over_it = position if position in labels else position - 1
            if over_it not in labels:
                return
            pairs[over_it].append(position)
    for at, positions in pairs.items():
        for position in positions:
            header.cells[position] = f"Block {labels[at]} {header.cells[position]}"


def _match(grid: Grid, header: Header, position: int, vocabulary: Vocabulary) -> Match | None:
    """Matches a header's cell. The values under `Day`, `From` and `To` say what those mean."""
    cell = header.cells[position]
    name = squash(cell)
    if name not in ("day", "from", "to") or not vocabulary.by_period or vocabulary.mapping.headers_for(cell):
        return vocabulary.match(cell)
    below = grid.rows[header.body : header.body + HEADER_SEARCH_ROWS]
    values = list(filter(None, (clean(cell_at(row, position)) for row in below)))
    if name == "day":
        return _match_day(values, vocabulary)
    if values and not any(map(MAY_BE_A_TIME.search, values)):
        return None
    return vocabulary.match(cell)


def _match_day(values: list[str], vocabulary: Vocabulary) -> Match | None:
    """`Day` is a date in some files, a weekday in EMC's, and a day of the month in others."""
    dated = any(map(parse_time, values))
    if values and not dated and all(map(str.isdigit, values)):
        return None
    match = vocabulary.match("trading_date" if dated else "weekday")
    return Match(match.column, None, (), rank=_LAST_RESORT) if match else None


def _with_units_row(grid: Grid, index: int) -> Header:
    """Starts a header, and adds to its names any units that stand in a row of their own under them."""
    cells = [clean(cell) for cell in grid.rows[index]]
    next_row = grid.rows[index + 1] if index + 1 < len(grid.rows) else ()
    below = [clean(cell).strip("()[]") for cell in next_row]
    units = [cell for cell in below if cell.strip("-")]
    # Short names such as C or S are nodes more often than they are cents or seconds.
    has_a_sure_unit = re.search(r"[kmg]w|[$%]", " ".join(units), re.IGNORECASE)
    is_one_column = len(units) <= 1 and len(cells) <= 1
    if not has_a_sure_unit or is_one_column or not all(map(is_unit, units)):
        return Header(index, index + 1, cells)
    for position, unit in enumerate(below[: len(cells)]):
        if unit in units:
            cells[position] += f" ({unit})"
    return Header(index, index + 2, cells)


def _place(header: Header, position: int, match: Match, row: int, mapping: SenderMapping) -> None:
    cell = header.cells[position]
    column = match.column
    refuse_by_note(match, cell, row, mapping)
    header.meant[column.name] = match.meant or cell
    first = header.places.setdefault((column.name, match.block), position)
    if first != position:
        message = f"Both {header.cells[first]!r} and {cell!r} mean {column.name}. Keep one"
        if folded(cell) != folded(header.cells[first]):
            message += mapping.advice_for_column(cell)
        raise FileFaultError("duplicate_column", message, row, cell)


def _refuse_incomplete(grid: Grid, header: Header, vocabulary: Vocabulary) -> None:
    row = grid.first_row + header.index
    missing = [c.name for c in vocabulary.columns if c.required and c.name not in header.present]
    missing += [
        f"{name.removesuffix('_mw')}_{block}"
        for block in header.blocks
        for name in WIDE_COLUMNS
        if (name, block) not in header.places
    ]
    if missing:
        hints = advice_for_missing(missing, grid, header.index, header.unknown, vocabulary)
        raise FileFaultError(
            "missing_column", f"There is no column {', '.join(missing)}{hints}", row, missing[0]
        )
    if header.blocks and any((name, None) in header.places for name in ("block", *WIDE_COLUMNS)):
        message = "It has both numbered columns (price_1) and block, price or quantity_mw. Use one layout"
        raise FileFaultError("mixed_layouts", message, row)
