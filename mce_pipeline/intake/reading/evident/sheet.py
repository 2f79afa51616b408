"""Finds the header of a sheet of offers or outages, and all that is evident of its columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import PurePosixPath

from mce_pipeline.intake.reading.evident.columns import evident_columns
from mce_pipeline.intake.reading.evident.headings import heads_elements
from mce_pipeline.intake.reading.evident.names import RESERVE_CLASSES, the_one_named
from mce_pipeline.intake.reading.evident.shapes import (
    form_as_a_table,
    with_header_joined,
    with_headings_as_a_column,
)
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, LONGEST_REMARK, Grid, clean
from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.layout.lines import line_at
from mce_pipeline.intake.reading.layout.time_columns import SAYS_WHEN
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.clocks import WHOLE_DAY, period_span
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.spelling import words_of
from mce_pipeline.market.senders import OFFER_TABLES

SENT_TABLES = (*OFFER_TABLES, "outages")
_MOST_HEADERS_TRIED = 30
_WIDEST_HEADER = 100
_NUMBERED_APART = re.compile(r"(?<!sheet)(?<!sheet )(?<!\d)\d", re.IGNORECASE)


@dataclass(frozen=True)
class Understood:
    grid: Grid  # with its header in one row
    vocabulary: Vocabulary  # with what is evident of this sheet
    index: int  # of the header


def understand(grid: Grid, vocabulary: Vocabulary, file: str, purpose: Purpose) -> Understood | None:
    """Returns None if the sheet has no whole header, even so, or its table is not one that traders send."""
    if purpose.table not in SENT_TABLES:
        return None
    top = range(min(len(grid.rows), HEADER_SEARCH_ROWS))
    for index in top:
        if vocabulary.is_whole(grid.rows[index]) and _may_be_a_header(grid, index, purpose):
            meant = evident_columns(grid, index, vocabulary, purpose)
            return Understood(grid, vocabulary.with_evident(meant, {}), index)
    found = _best_header(grid, vocabulary, file, purpose)
    if found is None and purpose.table == "outages" and (form := form_as_a_table(grid)):
        return _best_header(form, vocabulary, file, purpose)
    return found


def _best_header(grid: Grid, vocabulary: Vocabulary, file: str, purpose: Purpose) -> Understood | None:
    tried = islice(_possible_headers(grid, purpose), _MOST_HEADERS_TRIED)
    found = (_with_header(shaped, index, vocabulary, file, purpose) for shaped, index in tried)
    return max(filter(None, found), key=_cells_understood, default=None)


def _cells_understood(sheet: Understood) -> int:
    return len(list(filter(sheet.vocabulary.match, sheet.grid.rows[sheet.index])))


def _possible_headers(grid: Grid, purpose: Purpose) -> Iterator[tuple[Grid, int]]:
    """Yields the index of each row that may be the header, joined to the row above or as it stands."""
    for index in range(min(len(grid.rows), HEADER_SEARCH_ROWS)):
        for shaped in (with_header_joined(grid, index), grid):
            if shaped and _may_be_a_header(shaped, index, purpose):
                yield shaped, index


def _may_be_a_header(grid: Grid, index: int, purpose: Purpose) -> bool:
    cells = line_at(grid, index).cells.values()
    if not 0 < len(cells) <= _WIDEST_HEADER:
        return False
    return not any(
        looks_numeric(cell) or cell.lower() in purpose.register or parse_time(cell) for cell in cells
    )


def _with_header(
    grid: Grid, index: int, vocabulary: Vocabulary, file: str, purpose: Purpose
) -> Understood | None:
    row = grid.rows[index]
    meant = evident_columns(grid, index, vocabulary, purpose)
    headed = vocabulary.with_evident(meant, {})
    named = headed.named_by(row)
    if not _is_a_table(named, row, purpose):
        return None
    key = vocabulary.columns[0].name
    if key not in named and (grouped := with_headings_as_a_column(grid, index, key, purpose.register)):
        grid = grouped
        named.add(key)
    implied = {}
    for column in vocabulary.columns:
        is_lacking = column.required and column.name not in named
        if is_lacking and (value := _implied(column.name, Understood(grid, headed, index), file, purpose)):
            implied[column.name] = value
    whole = vocabulary.with_evident(meant, implied)
    return Understood(grid, whole, index) if whole.suffices(grid.rows[index]) else None


def _is_a_table(named: set[str], row: Sequence[str], purpose: Purpose) -> bool:
    """Whether the columns are those of the table, and not a title that happens to stand over names."""
    if purpose.table != "outages":
        return {"price", "quantity_mw"} <= named
    if "element" not in named:
        return {"from", "to"} <= named or {"from_period", "to_period"} <= named
    return not named.isdisjoint(SAYS_WHEN) or any(map(heads_elements, row))


def _implied(name: str, sheet: Understood, file: str, purpose: Purpose) -> str | None:
    """Returns what every row has for a column that the header lacks, if the sheet leaves no doubt of it."""
    grid = sheet.grid
    strange = [cell for cell in grid.rows[sheet.index] if not sheet.vocabulary.match(cell)]
    if name == "block":
        return None if any("price" in words_of(cell) for cell in strange) else "1"
    if name != "reserve_class" and any(map(heads_elements, strange)):
        return None
    if any(at < sheet.index for at in grid.unseen):  # the name may be struck through
        return None
    above = [clean(cell)[:LONGEST_REMARK] for cell in chain.from_iterable(grid.rows[: sheet.index])]
    headings = [grid.sheet or "", *above]
    others = {cell[:LONGEST_REMARK] for cell in set(chain.from_iterable(grid.rows[sheet.index :]))}
    others = {cell for cell in others if any(map(str.isalpha, cell))}
    stem = PurePosixPath(file).stem
    if name == "reserve_class":
        return the_one_named(
            headings, others, RESERVE_CLASSES, [*purpose.sender_names, *purpose.register]
        ) or (the_one_named([stem], [*headings, *others], RESERVE_CLASSES, purpose.sender_names))
    if named := the_one_named(headings, others, purpose.register, purpose.sender_names):
        return named
    if _NUMBERED_APART.search(grid.sheet or ""):  # `Unit 2` may not be the one that its file is named after
        return None
    return the_one_named([stem], [*headings, *others], purpose.register, purpose.sender_names)


def refuse_several_blocks(bodies: Sequence[Body]) -> None:
    """Refuses offers with no block column unless each row is a whole offer. Raises FileFaultError."""
    by_weekday = all(all(body.cleaned("weekday")) for body in bodies)
    offered: set[tuple[str, str, str, int]] = set()  # facility, class, weekday and period
    for body in bodies:
        columns = map(body.cleaned, ("facility", "reserve_class", "weekday", "period"))
        for number, facility, its_class, weekday, period in zip(body.numbers, *columns, strict=True):
            is_all_day = period.lower() in ("", "all")
            first, last = WHOLE_DAY if is_all_day else period_span(period) or (1, 0)
            key = (facility.lower(), its_class.lower(), weekday.lower() if by_weekday else "")
            own = {(*key, each) for each in range(first, last + 1)}
            lacks_its_key = not facility or ("reserve_class" in body.texts and not its_class)
            if lacks_its_key or own & offered:
                message = (
                    "There is no column block, and this row may be a further block of an offer above, "
                    "or may replace it. Number the blocks"
                )
                raise FileFaultError("missing_column", message, number, "block")
            offered |= own
