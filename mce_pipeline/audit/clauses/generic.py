"""D.20: security constraints, and the shares of a multi-unit facility."""

import numpy as np
import polars as pl

from mce_pipeline.audit.clauses.network import Units
from mce_pipeline.audit.expression import Expression
from mce_pipeline.audit.grid import Axis, Sheet, summed, taken
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program
from mce_pipeline.audit.schedule import Schedule


def security(program: Program, m: Market, s: Schedule, net_injection: Expression) -> Expression:
    """Adds D.20.1.1, and returns the sum of each constraint's terms."""

    def weighted(kind: str, axis: Axis, quantity: Expression) -> Expression:
        frame = m.inputs["security_constraints"].filter(pl.col("element_kind") == kind)
        terms = Axis.of(frame, "security_constraint", "element")
        element = axis.positions((name,) for _, name in terms.keys)
        weight = Sheet(frame, m.periods, terms).totals("weight")
        return (quantity.taken(element) * weight).summed(terms.within(m.constraints), len(m.constraints))

    value = (
        weighted("line", m.lines.axis, s.flow)
        + weighted("node", m.nodes, net_injection)
        + weighted("facility", m.facilities, s.generation)
    )
    program.at_most(
        "D.20.1.1",
        "security constraint",
        m.constraints,
        m.constraint.numbers("limit_mw") - value,
        0.0,
        where=m.constraint.present,
        charges={"security": np.arange(len(m.constraints))},  # D.21.6
    )
    return value


def multi_unit(program: Program, m: Market, units: Units) -> None:
    """Adds D.20.2.1, for every unit in service but the last."""
    places = m.placements
    count = len(m.facilities)
    proportion = places.proportion * units.exists
    of_facility = taken(summed(proportion, places.facility, count), places.facility)
    share = proportion / np.maximum(of_facility, 1e-300)
    through_facility = summed(units.exists, places.facility, count).cumsum(axis=1)
    is_last = units.exists.cumsum(axis=1) == taken(through_facility, places.facility)
    program.at_most(
        "D.20.2.1",
        "shares of its units",
        places.axis,
        units.flow,
        share * units.flow.summed(places.facility, count).taken(places.facility),
        where=units.exists & ~is_last,
        charges={"facility": places.facility},  # D.21.5.4
        multiplier=taken(program.multiplier("D.20.2.1", places.units), places.unit),
        equal=True,
    )
