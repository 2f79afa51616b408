"""Sheets and texts that were not meant as tables."""

from mce_pipeline.intake.files.names import PROSE, table_named
from mce_pipeline.intake.files.sources import Source
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.market.senders import OFFER_TABLES, SHARED_TABLES

_WORDS_IN_A_SENTENCE = 4


def without_unused_sheets(grids: list[Grid], source: Source) -> list[Grid]:
    """Drops the template's sheets that were left bare, which must not replace a standing table.

    The operator may clear a table by a bare sheet, except in a workbook that has nothing but offers.
    """
    bare = [grid for grid in grids if _table(grid) not in (None, source.table) and _is_bare(grid)]
    filled = [grid for grid in grids if grid not in bare]
    given = {_table(grid) for grid in filled} - {None}
    unused: set[str] = set()
    if given or not source.sender.is_operator or not _are_all_offers(bare):
        unused.update(OFFER_TABLES)
    if source.alone or (_has_offer_sheets(grids) and given.issubset(OFFER_TABLES)):
        unused.update(SHARED_TABLES)
    return [grid for grid in grids if grid not in bare or _table(grid) not in unused]


def _table(grid: Grid) -> str | None:
    return table_named(grid.sheet or "")


def _are_all_offers(grids: list[Grid]) -> bool:
    return all(_table(grid) in OFFER_TABLES for grid in grids)


def _has_offer_sheets(grids: list[Grid]) -> bool:
    return any(_table(grid) in OFFER_TABLES for grid in grids)


def _is_bare(grid: Grid) -> bool:
    only_words = all(cell[0].isalpha() for row in grid.rows for cell in row if cell)
    return only_words and len([row for row in grid.rows if any(row)]) == 1


def likeliest_table(grids: list[Grid]) -> Grid | None:
    """Returns the first sheet that is named after a table, or else the first that is not named like notes."""
    named = [grid for grid in grids if _table(grid)]
    not_prose = [grid for grid in grids if not PROSE.fullmatch(grid.sheet or "")]
    return next(iter(named or not_prose or grids), None)


def is_a_letter(grid: Grid, vocabulary: Vocabulary) -> bool:
    """Whether a text has sentences, and nothing like the table's header."""
    rows = grid.rows[:HEADER_SEARCH_ROWS]
    has_a_sentence = any(len(cell.split()) >= _WORDS_IN_A_SENTENCE for row in rows for cell in row)
    return has_a_sentence and not any(map(vocabulary.recognise, rows))
