"""A sheet while it is being read, in any of the formats. Rows and columns count from 0."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from openpyxl.utils.cell import column_index_from_string

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat
from mce_pipeline.intake.reading.grid import Grid, cell_at
from mce_pipeline.intake.reading.values.times import EPOCH_1900

LAST_ROW = 2**20 - 1
LAST_COLUMN = 2**14 - 1
_IN_HIDDEN_ROW = "is in a hidden row"


@lru_cache(maxsize=LAST_COLUMN)
def column_position(letters: str | bytes) -> int:
    """0 for A, and 26 for AA."""
    return column_index_from_string(letters if isinstance(letters, str) else letters.decode()) - 1


class Text(NamedTuple):
    letters: str
    partly_struck: bool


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
        """Counts cells toward the limit. One far-off value stands for all the cells before it in its row."""
        self.cells += cells
        limits.refuse_above(limits.MAX_CELLS, self.cells, "cells")


@dataclass(frozen=True)
class Filter:
    """An AutoFilter that is switched on."""

    area: Area  # with its header
    kept: Mapping[int, set[str]] | None = None  # by column, where it only picks values from lists

    def may_hide(self, number: int, row: list[str]) -> bool:
        if not self.area.top < number <= self.area.bottom:
            return False
        if self.kept is None:
            return True
        return any(cell_at(row, position) not in values for position, values in self.kept.items())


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
        """Sets a whole row, whose values are all plainly shown."""
        if texts:
            self._set(row, 0, "")
            self.book.spend(len(texts) - 1)
            self.rows[row] = texts

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_columns.update(range(max(first, 0), min(last, LAST_COLUMN) + 1))

    def grid(self) -> Grid:
        if self.hidden_rows or self.hidden_columns:
            self._mark_hidden()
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

    def _mark_hidden(self) -> None:
        for number, row in self.rows.items():
            by_hand = number in self.hidden_rows and not any(f.may_hide(number, row) for f in self.filters)
            for position, text in enumerate(row):
                if text and by_hand:
                    self.unseen[number][position] = _IN_HIDDEN_ROW
                elif text and position in self.hidden_columns:
                    self.unseen[number][position] = "is in a hidden column"

    def _spread(self, area: Area) -> None:
        """Repeats a merged value down its first column. A merge across columns is a title or a note."""
        text = cell_at(self.rows.get(area.top, []), area.left)
        how = self.unseen.get(area.top, {}).get(area.left)
        span = range(area.top, area.bottom + 1)
        numbers = span if len(span) < len(self.rows) else self.rows
        self.book.spend(len(numbers))
        for number in numbers:
            if number not in span or number not in self.rows:
                continue
            covered = self.rows[number][area.left + 1 : area.right + 1]
            for position, cell in enumerate(covered, start=area.left + 1):
                if cell:
                    self.unseen[number][position] = "is hidden under a merged cell"
            if number > area.top:
                self._set(number, area.left, text)
                if how and how != _IN_HIDDEN_ROW:
                    self.unseen[number][area.left] = how
