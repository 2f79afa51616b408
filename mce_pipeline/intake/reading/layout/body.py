"""The rows under a header, as columns of text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import RowFault
from mce_pipeline.intake.reading.grid import STRUCK, Grid, Row, cell_at, clean
from mce_pipeline.intake.reading.layout.headers import ACROSS_VALUE, Header
from mce_pipeline.intake.reading.layout.sections import Section
from mce_pipeline.intake.reading.layout.vocabulary import WIDE_COLUMNS, Vocabulary

_CUT_SHORT = (
    "The file ends in the middle of its last row: it was cut short, and more may be missing. Send it again"
)


@dataclass(frozen=True)
class Body:
    """One entry a row, or one for each block, node or period where those run across the columns."""

    numbers: list[int]  # of the rows, as the user sees them
    texts: dict[str, list[str]]  # by column
    overflow: list[str | None]  # the whole row, where it has more cells than the header
    unnamed: list[int]  # positions that hold values under no header
    faults: dict[int, RowFault]  # by entry

    def cleaned(self, name: str) -> list[str]:
        """A column's cells without their outer spaces. They are empty if there is no such column."""
        if name not in self.texts:
            return [""] * len(self.numbers)
        cells = self.texts[name]
        cleaned = {cell: clean(cell) for cell in set(cells)}
        return [cleaned[cell] for cell in cells]

    def with_column(self, name: str, cells: list[str]) -> Self:
        return replace(self, texts={**self.texts, name: cells})

    def only(self, entries: Sequence[int]) -> Self:
        return replace(
            self,
            numbers=[self.numbers[at] for at in entries],
            texts={name: [cells[at] for at in entries] for name, cells in self.texts.items()},
            overflow=[self.overflow[at] for at in entries],
            faults={new: self.faults[at] for new, at in enumerate(entries) if at in self.faults},
        )


class _Spread(NamedTuple):
    """A body, with the positions that each of its entries alone was read from."""

    body: Body
    own_positions: list[tuple[int, ...]]


def read_body(grid: Grid, section: Section, vocabulary: Vocabulary) -> Body:
    """Reads the filled rows under a header, but for its lines of text. Raises FileFaultError."""
    header = section.header
    stop = section.stop
    below = grid.rows[header.body : stop]
    filled = [bool(clean("".join(row))) for row in below]
    first = grid.first_row + header.body
    for line in section.below:
        filled[line.number - first] = False
    numbers = list(compress(range(first, first + len(below)), filled))
    rows = list(compress(below, filled))
    limits.refuse_above(limits.MAX_ROWS, len(rows) * max(len(header.across), 1), "rows")
    limits.refuse_above(limits.MAX_CELLS, len(rows) * (len(header.places) + len(header.unknown)), "cells")
    once = {name: position for (name, block), position in header.places.items() if block is None}
    body = Body(
        numbers,
        texts={name: _column(rows, position) for name, position in once.items()},
        overflow=_overflow(rows, header, vocabulary, grid.delimiter),
        unnamed=_unnamed(rows, header, grid.delimiter),
        faults={},
    )
    body.texts.update({name: [value] * len(rows) for name, value in header.implied.items()})
    ends_the_file = stop == len(grid.rows) and filled[-1:] == [True]
    if grid.open_ended and ends_the_file:
        body.faults.update(_cut_short(body, rows, header, grid.delimiter or ""))
    spread = _spread(body, rows, header)
    if grid.unseen:
        # A participant's name can only refuse a row, so it does no harm unseen.
        shared = [position for name, position in once.items() if name != "participant"]
        spread.body.faults.update(_unseen(grid, header, spread, shared))
    return spread.body


def _column(rows: Sequence[Row], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def _unnamed(rows: Sequence[Row], header: Header, delimiter: str | None) -> list[int]:
    """The positions that hold values under no header."""
    width = len(header.cells) if delimiter else max(map(len, rows), default=0)
    named = {position for position, cell in enumerate(header.cells) if cell}
    if len(named) >= width:
        return []
    filled = {position for row in rows for position, cell in enumerate(row[:width]) if cell.strip()}
    return sorted(filled - named)


def _overflow(
    rows: Sequence[Row], header: Header, vocabulary: Vocabulary, delimiter: str | None
) -> list[str | None]:
    """Each row that has more cells than the header, as an unquoted 1,500 gives it. None for the others."""
    width = len(header.cells)
    lengths = set(map(len, rows))
    if delimiter is None or max(lengths, default=0) <= width:
        return [None] * len(rows)
    # If the last column may be empty, the cell that was pushed out may be empty too.
    last = vocabulary.match(header.cells[-1])
    usual = max(lengths) if last and last.column.required else max(width, min(lengths))
    return [delimiter.join(row) if len(row) > usual or "".join(row[width:]).strip() else None for row in rows]


def _cut_short(body: Body, rows: Sequence[Row], header: Header, delimiter: str) -> dict[int, RowFault]:
    """Refuses a last row that lacks cells which all the others have, or that ends in part of a time."""
    *others, last = rows
    if not others:
        return {}
    usual = min(map(len, [header.cells, *others]))
    lacks_cells = len(last) < usual
    if not (lacks_cells or (len(last) == usual and _ends_in_part_of_a_stamp(last, others, header))):
        return {}
    fault = RowFault("cut_short", None, delimiter.join(last), _CUT_SHORT)
    at = len(others)
    faults = {at: fault}
    # Without the cells that it lost, a later block would not be seen to belong with the one before.
    if "price" in body.texts and body.texts["block"][at].strip() != "1":
        keys = [body.texts[name] for name in ("facility", "period") if name in body.texts]
        if all(key[at - 1].startswith(key[at]) for key in keys):
            faults[at - 1] = fault
    return faults


def _ends_in_part_of_a_stamp(last: Row, others: Sequence[Row], header: Header) -> bool:
    position = len(last) - 1
    if header.places.get(("submitted_at", None)) != position or len(others) < 2:
        return False
    lengths = {len(row[position]) for row in others}
    stamp = last[position]
    ends_in_minutes = stamp[-3:-2] == ":"
    return len(lengths) == 1 and len(stamp) < min(lengths) and not ends_in_minutes


def _unseen(grid: Grid, header: Header, spread: _Spread, shared: list[int]) -> Iterator[tuple[int, RowFault]]:
    """Refuses each entry that has a value which the sender does not see."""
    above = grid.unseen.get(header.index, {})
    voided = {at: "lies under a header that is struck through" for at, how in above.items() if how == STRUCK}
    for at, number in enumerate(spread.body.numbers):
        index = number - grid.first_row
        unseen = {**voided, **grid.unseen.get(index, {})}
        for position in sorted(unseen.keys() & {*shared, *spread.own_positions[at]}):
            if text := clean(cell_at(grid.rows[index], position)):
                message = (
                    f"The value {unseen[position]}, so it may not be meant. Show it plainly, or delete it"
                )
                yield at, RowFault("hidden_content", header.cells[position], text, message)
                break


def _spread(body: Body, rows: Sequence[Row], header: Header) -> _Spread:
    if header.blocks:
        return _one_entry_a_block(body, rows, header)
    if header.across_column:
        return _one_entry_a_column(body, rows, header.across_column, header.across)
    return _Spread(body, [()] * len(rows))


def _one_entry_a_block(wide: Body, rows: Sequence[Row], header: Header) -> _Spread:
    places = {block: tuple(header.places[name, block] for name in WIDE_COLUMNS) for block in header.blocks}
    used: list[tuple[int, int]] = []  # each entry's row and block
    for at, row in enumerate(rows):
        used.extend((at, block) for block in _blocks_given(row, places))
        limits.refuse_above(limits.MAX_ROWS, len(used), "rows")
    body = wide.only([at for at, _ in used])
    for side, name in enumerate(WIDE_COLUMNS):
        body.texts[name] = [cell_at(rows[at], places[block][side]) for at, block in used]
    body.texts["block"] = [str(block) for _, block in used]
    return _Spread(body, [places[block] for _, block in used])


def _blocks_given(row: Row, places: dict[int, tuple[int, ...]]) -> list[int]:
    """The blocks that a wide row fills. A row with none gives the first, so that it is still heard of."""
    pairs = {
        block: clean(cell_at(row, price)) + clean(cell_at(row, quantity))
        for block, (price, quantity) in places.items()
    }
    given = [block for block, pair in pairs.items() if pair]
    while len(given) > 1 and not pairs[given[-1]].strip("0.,$"):
        given.pop()  # unused pairs, padded with zeros
    return given or [min(places)]


def _one_entry_a_column(wide: Body, rows: Sequence[Row], name: str, labels: dict[int, str]) -> _Spread:
    body = wide.only([at for at in range(len(rows)) for _ in labels])
    body.texts[name] = list(labels.values()) * len(rows)
    body.texts[ACROSS_VALUE] = [cell_at(row, position) for row in rows for position in labels]
    own: list[tuple[int, ...]] = [(position,) for position in labels]
    return _Spread(body, own * len(rows))
