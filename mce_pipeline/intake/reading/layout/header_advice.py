"""Suggests the lines of a mapping that would give a table the columns that it lacks."""

from collections.abc import Sequence

from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, cell_at, clean
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.intake.reading.values.units import is_own_unit
from mce_pipeline.intake.spelling import closest, words_of
from mce_pipeline.market.columns import Column


def advice_for_missing(
    missing: Sequence[str], grid: Grid, index: int, unknown: Sequence[int], vocabulary: Vocabulary
) -> str:
    """Pairs each missing column with an unknown header: by its spelling or unit, or else by what it holds."""
    below = grid.rows[index + 1 : index + HEADER_SEARCH_ROWS]
    strangers = {}
    for position in unknown:
        header = clean(grid.rows[index][position])
        if not vocabulary.passes_over(header):
            strangers[header] = [cell for row in below if (cell := clean(cell_at(row, position)))]
    columns = {name: match.column for name in missing if (match := vocabulary.match(name))}
    pairs: dict[str, str] = {}
    for choose in (_named_like, _first):
        for name, column in columns.items():
            fitting = [header for header, cells in strangers.items() if _may_hold(column, cells)]
            if name not in pairs and (chosen := choose(name, column, fitting)):
                pairs[name] = chosen
                del strangers[chosen]
    return "".join(vocabulary.mapping.advice_for_header(header, name) for name, header in pairs.items())


def _first(name: str, column: Column, headers: list[str]) -> str | None:
    return next(iter(headers), None)


def _named_like(name: str, column: Column, headers: list[str]) -> str | None:
    for header in headers:
        words = [*words_of(header), *header.replace("(", " ").replace(")", " ").split()]
        if any(word == words_of(name)[0] or is_own_unit(word, column) for word in words):
            return header
    return closest(name, headers, cutoff=0.6)


def _may_hold(column: Column, cells: list[str]) -> bool:
    figures = sum(map(looks_numeric, cells))
    is_numeric = 2 * figures > len(cells)
    return not cells or is_numeric == (column.type in ("number", "integer"))
