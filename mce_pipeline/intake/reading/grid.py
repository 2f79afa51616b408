"""A file's cells as text, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from mce_pipeline.intake.reading.values.times import EPOCH_1900

HEADER_SEARCH_ROWS = 100
LONGEST_REMARK = 2000  # characters of a cell that is not read, in which its meaning is looked for
STRUCK = "is struck through"
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\u00ad]")

_DITTOS = {'"', "''", "\u3003", "\u201c", "\u201d", "\u2033", '-"-', "ditto", "Ditto", "-do-"}

Row = Sequence[str]


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Row]
    first_row: int = 1  # the number that the user sees on rows[0]
    sheet: str | None = None
    delimiter: str | None = None  # None where the format keeps cells apart by itself
    encoding: str | None = None
    open_ended: bool = False  # text with no line end after its last row
    hidden: bool = False  # a hidden sheet, whose rows were not read
    # By index and position, the cells that the sender does not see as values, and why.
    unseen: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    strikes_by_rule: bool = False  # conditional formatting may strike cells through
    epoch: datetime = EPOCH_1900  # from which a number in a column of times counts days

    @property
    def is_blank(self) -> bool:
        return not any("".join(row).strip() for row in self.rows)

    @property
    def content(self) -> tuple[str, ...]:
        """The filled rows as text. It is the same for a sheet and its copy, in whichever format."""
        return tuple("\x1f".join(map(clean, row)).rstrip("\x1f") for row in self.rows if any(row))


def with_dittos_filled(grid: Grid) -> Grid:
    """Replaces each ditto mark by the cell above it. One under an empty cell stays."""
    marked = [at for at, row in enumerate(grid.rows) if at and not _DITTOS.isdisjoint(row)]
    if not marked:
        return grid
    rows = list(grid.rows)
    for at in marked:
        above = rows[at - 1]
        cells = enumerate(rows[at])
        rows[at] = [
            (cell_at(above, position) or cell) if cell in _DITTOS else cell for position, cell in cells
        ]
    return replace(grid, rows=rows)


def cell_at(row: Row, position: int) -> str:
    """The cell, or "" where the row is too short to have it."""
    return row[position] if position < len(row) else ""


def clean(cell: str) -> str:
    """Removes outer spaces, and the differences that nobody can see."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\u00a0", " ").strip()
