"""D.17: risk and reserve. An offer r is keyed (facility, class), and a group x (class, group)."""

import math

from benchmarks.reference.period import Offer, Period, first_given
from benchmarks.reference.program import Program, Term, total


def calculated_risks(p: Program, period: Period, c: str) -> dict[str, Term]:
    """The right side of D.17.1.1 for each risk generator."""
    reserve = period.parameters.reserve[c]
    facilities = {g: offer.facility for g, offer in period.energy_offers.items()}
    load_response = (
        period.parameters.risk.intertie_contribution
        * reserve.acceptable_freq_deviation
        * reserve.load_damping
    )

    def lost(g: str) -> Term:
        if (g, c) not in period.reserve_offers:
            return p["Generation", g]
        return p["Generation", g] + period.providers[g, c].estimated_effectiveness * p["RawReserve", (g, c)]

    risks = {}
    for g in (g for g, facility in facilities.items() if facility.risk == "primary"):
        damping = total(p["Generation", i] for i, other in facilities.items() if other.damping and i != g)
        response = load_response * p["TotalPurchase", None] - reserve.gt_output_damping * damping
        secondary = total(lost(h) for h, other in facilities.items() if other.risk == "secondary")
        risks[g] = period.risk_adjustment_factor[c] * (lost(g) - response + secondary)
    return risks


def add_risk(p: Program, period: Period) -> None:
    for c in period.parameters.reserve:
        risk = p.new("Risk", c)
        for g, calculated in calculated_risks(p, period, c).items():
            p.require("D.17.1.1", (g, c), risk >= calculated)
        p.require("D.17.1.2", c, risk >= period.requirement_mw[c])


def add_reserve_supply(p: Program, period: Period) -> None:
    for r, offer in period.reserve_offers.items():
        blocks = [p.new("RawReserveBlock", (*r, b.block), b.quantity_mw) for b in offer.blocks]  # D.17.2.1
        p.require("D.17.2.2", r, p.new("RawReserve", r) == total(blocks))
    for r, offer in period.generator_reserve_offers.items():
        _add_generator_limits(p, period, r, offer)


def _add_generator_limits(p: Program, period: Period, r: tuple[str, str], offer: Offer) -> None:
    g, c = r
    provider = period.providers[r]
    facility = offer.facility
    reserve = p["RawReserve", r]
    generation = p["Generation", g]
    proportion = offer.blocks[0].reserve_proportion
    if proportion is not None:
        p.require("D.17.2.3", r, reserve - p.new("ExcessRawReserve", r) <= proportion * generation)
    standing_max_mw = first_given(facility.reserve_generation_max_mw, facility.max_mw)
    used = generation + reserve + p.get("Regulation", g) - p.new("ExcessResGen", r)
    p.require("D.17.2.4", r, used <= first_given(provider.reserve_generation_max_mw, standing_max_mw))
    if provider.low_load_reserve_mw is not None:
        corners = [
            (standing_max_mw, 0.0),
            (0.9 * standing_max_mw, provider.high_load_reserve_mw),
            (0.75 * standing_max_mw, provider.medium_load_reserve_mw),
            (facility.low_load_mw, provider.low_load_reserve_mw),
        ]
        for segment, clause in enumerate(("D.17.2.5", "D.17.2.6", "D.17.2.7"), start=1):
            (upper_mw, upper_reserve_mw) = corners[segment - 1]
            (load_mw, reserve_mw) = corners[segment]
            slope = (upper_reserve_mw - reserve_mw) / (upper_mw - load_mw)
            excess = p.new(f"ExcessResGenSegment{segment}", r)
            p.require(clause, r, reserve - excess <= reserve_mw + slope * (generation - load_mw))
    if period.parameters.reserve[c].low_load_rule:
        eligible = p.switch("ReserveEligibilitySwitch", g)
        p.require("D.17.2.8.1", r, reserve - offer.total_mw * eligible <= 0)
        p.require("D.17.2.8.2", r, generation + facility.low_load_mw * (1 - eligible) >= facility.low_load_mw)


def add_reserve_balance(p: Program, period: Period) -> None:
    for x, blocks in period.groups.items():
        response = [  # D.17.3.2
            p.new("GroupResponse", (*x, b.block), first_given(b.max_mw, math.inf)) for b in blocks
        ]
        members = [r for r in period.reserve_offers if (r[1], period.providers[r].reserve_group) == x]
        p.require("D.17.3.1", x, total(response) <= total(p["RawReserve", r] for r in members))
        effective = total(b.effectiveness * mw for b, mw in zip(blocks, response, strict=True))
        p.require("D.17.3.3", x, p.new("EffectiveReserve", x) == effective)
    for c in period.parameters.reserve:
        effective = total(p["EffectiveReserve", x] for x in period.groups if x[0] == c)
        p.require("D.17.3.4", c, effective + p.new("DeficitReserve", c) - p["Risk", c] >= 0)


def add_load_response(p: Program, period: Period) -> None:
    offers = {r: offer for r, offer in period.reserve_offers.items() if offer.facility.kind == "load"}
    curtailed = [
        (bid.facility.zone, p["CurtailedLoad", name]) for name, bid in period.restricted_bids.items()
    ]
    zones = dict([*period.zones.items(), (None, math.inf)])  # a load with no zone has no zone limit
    for c, reserve in period.parameters.reserve.items():
        for z, max_mw in zones.items():
            response = p.new("ZoneResponse", (z, c))
            members = [r for r, offer in offers.items() if (offer.facility.zone, r[1]) == (z, c)]
            p.require("D.17.3.5", (z, c), response == total(p["RawReserve", r] for r in members))
            p.require(
                "D.17.3.6", (z, c), response + total(mw for zone, mw in curtailed if zone == z) <= max_mw
            )
        response = total(p["ZoneResponse", (z, c)] for z in zones)
        p.require("D.17.3.7", c, response <= reserve.il_proportion_max * p["Risk", c])
        system_max_mw = period.parameters.load_response.system_max_mw
        p.require("D.17.4.1", c, response + total(mw for _, mw in curtailed) <= system_max_mw)
    for r, offer in offers.items():
        if bid := period.bids.get(r[0]):
            curtails = p.switch("LoadEnergyReserveSelector", r[0])
            most_mw = min(bid.end_max_mw, bid.total_mw)
            p.require("D.17.4.2.1", r, p["CurtailedLoad", r[0]] - most_mw * curtails <= 0)
            p.require("D.17.4.2.2", r, p["RawReserve", r] - (1 - curtails) * offer.total_mw <= 0)
