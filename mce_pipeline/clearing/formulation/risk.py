"""D.17.1, D.17.3 and D.17.4: risk, the reserve that covers it, and the limits on load response."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import ClassMembers, Floats, Ints, Members
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.formulation.energy import Purchases
from mce_pipeline.clearing.formulation.violations import Deficit, reserve_deficit
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import THE_SYSTEM, Builder
from mce_pipeline.clearing.program.linear import Linear


@dataclass(frozen=True)
class Risk:
    by_class: Linear
    candidates: ClassMembers  # each risk generator in each class
    of_candidate: Linear  # RiskAdjustmentFactor x RawCalculatedRisk


@dataclass(frozen=True)
class Cover:
    group_response: Linear
    effective: Linear  # by class
    deficit: Deficit
    balance_rows: Ints


@dataclass(frozen=True)
class LoadResponse:
    selector: Linear  # of each load that bids and also offers reserve


def add_risk(
    builder: Builder, period: Period, generation: Linear, total_purchase: Linear, raw_reserve: Linear
) -> Risk:
    registry = period.registry
    classes = registry.classes
    facilities = registry.facilities
    providers = registry.providers
    risk = builder.variable("Risk", classes, preference=preference.LEAST_RISK)
    builder.constrain("D.17.1.2", classes, risk >= period.minimum_risk_mw)

    estimated = providers.estimated_effectiveness * raw_reserve
    h = facilities.secondary_risk[providers.facility]
    secondary_reserve = estimated[h].sum_by(providers.reserve_class[h], len(classes))
    secondary_generation = generation[facilities.secondary_risk].sum().repeat(len(classes))
    # The two sums over other generators are variables, so that a row does not grow with the fleet.
    secondary_mw = secondary_generation + secondary_reserve
    damping_mw = generation[facilities.damping].sum()
    secondary = builder.define("D.17.1.1", "SecondaryRisk", classes, secondary_mw, signed=True, ours=True)
    damping = builder.define("D.17.1.1", "DampingGeneration", THE_SYSTEM, damping_mw, signed=True, ours=True)

    offers = period.energy.offers
    candidates, g = _in_every_class(offers[facilities.primary_risk[offers.facility]], len(classes))
    c = candidates.reserve_class
    size = len(candidates)
    own_reserve = estimated.sum_by(
        providers.facility * len(classes) + providers.reserve_class, len(facilities) * len(classes)
    )
    frequency_deviation = registry.of_classes("acceptable_freq_deviation")
    load_relief: Floats = frequency_deviation * registry.of_classes("load_damping")
    other_damping = damping.repeat(size) - facilities.damping[g].astype(float) * generation[g]
    power_system_response = (
        registry.parameters.risk.intertie_contribution * load_relief[c] * total_purchase.repeat(size)
        - registry.of_classes("gt_output_damping")[c] * other_damping
    )
    raw_calculated_risk = generation[g] - power_system_response + own_reserve[candidates.id] + secondary[c]
    of_candidate = period.risk_adjustment_factor[c] * raw_calculated_risk
    builder.constrain("D.17.1.1", candidates, risk[c] >= of_candidate, lazy=True)
    return Risk(risk, candidates, of_candidate)


def add_cover(builder: Builder, period: Period, risk: Linear, raw_reserve: Linear) -> Cover:
    registry = period.registry
    groups = registry.groups
    blocks = registry.group_blocks
    # Reserve that is scheduled counts, in its most effective block first, even where it is not needed.
    counts = -blocks.effectiveness / (1 + blocks.effectiveness) - 1e-4 / preference.by_name(blocks.id)
    response = builder.variable("GroupResponse", blocks, upper=blocks.max_mw, preference=counts)  # D.17.3.2
    supplied = raw_reserve.sum_by(registry.providers.group, len(groups))
    builder.constrain("D.17.3.1", groups, response.sum_by(blocks.group, len(groups)) <= supplied)
    by_group = (blocks.effectiveness * response).sum_by(blocks.group, len(groups))
    by_group = builder.expression("D.17.3.3", "EffectiveReserve", groups, by_group)
    effective = by_group.sum_by(groups.reserve_class, len(registry.classes))
    deficit = reserve_deficit(builder, period, risk)
    rows = builder.constrain("D.17.3.4", registry.classes, effective + deficit.total >= risk)
    return Cover(response, effective, deficit, rows)


def add_load_response(
    builder: Builder, period: Period, risk: Linear, raw_reserve: Linear, purchases: Purchases
) -> LoadResponse:
    registry = period.registry
    curtailed = purchases.curtailed
    classes = registry.classes
    facilities = registry.facilities
    zones = registry.zones
    r = period.reserve.offers[facilities.is_load[period.reserve.offers.facility]]

    over, z = _in_every_class(zones, len(classes))
    zoned = r[facilities.zone[r.facility] >= 0]
    zoned_loads = facilities.zone >= 0
    zone_and_class = facilities.zone[zoned.facility] * len(classes) + zoned.reserve_class
    zone_response = raw_reserve[zoned.id].sum_by(zone_and_class, len(over))
    zone_response = builder.expression("D.17.3.5", "ZoneResponse", over, zone_response)
    zone_curtailed = curtailed[zoned_loads].sum_by(facilities.zone[zoned_loads], len(zones))
    builder.constrain("D.17.3.6", over, zone_response + zone_curtailed[z] <= zones.max_response_mw[z])

    interruptible = raw_reserve[r.id].sum_by(r.reserve_class, len(classes))  # loads with no zone too
    builder.constrain("D.17.3.7", classes, interruptible <= registry.of_classes("il_proportion_max") * risk)
    system_max_mw = registry.parameters.load_response.system_max_mw
    builder.constrain(
        "D.17.4.1", classes, interruptible + curtailed.sum().repeat(len(classes)) <= system_max_mw
    )

    r = r[np.isin(r.facility, period.bids.offers.facility)]  # DISPLOADRESERVEOFFERS
    bids = period.bids.offers[np.isin(period.bids.offers.facility, r.facility)]
    p = bids.facility
    selector = builder.switch("LoadEnergyReserveSelector", bids)
    builder.constrain_when(
        "D.17.4.2.1", bids, selector, curtailed[p] <= 0, on=False, big_m=purchases.curtailable_mw[p]
    )
    of_offer = selector[np.searchsorted(p, r.facility)]
    builder.constrain_when("D.17.4.2.2", r, of_offer, raw_reserve[r.id] <= 0, on=True, big_m=r.total_mw)
    return LoadResponse(selector)


def _in_every_class(members: Members, classes: int) -> tuple[ClassMembers, Ints]:
    """Returns every pair of a member and a reserve class, and the id of the member in each pair."""
    member = np.repeat(members.id, classes)
    name = np.repeat(members.name, classes)
    reserve_class = np.tile(np.arange(classes), len(members))
    return ClassMembers(member * classes + reserve_class, name, reserve_class), member
