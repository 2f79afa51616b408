"""Leaves out the outages of a plan whose status says that they do not take place."""

import re
from typing import NamedTuple

from mce_pipeline.intake.reading.grid import Grid, cell_at, clean
from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.margins.status import labels_a_status

# Unlike `postponed`, these leave no other time at which it may be out.
_CANCELLED = re.compile(r"cancell?ed|withdrawn|called off", re.IGNORECASE)


class Sifted(NamedTuple):
    body: Body
    cancelled: list[int]  # the numbers of the rows left out


def without_cancelled(grid: Grid, header: Header, body: Body, *, has_other_days: bool) -> Sifted:
    """A cancellation stays, to be refused, where it may be meant to lift another row or an earlier notice."""
    positions = [at for at in header.unknown if labels_a_status(header.cells[at])]
    if len(positions) != 1:
        return Sifted(body, [])
    statuses = [clean(cell_at(grid.rows[number - grid.first_row], positions[0])) for number in body.numbers]
    kept = [at for at, status in enumerate(statuses) if not _CANCELLED.fullmatch(status)]
    cancelled = sorted(set(range(len(statuses))).difference(kept))
    elements = [element.lower() for element in body.cleaned("element")]
    may_lift_a_row = not {elements[at] for at in kept}.isdisjoint(elements[at] for at in cancelled)
    if may_lift_a_row or not (kept or has_other_days):
        return Sifted(body, [])
    return Sifted(body.only(kept), [body.numbers[at] for at in cancelled])
