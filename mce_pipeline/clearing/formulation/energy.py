"""D.15: generation and purchases, with their terms of the objective (D.14.1)."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Floats, flags_at, scatter
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.registry import Placements
from mce_pipeline.clearing.preprocessing.submissions import Offers, Stack
from mce_pipeline.clearing.program.builder import THE_SYSTEM, Builder
from mce_pipeline.clearing.program.linear import Linear


@dataclass(frozen=True)
class Switched:
    """The facilities that have a switch, and the slack of the rows that it governs from below and above."""

    offers: Offers
    switch: Linear
    deficit: Linear
    excess: Linear


@dataclass(frozen=True)
class Generation:
    blocks: Linear
    by_facility: Linear  # Generation, or storage's transfer; 0 for a facility with no offer
    minimum_stable_load: Switched


@dataclass(frozen=True)
class Purchases:
    blocks: Linear
    by_facility: Linear  # Purchase
    load_served: Linear  # by node: the Purchase of the load that does not bid
    placements: Placements
    placed: Linear  # Purchase(p, n)
    curtailed: Linear  # by facility
    curtailable_mw: Floats
    total: Linear


def offer_blocks(builder: Builder, name: str, stack: Stack) -> tuple[Linear, Linear]:
    """Adds the blocks, each within its size and at its price. Returns them, and each offer's sum."""
    blocks = stack.blocks
    variable = builder.variable(
        name, blocks, upper=blocks.quantity_mw, cost=blocks.price, preference=preference.offered(blocks)
    )
    return variable, variable.sum_by(stack.offer_of_block, len(stack.offers))


def add_generation(builder: Builder, period: Period, charge: Linear, violations: Violations) -> Generation:
    offers = period.energy.offers
    blocks, offered = offer_blocks(builder, "GenerationBlock", period.energy)  # D.15.1.1
    if len(period.charging.blocks):
        offered -= charge[offers.facility]  # D.15.4
    generation = builder.define("D.15.1.2", "Generation", offers, offered, signed=True)
    generation = generation.sum_by(offers.facility, period.facility_count)
    return Generation(blocks, generation, _minimum_stable_load(builder, period, generation, violations))


def _minimum_stable_load(
    builder: Builder, period: Period, generation: Linear, violations: Violations
) -> Switched:
    minimum_mw = period.registry.facilities.minimum_stable_load_mw
    offers = period.energy.offers[minimum_mw[period.energy.offers.facility] > 0]
    g = offers.facility
    selector = builder.switch("MSLSelector", offers)
    excess = violations.facility.slack("D.15.1.3.1", "ExcessMSL", offers, g)
    deficit = violations.facility.slack("D.15.1.3.2", "DeficitMSL", offers, g)
    decommitted = generation[g] - excess <= 0
    committed = generation[g] + deficit >= minimum_mw[g]
    builder.constrain_when("D.15.1.3.1", offers, selector, decommitted, on=False, big_m=offers.total_mw)
    builder.constrain_when("D.15.1.3.2", offers, selector, committed, on=True, big_m=minimum_mw[g])
    return Switched(offers, selector, deficit, excess)


def add_purchases(builder: Builder, period: Period) -> Purchases:
    registry = period.registry
    count = period.facility_count
    bids = period.bids.offers
    blocks = period.bids.blocks
    bid_blocks = builder.variable(  # D.15.2.1
        "PurchaseBlock",
        blocks,
        upper=blocks.quantity_mw,
        cost=-blocks.price,
        preference=preference.bid(blocks),
    )
    bid = bid_blocks.sum_by(period.bids.offer_of_block, len(bids))
    purchase = builder.define("D.15.2.2", "Purchase", bids, bid, signed=True).sum_by(bids.facility, count)
    # The load that does not bid is one bid at each node. Its column stays even at 0 MW, for next-MW pricing.
    load_served = builder.variable(
        "ForecastPurchase",
        registry.nodes,
        upper=period.load_mw,
        cost=-registry.parameters.forecast_bid_price,
        preference=preference.by_name(registry.nodes.id) - 150,
        lazy=True,
        waits_at_upper=True,
    )

    restricted = period.restricted_bids
    p = restricted.facility
    in_singapore = load_served.sum() + purchase[p].sum()
    total = builder.define("D.15.2.3", "TotalPurchase", THE_SYSTEM, in_singapore, signed=True)

    bidding = flags_at(bids.facility, count)
    placements = period.placements[bidding[period.placements.facility]]
    bid_mw = scatter(bids.total_mw, bids.facility, count)
    placed = builder.variable(
        "Purchase",
        placements,
        upper=placements.proportion * bid_mw[placements.facility],  # D.15.3.1
        preference=1e-2 * preference.by_name(placements.id),
    )
    aggregate = placed.sum_by(placements.facility, count)
    builder.constrain("D.15.3.2", bids, purchase[bids.facility].equals(aggregate[bids.facility]))

    # With no start, PurchaseEndMax is NaN and fmin passes it over.
    curtailable_mw = np.fmin(period.start_mw[p] + restricted.ramp_up_mw, restricted.total_mw)
    curtailed = builder.define("D.15.3.3", "CurtailedLoad", restricted, curtailable_mw - purchase[p])
    return Purchases(
        blocks=bid_blocks,
        by_facility=purchase,
        load_served=load_served,
        placements=placements,
        placed=placed,
        curtailed=curtailed.sum_by(p, count),
        curtailable_mw=scatter(curtailable_mw, p, count),
        total=total,
    )
