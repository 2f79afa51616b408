"""Which of our columns each strange header of one row is, by its words and by the cells under it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from mce_pipeline.intake.reading.evident import headings
from mce_pipeline.intake.reading.grid import Grid, cell_at, clean
from mce_pipeline.intake.reading.layout.lines import line_at
from mce_pipeline.intake.reading.layout.time_columns import SAYS_WHEN
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.times import has_clock
from mce_pipeline.intake.reading.values.units import is_unit

_ROWS_LOOKED_AT = 500


@dataclass(frozen=True)
class _Column:
    header: str
    cells: list[str]  # those that are filled
    known_as: str | None


def evident_columns(grid: Grid, index: int, vocabulary: Vocabulary, purpose: Purpose) -> dict[str, str]:
    """Returns our header for each of the row's that can mean only that. Two for one are refused later."""
    headers = line_at(grid, index).cells
    if all(map(vocabulary.match, headers.values())) and _numbers_its_periods(grid, index, vocabulary):
        return {}
    columns = _columns(grid, index, vocabulary)
    known = {column.known_as for column in columns}
    strange = [column for column in columns if not column.known_as]
    meant = _times(columns, of_outages=purpose.table == "outages")
    key = vocabulary.columns[0].name
    if key not in known:
        meant |= {each.header: key for each in strange if _holds_elements(each, purpose.register)}
    if purpose.table != "outages" and not vocabulary.is_whole(grid.rows[index]):
        for column in strange:
            if name := _of_an_offer(column.header, known, purpose.table):
                meant[column.header] = name
    return meant


def _numbers_its_periods(grid: Grid, index: int, vocabulary: Vocabulary) -> bool:
    """The quick test, which most sheets pass: nothing like a time stands under `period`."""
    below = grid.rows[index + 1] if index + 1 < len(grid.rows) else ()
    matches = enumerate(map(vocabulary.match, grid.rows[index]))
    periods = [cell_at(below, at) for at, match in matches if match and match.column.name == "period"]
    return all(len(cell) <= len("17-44") for cell in periods)


def _columns(grid: Grid, index: int, vocabulary: Vocabulary) -> list[_Column]:
    """Takes the cells of the rows that are about as full as the header, which no note or signature is."""
    headers = line_at(grid, index).cells
    fewest_cells = min(len(headers), 2)
    lines = (line_at(grid, at) for at in range(index + 1, min(index + _ROWS_LOOKED_AT, len(grid.rows))))
    rows = [line.cells for line in lines if len(line.cells) >= fewest_cells and line.cells != headers]
    rows = [row for row in rows if not all(is_unit(cell.strip("()[]")) for cell in row.values())]
    columns = []
    for at, header in headers.items():
        if not vocabulary.passes_over(header) and not vocabulary.mapping.passes_over_column(header):
            match = vocabulary.match(header)
            cells = [clean(row[at]) for row in rows if at in row]
            columns.append(_Column(header, cells, match.column.name if match else None))
    return columns


def _holds_elements(column: _Column, register: Collection[str]) -> bool:
    """A name that is misspelt among the others is rejected with its row. A bare number may be anything."""
    registered = [cell.lower() in register and not cell.isdigit() for cell in column.cells]
    if headings.heads_elements(column.header):
        return any(registered) or not registered
    return registered[:1] == [True] and 2 * registered.count(True) > len(registered)


def _of_an_offer(header: str, known: Collection[str | None], table: str) -> str | None:
    if figure := headings.figure_headed(header, product=table.partition("_")[0]):
        return figure
    if "block" not in known and headings.heads_blocks(header):
        return "block"
    lacks_a_class = table == "reserve_offers" and "reserve_class" not in known
    return "reserve_class" if lacks_a_class and headings.heads_classes(header) else None


def _times(columns: Sequence[_Column], *, of_outages: bool) -> dict[str, str]:
    """Finds the columns that say when the rows apply, unless known ones do."""
    known = {column.known_as for column in columns}
    if known & {"period", "time"}:
        periods = [each for each in columns if each.known_as == "period" and "time" not in known]
        return {each.header: "time" for each in periods if _span(each) == "time"}
    strange = [column for column in columns if not column.known_as and column.cells]
    if bounds := _bounds(strange, known, of_outages=of_outages):
        return bounds
    spans = {column.header: name for column in strange if (name := _span(column))}
    return spans if len(spans) == 1 and known.isdisjoint(SAYS_WHEN) else {}


def _span(column: _Column) -> str | None:
    return headings.span_headed(column.header, column.cells)


def _bounds(strange: Sequence[_Column], known: Collection[str | None], *, of_outages: bool) -> dict[str, str]:
    """Finds a start and an end. One without the other is not understood."""
    given = {"start": "from" in known or "from_period" in known, "end": "to" in known or "to_period" in known}
    meant = {}
    for column in strange:
        name = headings.bound_headed(column.header, column.cells, of_outages=of_outages)
        if name and not given[name.split()[0]]:
            meant[column.header] = name
    found = {name.split()[0] for name in meant.values()}
    if not all(is_given or bound in found for bound, is_given in given.items()):
        return {}
    returns = [each for each in strange if each.header in meant and headings.comes_back(each.header)]
    if len(returns) == 1 and meant[returns[0].header] == "end date":
        meant[returns[0].header] = "end"
    return meant if _each_has_its_time(returns, meant) else {}


def _each_has_its_time(returns: Sequence[_Column], meant: dict[str, str]) -> bool:
    """Whether every return has a time of day. Back on Monday may be at any hour of it."""
    if any(meant[column.header] == "end time" for column in returns):
        return len({len(column.cells) for column in returns}) == 1
    return all(has_clock(cell) for column in returns for cell in column.cells)
