"""D.17.2: the supply of reserve."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Floats, flags_at
from mce_pipeline.clearing.formulation.energy import offer_blocks
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.submissions import Offers
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear

# Of StandingReserveGenerationMax.
MEDIUM_LOAD = 0.75
HIGH_LOAD = 0.9


class _EnvelopePoint(NamedTuple):
    load_mw: Floats
    reserve_mw: Floats


@dataclass(frozen=True)
class LowLoadRule:
    generators: Offers  # their energy offers
    switch: Linear
    offers: Offers  # their reserve offers
    switch_of_offer: Linear


@dataclass(frozen=True)
class Reserve:
    blocks: Linear
    by_provider: Linear  # RawReserve; 0 for a provider with no offer
    low_load: LowLoadRule


def add_reserve(
    builder: Builder, period: Period, generation: Linear, regulation: Linear, violations: Violations
) -> Reserve:
    providers = period.registry.providers
    blocks, offered = offer_blocks(builder, "RawReserveBlock", period.reserve)  # D.17.2.1
    raw_reserve = builder.define("D.17.2.2", "RawReserve", period.reserve.offers, offered, signed=True)
    raw_reserve = raw_reserve.sum_by(period.reserve.offers.id, len(providers))

    offers = period.generator_reserve_offers
    r = offers[~np.isnan(offers.reserve_proportion)]
    excess = violations.facility.slack("D.17.2.3", "ExcessRawReserve", r, r.facility)
    within_proportion = raw_reserve[r.id] - excess <= r.reserve_proportion * generation[r.facility]
    builder.constrain("D.17.2.3", r, within_proportion, lazy=True)

    r = offers
    excess = violations.facility.slack("D.17.2.4", "ExcessResGen", r, r.facility)
    committed = (generation + regulation)[r.facility] + raw_reserve[r.id]
    builder.constrain(
        "D.17.2.4", r, committed - excess <= providers.reserve_generation_max_mw[r.id], lazy=True
    )

    _envelope(builder, period, generation, raw_reserve, violations)
    return Reserve(blocks, raw_reserve, _low_load_rule(builder, period, generation, raw_reserve))


def _envelope(
    builder: Builder, period: Period, generation: Linear, raw_reserve: Linear, violations: Violations
) -> None:
    """Adds D.17.2.5 to D.17.2.7. Each is the line through two neighbouring points of the envelope."""
    facilities = period.registry.facilities
    providers = period.registry.providers
    r = period.generator_reserve_offers
    r = r[~np.isnan(providers.high_load_reserve_mw[r.id])]
    max_mw = facilities.reserve_generation_max_mw[r.facility]
    top = _EnvelopePoint(max_mw, np.zeros(len(r)))
    high = _EnvelopePoint(HIGH_LOAD * max_mw, providers.high_load_reserve_mw[r.id])
    medium = _EnvelopePoint(MEDIUM_LOAD * max_mw, providers.medium_load_reserve_mw[r.id])
    low = _EnvelopePoint(facilities.low_load_mw[r.facility], providers.low_load_reserve_mw[r.id])
    output = generation[r.facility]
    reserve = raw_reserve[r.id]
    segments = (("D.17.2.5", high, top), ("D.17.2.6", medium, high), ("D.17.2.7", low, medium))
    for number, (clause, start, end) in enumerate(segments, start=1):
        slope = (end.reserve_mw - start.reserve_mw) / (end.load_mw - start.load_mw)
        excess = violations.facility.slack(clause, f"ExcessResGenSegment{number}", r, r.facility)
        most = start.reserve_mw + slope * (output - start.load_mw)
        builder.constrain(clause, r, reserve - excess <= most, lazy=True)


def _low_load_rule(builder: Builder, period: Period, generation: Linear, raw_reserve: Linear) -> LowLoadRule:
    """Adds D.17.2.8. With a LowLoad of 0 the switch could always be 1, so none is made."""
    low_load_mw = period.registry.facilities.low_load_mw
    count = period.facility_count
    r = period.generator_reserve_offers
    class_has_rule = period.registry.of_classes("low_load_rule") > 0
    r = r[class_has_rule[r.reserve_class] & (low_load_mw[r.facility] > 0)]
    ruled = flags_at(r.facility, count)
    generators = period.energy.offers[ruled[period.energy.offers.facility]]
    g = generators.facility
    switch = builder.switch("ReserveEligibilitySwitch", generators)
    of_offer = switch[np.searchsorted(g, r.facility)]
    builder.constrain_when("D.17.2.8.1", r, of_offer, raw_reserve[r.id] <= 0, on=False, big_m=r.total_mw)
    loaded = generation[g] >= low_load_mw[g]
    builder.constrain_when("D.17.2.8.2", generators, switch, loaded, on=True, big_m=low_load_mw[g])
    return LowLoadRule(generators, switch, r, of_offer)
