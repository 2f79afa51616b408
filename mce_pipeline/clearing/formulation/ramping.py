"""D.19: ramping. A facility with no start has none of these rows, and interties and storage never do."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Floats, scatter
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.submissions import Offers
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear
from mce_pipeline.market.calendar import PERIOD_MINUTES

PERIOD_S = 60 * PERIOD_MINUTES


@dataclass(frozen=True)
class RampLimits:
    """The ends of each facility's ramp, with their slacks. A limit is NaN where there is none."""

    end_max_mw: Floats
    excess_up: Linear
    end_min_mw: Floats
    excess_down: Linear


def add_ramp_limits(
    builder: Builder, period: Period, section: str, offers: Offers, energy: Linear, violations: Violations
) -> RampLimits:
    """Adds D.19.1 for generation or D.19.3 for restricted energy bids, which have the same form."""
    count = period.facility_count
    offers = period.without_storage(offers[~period.registry.facilities.is_intertie[offers.facility]])
    start_mw = period.start_mw[offers.facility]
    end_max_mw = start_mw + offers.ramp_up_mw
    end_min_mw = start_mw - offers.ramp_down_mw

    limited = np.isfinite(end_max_mw)
    up = offers[limited]
    end_max_mw = end_max_mw[limited]
    excess_up = violations.facility.slack(f"{section}.1", "ExcessUpRamp", up, up.facility)
    builder.constrain(f"{section}.1", up, energy[up.facility] - excess_up <= end_max_mw, lazy=True)

    limited = end_min_mw > 0
    down = offers[limited]
    end_min_mw = end_min_mw[limited]
    excess_down = violations.facility.slack(f"{section}.2", "ExcessDownRamp", down, down.facility)
    builder.constrain(f"{section}.2", down, energy[down.facility] + excess_down >= end_min_mw, lazy=True)
    return RampLimits(
        scatter(end_max_mw, up.facility, count),
        excess_up.sum_by(up.facility, count),
        scatter(end_min_mw, down.facility, count),
        excess_down.sum_by(down.facility, count),
    )


def add_combined_ramping(
    builder: Builder,
    period: Period,
    generation: Linear,
    raw_reserve: Linear,
    regulation: Linear,
    violations: Violations,
) -> None:
    """Adds D.19.2: what a unit spends of its ramp on energy, it cannot also offer as a slow response."""
    registry = period.registry
    energy = period.energy.offers
    threshold_s = registry.parameters.combined_ramp_threshold_s
    ramp_up_mw = scatter(energy.ramp_up_mw, energy.facility, period.facility_count)
    applies = np.isfinite(ramp_up_mw + period.start_mw) & ~registry.facilities.is_intertie

    def response(offers: Offers, service: Linear, ratio: Floats, clause: str, slack: str) -> Linear:
        g = offers.facility
        excess = violations.facility.slack(clause, slack, offers, g)
        return service[offers.id] + ratio * (generation[g] - period.start_mw[g]) - excess

    def max_response_mw(offers: Offers, ratio: Floats) -> Floats:
        return np.maximum(offers.total_mw, ramp_up_mw[offers.facility] * ratio)

    response_period_s = registry.of_classes("response_period_s")
    r = period.generator_reserve_offers
    r = r[applies[r.facility] & (response_period_s[r.reserve_class] > threshold_s)]
    ratio = (response_period_s[r.reserve_class] - registry.providers.response_delay_s[r.id]) / PERIOD_S
    used = response(r, raw_reserve, ratio, "D.19.2.1", "ExcessResRamp")
    builder.constrain("D.19.2.1", r, used <= max_response_mw(r, ratio), lazy=True)

    stated = ~np.isnan(r.reserve_proportion)
    r = r[stated]
    ratio = ratio[stated]
    used = response(r, raw_reserve, ratio, "D.19.2.2", "ExcessResPropRamp")
    proportion_combined = np.maximum(r.reserve_proportion, ratio)
    builder.constrain("D.19.2.2", r, used <= proportion_combined * generation[r.facility], lazy=True)

    regulation_period_s = registry.parameters.regulation.response_period_s
    offers = period.without_storage(period.regulation.offers)
    offers = offers[applies[offers.facility] & (regulation_period_s > threshold_s)]
    ratio = np.full(len(offers), regulation_period_s / PERIOD_S)
    used = response(offers, regulation, ratio, "D.19.2.3", "ExcessRegRamp")
    builder.constrain("D.19.2.3", offers, used <= max_response_mw(offers, ratio), lazy=True)
