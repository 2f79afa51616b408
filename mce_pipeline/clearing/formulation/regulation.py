"""D.18: regulation."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Ints, scatter
from mce_pipeline.clearing.formulation.energy import Switched, offer_blocks
from mce_pipeline.clearing.formulation.violations import Deficit, Violations, regulation_deficit
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import THE_SYSTEM, Builder
from mce_pipeline.clearing.program.linear import Linear


@dataclass(frozen=True)
class Regulation:
    blocks: Linear
    by_facility: Linear
    eligibility: Switched
    deficit: Deficit
    balance_rows: Ints


def add_regulation(
    builder: Builder, period: Period, generation: Linear, violations: Violations
) -> Regulation:
    offers = period.regulation.offers
    energy = period.energy.offers
    facilities = period.registry.facilities
    blocks, offered = offer_blocks(builder, "RegulationBlock", period.regulation)  # D.18.1.1
    regulation = builder.define("D.18.1.2", "Regulation", offers, offered, signed=True)
    by_facility = regulation.sum_by(offers.facility, len(facilities))

    offers = period.without_storage(offers)
    g = offers.facility
    regulation = by_facility[g]
    switch = builder.switch("RegulationEligibilitySwitch", offers)
    excess = violations.facility.slack("D.18.1.3", "ExcessRegGen", offers, g)
    deficit = violations.facility.slack("D.18.1.4", "DeficitRegGen", offers, g)
    min_mw = facilities.regulation_min_mw[g]
    max_mw = facilities.regulation_max_mw[g]
    above_max_mw = np.maximum(scatter(energy.total_mw, energy.facility, len(facilities))[g] - max_mw, 0)
    under_max = generation[g] + regulation - excess <= max_mw
    over_min = generation[g] - regulation + deficit >= min_mw
    builder.constrain_when("D.18.1.3", offers, switch, under_max, on=True, big_m=above_max_mw)
    builder.constrain_when("D.18.1.4", offers, switch, over_min, on=True, big_m=min_mw)
    builder.constrain_when("D.18.1.5", offers, switch, regulation <= 0, on=False, big_m=offers.total_mw)

    shortfall = regulation_deficit(builder, period)
    supplied = by_facility.sum() + shortfall.total
    rows = builder.constrain("D.18.2.1", THE_SYSTEM, supplied >= period.regulation_requirement_mw)
    eligibility = Switched(offers, switch, deficit, excess)
    return Regulation(blocks, by_facility, eligibility, shortfall, rows)
