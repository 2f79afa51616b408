"""D.15: generation and purchases."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.audit.expression import Expression, Variable
from mce_pipeline.audit.grid import taken
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Charges, Program
from mce_pipeline.audit.schedule import Schedule

_CLAUSES = {
    "energy": ("D.15.1.1", "D.15.1.2"),
    "bid": ("D.15.2.1", "D.15.2.2"),
    "reserve": ("D.17.2.1", "D.17.2.2"),
    "regulation": ("D.18.1.1", "D.18.1.2"),
}


@dataclass(frozen=True)
class Purchases:
    load_served: Variable
    at_node: Variable  # Purchase(p, n), by placement
    curtailed: Variable
    total: Expression  # D.15.2.3


def to_the_facility(m: Market) -> Charges:
    """Charges each row's violation to its own facility (D.21.5, D.21.5A)."""
    return {"facility": np.arange(len(m.facilities))}


def offer_blocks(program: Program, m: Market, s: Schedule) -> dict[str, Variable]:
    """Adds the blocks of every service and their sums, which D.15, D.17 and D.18 write alike."""
    blocks = {}
    quantities = (s.generation, s.purchase, s.raw_reserve, s.regulation)
    for stack, quantity in zip(m.stacks, quantities, strict=True):
        service = stack.service
        size_clause, sum_clause = _CLAUSES[service]
        blocks[service] = program.variable(
            size_clause,
            f"{service} block",
            stack.blocks,
            s.block[service].stated("scheduled_mw"),
            where=stack.block_enters,
            lower=np.minimum(stack.size_mw, 0.0),  # D.15.4
            upper=np.maximum(stack.size_mw, 0.0),
            cost=-stack.price if service == "bid" else stack.price,
        )
        offered = blocks[service].summed(stack.facility, len(m.facilities))
        program.define(sum_clause, f"sum of {service} blocks", m.facilities, quantity, offered)
    return blocks


def minimum_stable_load(program: Program, m: Market, s: Schedule) -> None:
    minimum_mw = m.facility.numbers("minimum_stable_load_mw")
    on = s.switch("msl_selector")
    has = m.energy.enters & (minimum_mw > 0)
    charges = to_the_facility(m)
    name = "decommitment below minimum stable load"
    program.at_most("D.15.1.3.1", name, m.facilities, s.generation, 0.0, where=has & ~on, charges=charges)
    short = minimum_mw - s.generation
    program.at_most(
        "D.15.1.3.2", "minimum stable load", m.facilities, short, 0.0, where=has & on, charges=charges
    )


def purchases(program: Program, m: Market, s: Schedule) -> Purchases:
    places = m.placements
    load_served = program.variable(
        "D.15.2.1",
        "load that does not bid",
        m.nodes,
        s.node.stated("load_served_mw"),
        upper=m.load_mw,
        cost=-m.parameters.forecast_bid_price,
    )
    at_node = program.variable(
        "D.15.3.1",
        "nodal purchase",
        places.axis,
        np.where(taken(m.generates, places.facility), 0.0, s.placement.stated("energy_mw")),
        where=taken(m.bids.enters, places.facility) & places.connected,
        upper=places.proportion * taken(m.bids.offered_mw, places.facility),
    )
    aggregate = at_node.summed(places.facility, len(m.facilities))
    name = "sum of nodal purchases"
    program.at_most("D.15.3.2", name, m.facilities, s.purchase, aggregate, where=m.bids.enters, equal=True)

    name = "load curtailment"
    curtailed_mw = s.facility.stated("curtailed_mw")
    curtailed = program.variable(
        "D.15.3.3", f"{name} of at least 0", m.facilities, curtailed_mw, where=m.restricted
    )
    left = np.fmin(m.start_mw + m.bids.ramp_mw("up"), m.bids.offered_mw) - s.purchase
    program.at_most("D.15.3.3", name, m.facilities, curtailed, left, where=m.restricted, equal=True)
    total_purchase = load_served.total() + (s.purchase * m.is_load).total()  # D.15.2.3
    return Purchases(load_served, at_node, curtailed, total_purchase)
