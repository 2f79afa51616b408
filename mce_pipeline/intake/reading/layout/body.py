"""The rows under a header, as columns of text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import RowFault
from mce_pipeline.intake.reading.grid import STRUCK, Grid, clean
from mce_pipeline.intake.reading.layout.headers import ACROSS_VALUE, Header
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
        """Empty cells, if there is no such column."""
        if name not in self.texts:
            return [""] * len(self.numbers)
        return list(map({cell: clean(cell) for cell in set(self.texts[name])}.__getitem__, self.texts[name]))

    def only(self, entries: Sequence[int]) -> Self:
        return replace(
            self,
            numbers=[self.numbers[at] for at in entries],
            texts={name: [cells[at] for at in entries] for name, cells in self.texts.items()},
            overflow=[self.overflow[at] for at in entries],
            faults={new: self.faults[at] for new, at in enumerate(entries) if at in self.faults},
        )


def read_body(grid: Grid, header: Header, stop: int, vocabulary: Vocabulary) -> Body:
    rows = grid.rows[header.body : stop]
    kept = [bool(clean("".join(row))) for row in rows]
    first = grid.first_row + header.body
    numbers, rows = list(compress(range(first, first + len(rows)), kept)), list(compress(rows, kept))
    limits.refuse_above(limits.MAX_ROWS, len(rows) * max(len(header.across), 1), "rows")
    limits.refuse_above(limits.MAX_CELLS, len(rows) * (len(header.places) + len(header.unknown)), "cells")
    width = len(header.cells) if grid.delimiter else max(map(len, rows), default=0)
    named = {position for position, cell in enumerate(header.cells) if cell}
    unnamed = _filled(rows, width) - named if len(named) < width else set()
    once = {name: position for (name, block), position in header.places.items() if block is None}
    texts = {name: _column(rows, position) for name, position in once.items()}
    body = Body(numbers, texts, _overflow(rows, header, vocabulary, grid.delimiter), sorted(unnamed), {})
    if grid.open_ended and stop == len(grid.rows) and kept[-1:] == [True]:
        body.faults.update(_cut_short(body, rows, header, grid.delimiter or ""))
    own: list[tuple[int, ...]] = [()] * len(rows)
    if header.blocks:
        body, own = _one_entry_a_block(body, rows, header)
    elif header.across_column:
        body, own = _one_entry_a_column(body, rows, header.across_column, header.across)
    if grid.unseen:
        # A participant's name can only refuse a row, so it does no harm unseen.
        shared = [position for name, position in once.items() if name != "participant"]
        body.faults.update(_unseen(grid, header, body.numbers, shared, own))
    return body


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


def _cut_short(
    body: Body, rows: Sequence[Sequence[str]], header: Header, delimiter: str
) -> dict[int, RowFault]:
    """The last row lacks cells that all the others have, or its last cell is the start of a time."""
    *others, last = rows
    usual = min(map(len, [header.cells, *others]))
    lengths = {len(row[len(last) - 1]) for row in others} if len(last) <= usual else set()
    stamped = header.places.get(("submitted_at", None)) == len(last) - 1 and len(lengths) == 1
    part_of_a_time = (
        stamped and len(others) > 1 and len(last[-1]) < min(lengths) and ":" not in last[-1][-3:-2]
    )
    if not others or not (len(last) < usual or part_of_a_time):
        return {}
    fault, at = RowFault("cut_short", None, delimiter.join(last), _CUT_SHORT), len(others)
    faults = {at: fault}
    # Without the cells that it lost, a later block would not be seen to belong with the one before.
    if "price" in body.texts and body.texts["block"][at].strip() != "1":
        keys = [body.texts[name] for name in ("facility", "period") if name in body.texts]
        faults |= {at - 1: fault} if all(key[at - 1].startswith(key[at]) for key in keys) else {}
    return faults


def _unseen(
    grid: Grid, header: Header, numbers: list[int], shared: list[int], own: list[tuple[int, ...]]
) -> Iterator[tuple[int, RowFault]]:
    above = grid.unseen.get(header.index, {})
    voided = {at: "lies under a header that is struck through" for at, how in above.items() if how == STRUCK}
    for at, number in enumerate(numbers):
        index = number - grid.first_row
        unseen = {**voided, **grid.unseen.get(index, {})}
        for position in sorted(unseen.keys() & {*shared, *own[at]}):
            if text := clean("".join(grid.rows[index][position : position + 1])):
                message = (
                    f"The value {unseen[position]}, so it may not be meant. Show it plainly, or delete it"
                )
                yield at, RowFault("hidden_content", header.cells[position], text, message)
                break


def _one_entry_a_block(
    wide: Body, rows: Sequence[Sequence[str]], header: Header
) -> tuple[Body, list[tuple[int, ...]]]:
    """Also gives the positions that each entry alone was read from."""
    blocks = header.blocks
    places = {block: tuple(header.places[name, block] for name in WIDE_COLUMNS) for block in blocks}
    cells = {position: _column(rows, position) for pair in places.values() for position in pair}
    used: list[tuple[int, int]] = []
    for at in range(len(rows)):
        pairs = {
            block: clean(cells[price][at]) + clean(cells[mw][at]) for block, (price, mw) in places.items()
        }
        given = [block for block, pair in pairs.items() if pair]
        while len(given) > 1 and not pairs[given[-1]].strip("0.,$"):
            given.pop()  # unused pairs, padded with zeros
        used.extend(
            (at, block) for block in given or blocks[:1]
        )  # a row with no block must still be heard of
        limits.refuse_above(limits.MAX_ROWS, len(used), "rows")
    body = wide.only([at for at, _ in used])
    for side, name in enumerate(WIDE_COLUMNS):
        body.texts[name] = [cells[places[block][side]][at] for at, block in used]
    body.texts["block"] = [str(block) for _, block in used]
    return body, [places[block] for _, block in used]


def _one_entry_a_column(
    wide: Body, rows: Sequence[Sequence[str]], name: str, labels: dict[int, str]
) -> tuple[Body, list[tuple[int, ...]]]:
    body = wide.only([at for at in range(len(rows)) for _ in labels])
    body.texts[name] = list(labels.values()) * len(rows)
    body.texts[ACROSS_VALUE] = ["".join(row[at : at + 1]) for row in rows for at in labels]
    own: list[tuple[int, ...]] = [(position,) for position in labels]
    return body, own * len(rows)
