"""D.16: transmission."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.audit.clauses.energy import Purchases
from mce_pipeline.audit.expression import Expression, Variable
from mce_pipeline.audit.grid import NOWHERE, Array, summed, taken
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program, Rows
from mce_pipeline.audit.schedule import Schedule
from mce_pipeline.audit.verdict import MW, Ledger, Tolerance

ANGLE = Tolerance(1e-8, "rad")


@dataclass(frozen=True)
class Units:
    """The ARTIFICIALLINES1 from each multi-unit facility to its units in service, by placement."""

    exists: Array
    flow: Variable
    limits: Rows


def line_flows(program: Program, m: Market, s: Schedule) -> None:
    lines = m.lines
    own = np.where(lines.owner == NOWHERE, np.arange(len(lines.axis)), NOWHERE)
    charges = {"line": own, "facility": lines.owner}  # D.21.1 or D.21.2, and D.21.5.5
    for clause, name, flow, rating_mw in (
        ("D.16.2.1", "reverse rating", s.flow * -1.0, lines.reverse_mw),
        ("D.16.2.2", "forward rating", s.flow, lines.forward_mw),
    ):
        program.at_most(clause, name, lines.axis, flow, rating_mw, where=lines.limited, charges=charges)
    program.define(
        "D.16.3.1", "flow on the loss curve", lines.axis, s.flow, s.curve_flow, lines.physical, charges
    )


def unit_flows(program: Program, m: Market, s: Schedule) -> Units:
    places = m.placements
    count = len(m.facilities)
    exists = places.listed & places.connected & taken(m.energy.enters, places.facility)
    generating = places.listed & taken(m.generates, places.facility)
    flow_mw = np.where(generating, s.placement.stated("energy_mw"), 0.0)
    flow = program.variable("D.16.1.1", "flow of a unit", places.axis, flow_mw, where=exists, lower=-np.inf)
    limits = program.at_most(
        "D.16.2.2",
        "unit's limit",
        places.axis,
        flow,
        places.max_mw,
        where=exists,
        charges={"facility": places.facility},
        multiplier=taken(program.multiplier("D.16.2.2", places.units), places.unit),
    )
    multi_unit = summed(exists, places.facility, count) > 0
    flows = flow.summed(places.facility, count)
    name = "balance of a multi-unit facility"
    program.at_most("D.16.1.2", name, m.facilities, s.generation, flows, where=multi_unit, equal=True)
    return Units(exists, flow, limits)


def node_balance(program: Program, m: Market, s: Schedule, purchases: Purchases, units: Units) -> Expression:
    """Adds D.16.1, and returns NodeNetInjection."""
    lines = m.lines
    places = m.placements
    count = len(m.nodes)
    penalties = m.parameters.energy
    half_loss = 0.5 * s.loss
    net_injection = (  # D.16.1.1
        (half_loss + s.flow).summed(lines.start, count)
        + (half_loss - s.flow).summed(lines.end, count)
        - units.flow.summed(places.node, count)
    )
    deficit = program.blocks(
        "D.16.1.3", "energy deficit", m.nodes, s.node.stated("deficit_mw"), penalties.deficit
    )
    excess = program.blocks(
        "D.16.1.4", "energy excess", m.nodes, s.node.stated("excess_mw"), penalties.excess
    )
    placed = s.generation.taken(places.facility) * ~places.listed - purchases.at_node
    supply = placed.summed(places.node, count) - purchases.load_served + deficit - excess + m.injection_mw
    program.at_most(
        "D.16.1.2", "node balance", m.nodes, net_injection, supply, multiplier=s.energy_price, equal=True
    )
    return net_injection


def check_angles(m: Market, s: Schedule, ledger: Ledger) -> None:
    lines = m.lines
    angle = s.node.stated("angle_rad")
    across = taken(angle, lines.start) - taken(angle, lines.end)
    off_mw = abs(s.flow.value - lines.admittance * (across + lines.phase_shift_rad))
    off_mw -= abs(lines.admittance) * 1e-9  # a very short line magnifies the noise in its angles
    ledger.check("D.16.2.3", "flow and angles", off_mw, MW, lines.axis, lines.physical)
    ledger.check("D.16.2.3", "angles of a notional line", abs(across), ANGLE, lines.axis, lines.notional)
    reference = m.node.numbers("reference", 0.0) == 1
    nearest = np.where(reference | ~reference.any(), abs(angle), np.inf).min(axis=1, keepdims=True)
    ledger.check("D.16.2.4", "reference angle", nearest, ANGLE)


def check_loss_curves(m: Market, s: Schedule, ledger: Ledger) -> None:
    """Checks D.16.3. Weights that sum to 1 reach just the points between the curve and its chord."""
    lines = m.lines
    flow_mw = s.curve_flow.value
    loss_mw = s.loss.value
    first_mw = s.curve_min_mw
    last_mw = s.curve_max_mw
    outside_mw = np.maximum(first_mw - flow_mw, flow_mw - last_mw)
    ledger.check("D.16.3.3", "flow within the loss points", outside_mw, MW, lines.axis, lines.physical)
    chord_mw = lines.loss_mw(first_mw) + chord_slope(m, s) * (flow_mw - first_mw)
    off_mw = np.maximum(lines.loss_mw(flow_mw) - loss_mw, loss_mw - chord_mw)
    off_mw = np.where(lines.physical, off_mw, abs(loss_mw))
    ledger.check("D.16.3.2", "line loss", off_mw, MW, lines.axis, lines.live)


def chord_slope(m: Market, s: Schedule) -> Array:
    rise_mw = m.lines.loss_mw(s.curve_max_mw) - m.lines.loss_mw(s.curve_min_mw)
    slope: Array = rise_mw / np.maximum(s.curve_max_mw - s.curve_min_mw, 1e-12)
    return slope
