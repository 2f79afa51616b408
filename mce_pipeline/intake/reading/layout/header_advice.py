"""Suggests the lines of a mapping that would give a table the columns that it lacks.

An operator may paste a line unread, so one names a column only where the header is that name misspelt.
"""

import re
from collections.abc import Sequence

from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, cell_at, clean
from mce_pipeline.intake.reading.layout.vocabulary import BRACKETS, Vocabulary
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.intake.reading.values.units import other_units, says_cumulative
from mce_pipeline.intake.spelling import closest, squash
from mce_pipeline.market.columns import Column

_A_PERIOD = re.compile(r"(?:period|tp|p)? ?\d\d?|\d\d?:\d\d.*", re.IGNORECASE)
_MOST_LINES = 4
_MOST_BLOCKS = 10


def advice_for_missing(
    missing: Sequence[str], grid: Grid, index: int, unknown: Sequence[int], vocabulary: Vocabulary
) -> str:
    """Gives a line for each unknown header whose cells could be those of a missing column."""
    below = grid.rows[index + 1 : index + HEADER_SEARCH_ROWS]
    headers = {position: clean(cell_at(grid.rows[index], position)) for position in unknown}
    periods = [header for header in headers.values() if _A_PERIOD.fullmatch(header)]
    if len(periods) > _MOST_BLOCKS or any(not header[0].isalpha() for header in periods[1:]):
        return ". It seems to have a column for each period. Give each row its period instead"
    columns = {name: match.column for name in missing if (match := vocabulary.match(name))}
    advice = []
    for position, header in headers.items():
        cells = [cell for row in below if (cell := clean(cell_at(row, position)))]
        choices = [name for name, column in columns.items() if _may_hold(column, cells)]
        if choices and not vocabulary.passes_over(header):
            units = {column.unit for column in columns.values()}
            advice.append(_why_no_line(header, units) or advice_for_stranger(header, choices, vocabulary))
    return "".join(advice[:_MOST_LINES])


def advice_for_stranger(header: str, choices: Sequence[str], vocabulary: Vocabulary) -> str:
    """Gives the line for a misspelt header, and for any other a line to be filled in."""
    written = squash(BRACKETS.sub("", header))
    for name in choices:
        spelt = squash(name.removesuffix("_mw"))
        is_as_long = abs(len(written) - len(spelt)) <= 1
        has_its_number = re.findall(r"\d+", written) == re.findall(r"\d+", spelt)
        if is_as_long and has_its_number and closest(written, [spelt], cutoff=0.8):
            line = vocabulary.mapping.advice_for_header(header, name)
            return f". {header!r} was probably meant as {name}{line}"
    return vocabulary.mapping.advice_to_choose(header, choices)


def _why_no_line(header: str, units: set[str | None]) -> str:
    """Says why a column cannot be mapped, if it cannot: a mapping converts nothing."""
    if says_cumulative(header):
        return f". {header!r} is cumulative, but each block's quantity must be its own size"
    if other := next(other_units(header, units), None):
        return f". {header!r} is in {other[0]}, which is not converted"
    return ""


def _may_hold(column: Column, cells: list[str]) -> bool:
    figures = sum(map(looks_numeric, cells))
    is_numeric = 2 * figures > len(cells)
    return not cells or is_numeric == (column.type in ("number", "integer"))
