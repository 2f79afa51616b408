"""D.19: ramping."""

import math

from benchmarks.reference.period import MINUTES, Offer, Period
from benchmarks.reference.program import Program

PERIOD_S = 60 * MINUTES


def add_ramping(p: Program, period: Period) -> None:
    for g, offer in period.generator_offers.items():
        if offer.facility.kind != "import":
            _add_end_limits(p, "D.19.1", "Generation", offer)
            if math.isfinite(offer.end_max_mw):
                _add_reserve_ramps(p, period, g, offer)
                _add_regulation_ramp(p, period, g, offer)
    for bid in period.restricted_bids.values():
        _add_end_limits(p, "D.19.3", "Purchase", bid)


def _add_end_limits(p: Program, section: str, quantity: str, offer: Offer) -> None:
    name = offer.facility.facility
    if math.isfinite(offer.end_max_mw):
        p.require(f"{section}.1", name, p[quantity, name] - p.new("ExcessUpRamp", name) <= offer.end_max_mw)
    if math.isfinite(offer.end_min_mw):
        p.require(f"{section}.2", name, p[quantity, name] + p.new("ExcessDownRamp", name) >= offer.end_min_mw)


def _max_response_mw(offer: Offer, energy: Offer, ratio: float) -> float:
    return float(max(offer.total_mw, energy.blocks[0].ramp_up_mw_per_min * ratio * MINUTES))


def _add_reserve_ramps(p: Program, period: Period, g: str, energy: Offer) -> None:
    for c, reserve in period.parameters.reserve.items():
        r = (g, c)
        offer = period.reserve_offers.get(r)
        if offer is None or reserve.response_period_s <= period.parameters.combined_ramp_threshold_s:
            continue
        ratio = (reserve.response_period_s - period.providers[r].response_delay_s) / PERIOD_S
        response = p["RawReserve", r] + ratio * (p["Generation", g] - energy.start_mw)
        p.require(
            "D.19.2.1", r, response - p.new("ExcessResRamp", r) <= _max_response_mw(offer, energy, ratio)
        )
        proportion = offer.blocks[0].reserve_proportion
        if proportion is not None:
            limit = max(proportion, ratio) * p["Generation", g]
            p.require("D.19.2.2", r, response - p.new("ExcessResPropRamp", r) <= limit)


def _add_regulation_ramp(p: Program, period: Period, g: str, energy: Offer) -> None:
    offer = period.regulation_offers.get(g)
    response_s = period.parameters.regulation.response_period_s
    if offer is not None and response_s > period.parameters.combined_ramp_threshold_s:
        ratio = response_s / PERIOD_S
        response = p["Regulation", g] + ratio * (p["Generation", g] - energy.start_mw)
        p.require(
            "D.19.2.3", g, response - p.new("ExcessRegRamp", g) <= _max_response_mw(offer, energy, ratio)
        )
