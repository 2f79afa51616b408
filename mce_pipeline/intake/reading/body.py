"""The rows under a header, as columns of text."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.grid import Grid, clean
from mce_pipeline.intake.reading.headers import WIDE_COLUMNS, Header, Vocabulary


@dataclass(frozen=True)
class Body:
    numbers: list[int]  # of the rows, as the user sees them
    texts: dict[str, list[str]]  # by column; one entry a block in the wide layout
    overflow: list[str | None]  # the whole row, where it has more cells than the header
    unnamed: list[int]  # positions that hold values under no header


def read_body(grid: Grid, header: Header, vocabulary: Vocabulary) -> Body:
    rows, title = grid.rows[header.body :], grid.rows[header.index]
    # Files joined end to end repeat their header.
    kept = [bool(clean("".join(row))) and row != title for row in rows]
    first = grid.first_row + header.body
    numbers, rows = list(compress(range(first, first + len(rows)), kept)), list(compress(rows, kept))
    limits.refuse_above(limits.MAX_ROWS, len(rows), "rows")
    limits.refuse_above(limits.MAX_CELLS, len(rows) * len(header.cells), "cells")
    cells = {place: _column(rows, position) for place, position in header.places.items()}
    width = len(header.cells) if grid.delimiter else max(map(len, rows), default=0)
    named = {position for position, cell in enumerate(header.cells) if cell}
    unnamed = _filled(rows, width) - named if len(named) < width else set()
    body = Body(
        numbers,
        {name: texts for (name, block), texts in cells.items() if block is None},
        _overflow(rows, header, vocabulary, grid.delimiter),
        sorted(unnamed),
    )
    return _one_row_a_block(body, cells, header.blocks) if header.blocks else body


def _column(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def _filled(rows: Sequence[Sequence[str]], width: int) -> set[int]:
    return {position for row in rows for position, cell in enumerate(row[:width]) if cell.strip()}


def _overflow(
    rows: Sequence[Sequence[str]], header: Header, vocabulary: Vocabulary, delimiter: str | None
) -> list[str | None]:
    """An unquoted 1,500 moves every later cell one place to the right."""
    width, lengths = len(header.cells), set(map(len, rows))
    if delimiter is None or max(lengths, default=0) <= width:
        return [None] * len(rows)
    # If the last column may be empty, the cell that was pushed out may be empty too.
    last = vocabulary.match(header.cells[-1])
    usual = max(lengths) if last and last.column.required else max(width, min(lengths))
    return [delimiter.join(row) if len(row) > usual or "".join(row[width:]).strip() else None for row in rows]


def _one_row_a_block(wide: Body, cells: dict[tuple[str, int | None], list[str]], blocks: list[int]) -> Body:
    price, quantity = WIDE_COLUMNS
    used: list[tuple[int, int]] = []
    for at in range(len(wide.numbers)):
        pairs = {
            block: (clean(cells[price, block][at]), clean(cells[quantity, block][at])) for block in blocks
        }
        given = [block for block, pair in pairs.items() if any(pair)]
        while len(given) > 1 and not "".join(pairs[given[-1]]).strip("0.,$"):
            given.pop()  # unused pairs, padded with zeros
        used.extend(
            (at, block) for block in given or blocks[:1]
        )  # a row with no block must still be heard of
        limits.refuse_above(limits.MAX_ROWS, len(used), "rows")
    texts = {name: [column[at] for at, _ in used] for name, column in wide.texts.items()}
    texts |= {name: [cells[name, block][at] for at, block in used] for name in WIDE_COLUMNS}
    texts["block"] = [str(block) for _, block in used]
    return Body(
        [wide.numbers[at] for at, _ in used], texts, [wide.overflow[at] for at, _ in used], wide.unnamed
    )
