"""Cells that repeat their column's name, such as `Band 2` or `P1-P16`."""

import re

from mce_pipeline.intake.reading.evident.headings import BLOCKS
from mce_pipeline.intake.reading.layout.body import Body

_A_PERIOD = r"(?:periods?|tp|p) ?"
_LABELS = {
    "block": re.compile(rf"(?:{'|'.join(sorted(BLOCKS))}|b) ?#?(\d\d?)", re.IGNORECASE),
    "period": re.compile(
        rf"{_A_PERIOD}(\d\d?)(?: ?(?:[-\u2013]|to) ?(?:{_A_PERIOD})?(\d\d?))?"
        r"|(?:(?:all|whole|full)[- ]day|all periods)",
        re.IGNORECASE,
    ),
}


def with_labels_read(body: Body) -> Body:
    """Leaves of each such cell its number or its range, and of `All day` the word `all`."""
    for name, label in _LABELS.items():
        found = {
            cell: match for cell in set(body.texts.get(name, ())) if (match := label.fullmatch(cell.strip()))
        }
        plain = {cell: "-".join(filter(None, match.groups())) or "all" for cell, match in found.items()}
        if plain:
            body = body.with_column(name, [plain.get(cell, cell) for cell in body.texts[name]])
    return body
