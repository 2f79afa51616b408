"""Rewrites a header of two rows, a form, or rows under their facilities' names, as a plain table."""

import re
from collections.abc import Collection
from dataclasses import replace

from mce_pipeline.intake.reading.evident.headings import BLOCKS, figure_headed, heads_elements
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, STRUCK, Grid, cell_at
from mce_pipeline.intake.reading.layout.lines import Line, line_at
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.intake.reading.values.units import is_unit

_A_GROUP = re.compile(
    rf"(?:offer |bid )?(?:{'|'.join(sorted(BLOCKS))}|offer|bid) ?#?\d\d?"
    r"|(?:outage |planned )?(?:start|from|end|to|until|finish)",
    re.IGNORECASE,
)
_A_FIELD = re.compile(r"([^\W\d][^\d:]*): *(.+)")


def with_header_joined(grid: Grid, index: int) -> Grid | None:
    """Joins a row to the one above, where a label such as `Band 1` or `Start` stands over several cells."""
    if index == 0 or STRUCK in grid.unseen.get(index - 1, {}).values():
        return None
    upper = line_at(grid, index - 1).cells
    lower = line_at(grid, index).cells
    joined = []
    group = ""
    has_a_span = False
    for at in range(max((*upper, *lower), default=-1) + 1):
        over = upper.get(at, "")
        under = lower.get(at, "")
        if over or not under:
            group = over if _A_GROUP.fullmatch(over) or figure_headed(over, "") else ""
        has_a_span |= bool(group and under and not over)
        if group and under and under != over:
            joined.append(f"{group} {under}")
        elif over and under and under != over:
            if not is_unit(under.strip("()[]")):
                return None
            joined.append(f"{over} ({under.strip('()[]')})")
        else:
            joined.append(over or under)
    if not has_a_span:
        return None
    return replace(grid, rows=[*grid.rows[: index - 1], (), joined, *grid.rows[index + 1 :]])


def with_headings_as_a_column(grid: Grid, index: int, name: str, register: Collection[str]) -> Grid | None:
    """Gives each row the facility whose name heads its group, if nothing else stands among the groups."""
    header = line_at(grid, index).cells
    if grid.unseen:  # a heading may be struck through
        return None
    width = max(header) + 1
    rows = list(grid.rows)
    facility = ""
    groups = 0
    has_rows = False
    for at in range(len(rows)):
        line = line_at(grid, at)
        figures = sum(map(looks_numeric, line.cells.values()))
        if heading := _facility_heading(line, register):
            if facility and not has_rows:
                return None
            facility = heading
            groups += 1
            has_rows = False
            rows[at] = ()
        elif line.cells == header and not has_rows:
            rows[at] = [*(cell_at(rows[at], position) for position in range(width)), name]
        elif at > index and figures > 1:
            if not facility or max(line.cells) >= width:
                return None
            has_rows = True
            rows[at] = [*(cell_at(rows[at], position) for position in range(width)), facility]
        elif at > index and line.cells:
            facility = ""  # it may be a misspelt name, so no row may follow it
    return replace(grid, rows=rows) if groups > 1 else None


def _facility_heading(line: Line, register: Collection[str]) -> str | None:
    """Reads a line such as `GT1` or `Unit: GT1`."""
    label, name = _field(line) or ("unit", line.text)
    is_a_name = name.lower() in register and not name.isdigit()
    return name if is_a_name and heads_elements(label) else None


def form_as_a_table(grid: Grid) -> Grid | None:
    """Turns labels with their values beside them into a header and a row, in place of the last two."""
    if len(grid.rows) > HEADER_SEARCH_ROWS or grid.unseen:
        return None
    lines = [line_at(grid, at) for at in range(len(grid.rows))]
    fields = {at: field for at, line in enumerate(lines) if (field := _field(line))}
    if len(fields) < 3 or any(len(line.cells) > 2 for line in lines):
        return None
    *_, header, values = fields
    if any(line.cells for line in lines[header + 1 : values]):
        return None
    rows = [() if at in fields else row for at, row in enumerate(grid.rows)]
    rows[header] = [label for label, _ in fields.values()]
    rows[values] = [value for _, value in fields.values()]
    return replace(grid, rows=rows, open_ended=False)


def _field(line: Line) -> tuple[str, str] | None:
    """Returns a line's label and value."""
    cells = list(line.cells.values())
    if len(cells) == 2:
        return cells[0].rstrip(": "), cells[1]
    found = _A_FIELD.fullmatch(line.text)
    return (found[1], found[2]) if found else None
