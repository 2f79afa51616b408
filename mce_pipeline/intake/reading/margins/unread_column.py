"""A column that was not read, with what it holds beside the rows in use."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mce_pipeline.intake.reading.grid import Grid, cell_at, clean
from mce_pipeline.intake.reading.margins.rows import RowsRead
from mce_pipeline.intake.spelling import words_of


class Cell(NamedTuple):
    text: str
    entry: int  # in the table's body
    to_the_left: str  # the cell beside it, if that is not read either


@dataclass(frozen=True)
class UnreadColumn:
    name: str  # empty if it has no header
    position: int
    cells: list[Cell]  # those that are filled

    @cached_property
    def words(self) -> str:
        return " ".join(words_of(self.name))

    @cached_property
    def values(self) -> set[str]:
        return {cell.text.lower() for cell in self.cells}

    @cached_property
    def distinct(self) -> list[Cell]:
        """The first cell with each text."""
        return list({cell.text: cell for cell in reversed(self.cells)}.values())[::-1]


def unread_columns(grid: Grid, rows: RowsRead) -> Iterator[UnreadColumn]:
    header = rows.header
    positions = {*header.unknown, *rows.body.unnamed}
    if not positions:
        return
    first_entries = {number: at for at, number in reversed(list(enumerate(rows.body.numbers)))}
    in_use = [(at, grid.rows[number - grid.first_row]) for number, at in reversed(first_entries.items())]
    for position in sorted(positions):
        has_unread_neighbour = position - 1 in positions
        cells = [
            Cell(text, at, clean(row[position - 1]) if has_unread_neighbour else "")
            for at, row in in_use
            if (text := clean(cell_at(row, position)))
        ]
        yield UnreadColumn(header.cells[position] if position in header.unknown else "", position, cells)
