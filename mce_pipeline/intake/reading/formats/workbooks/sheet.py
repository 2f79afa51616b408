"""A sheet while it is being read, in any of the formats. Rows and columns count from 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values.times import EPOCH_1900

LAST_ROW, LAST_COLUMN = 2**20 - 1, 2**14 - 1


class Area(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Book:
    """What a workbook's sheets share."""

    epoch: datetime = EPOCH_1900
    cells: int = 0

    def spend(self, cells: int) -> None:
        """One far-off value stands for all the cells before it in its row."""
        self.cells += cells
        limits.refuse_above(limits.MAX_CELLS, self.cells, "cells")


@dataclass(frozen=True)
class Filter:
    """One that is switched on."""

    area: Area  # with its header
    kept: Mapping[int, set[str]] | None = None  # by column, where it only picks values from lists

    def may_hide(self, number: int, row: list[str]) -> bool:
        if not self.area.top < number <= self.area.bottom:
            return False
        return self.kept is None or any("".join(row[c : c + 1]) not in kept for c, kept in self.kept.items())


@dataclass
class Sheet:
    name: str
    book: Book
    rows: dict[int, list[str]] = field(default_factory=dict)  # only those that hold a value
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    filters: list[Filter] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    unseen: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    strikes_by_rule: bool = False

    def put(self, row: int, column: int, value: str | float, look: CellFormat, struck: bool = False) -> None:
        if text := look.text(value, self.book.epoch):
            self._set(row, column, text)
            if how := look.unseen(struck):
                self.unseen[row][column] = how

    def put_row(self, row: int, texts: list[str]) -> None:
        """Values that are all plainly shown."""
        if texts:
            self._set(row, 0, "")
            self.book.spend(len(texts) - 1)
            self.rows[row] = texts

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(last, LAST_COLUMN) + 1))

    def grid(self) -> Grid:
        for number, position, how in self._hidden():
            self.unseen[number][position] = how
        for area in self.merged:
            self._spread(area)
        rows = [self.rows.get(number, ()) for number in range(max(self.rows, default=-1) + 1)]
        return Grid(
            rows,
            sheet=self.name,
            unseen=dict(self.unseen),
            epoch=self.book.epoch,
            strikes_by_rule=self.strikes_by_rule,
        )

    def _set(self, row: int, column: int, text: str) -> None:
        cells = self.rows.get(row)
        if cells is None:
            if not 0 <= row <= LAST_ROW:
                raise ValueError(f"there is no row {row + 1}")
            limits.refuse_above(limits.MAX_ROWS, len(self.rows), "rows")
            cells = self.rows[row] = []
        if column < len(cells):
            cells[column] = text
            return
        self.book.spend(column + 1 - len(cells))
        cells.extend([""] * (column - len(cells)))
        cells.append(text)

    def _hidden(self) -> Iterator[tuple[int, int, str]]:
        for number, row in self.rows.items() if self.hidden_rows or self.hidden_columns else ():
            hidden = number in self.hidden_rows and not any(f.may_hide(number, row) for f in self.filters)
            for position, text in enumerate(row):
                if text and (hidden or position in self.hidden_columns):
                    yield number, position, f"is in a hidden {'row' if hidden else 'column'}"

    def _spread(self, area: Area) -> None:
        """A merge across columns is a title or a note; only one down a column repeats a value."""
        text = "".join(self.rows.get(area.top, [])[area.left : area.left + 1])
        how = self.unseen.get(area.top, {}).get(area.left)
        span = range(area.top, area.bottom + 1)
        numbers = span if len(span) < len(self.rows) else self.rows
        self.book.spend(len(numbers))
        for number in (n for n in numbers if n in span and n in self.rows):
            covered = self.rows[number][area.left + 1 : area.right + 1]
            for position, cell in enumerate(covered, start=area.left + 1):
                if cell:
                    self.unseen[number][position] = "is hidden under a merged cell"
            if number > area.top:
                self._set(number, area.left, text)
                if how and how != "is in a hidden row":
                    self.unseen[number][area.left] = how
