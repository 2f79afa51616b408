"""A column that was not read, with what it holds beside the rows in use."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

from mce_pipeline.intake.reading.grid import LONGEST_REMARK, Grid, cell_at, clean
from mce_pipeline.intake.reading.margins.rows import RowsRead
from mce_pipeline.intake.spelling import words_of

# A cell is judged with these of its row.
_JUDGED_BY = ("period", "time", "from", "to", "element", "quantity_mw")


class Cell(NamedTuple):
    text: str
    entry: int  # in the table's body
    to_the_left: str  # the cell beside it, if that is not read either


@dataclass(frozen=True)
class UnreadColumn:
    name: str  # empty if it has no header
    position: int
    cells: list[Cell]  # those that are filled, once for all the rows that are alike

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
    cells_by_entry = [grid.rows[number - grid.first_row] for number in rows.body.numbers]
    beside = list(
        zip(*(rows.body.texts[name] for name in _JUDGED_BY if name in rows.body.texts), strict=True)
    )
    for position in sorted(positions):
        texts = [cell_at(row, position) for row in cells_by_entry]
        first_entries: dict[tuple[str, tuple[str, ...]], int] = {}
        for at, alike in enumerate(zip(texts, beside or repeat(()), strict=False)):
            first_entries.setdefault(alike, at)
        cells = []
        for at in first_entries.values():
            if text := clean(texts[at])[:LONGEST_REMARK]:
                to_the_left = cells_by_entry[at][position - 1] if position - 1 in positions else ""
                cells.append(Cell(text, at, clean(to_the_left)))
        yield UnreadColumn(header.cells[position] if position in header.unknown else "", position, cells)
