"""D.17: risk and reserve."""

import numpy as np

from mce_pipeline.audit.clauses.energy import Purchases, to_the_facility
from mce_pipeline.audit.expression import Expression, Variable
from mce_pipeline.audit.grid import SYSTEM, Axis, Sheet
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program
from mce_pipeline.audit.schedule import Schedule

# Of StandingReserveGenerationMax.
MEDIUM_LOAD = 0.75
HIGH_LOAD = 0.9


def risk(program: Program, m: Market, s: Schedule, purchases: Purchases) -> Variable:
    """Adds D.17.1, and returns Risk."""
    risk = program.variable("D.17.1.2", "risk of at least 0", SYSTEM, s.reserve_class.stated("risk_mw"))
    exposed = s.generation + m.provider.numbers("estimated_effectiveness", 0.0) * s.raw_reserve
    secondary = (exposed * m.facility.holds("risk", "secondary")).total()
    damping = s.generation * m.facility.numbers("damping", 0.0)
    load_relief = m.of_classes("acceptable_freq_deviation") * m.of_classes("load_damping")
    power_system_response = m.parameters.risk.intertie_contribution * load_relief * purchases.total
    power_system_response -= m.of_classes("gt_output_damping") * (damping.total() - damping)
    calculated = m.risk_adjustment_factor * (exposed - power_system_response + secondary)
    at_risk = m.energy.enters & m.facility.holds("risk", "primary")
    program.at_most("D.17.1.1", "generator risk", m.facilities, calculated, risk, where=at_risk)
    program.at_most("D.17.1.2", "minimum risk", SYSTEM, m.minimum_risk_mw - risk, 0.0)
    return risk


def supply(program: Program, m: Market, s: Schedule) -> None:
    """Adds D.17.2.3 to D.17.2.7: the limits on a generator's reserve."""
    offered = m.reserve.enters & m.generates & ~m.is_storage
    charges = to_the_facility(m)
    proportion = m.reserve.offer.numbers("reserve_proportion")
    most = proportion * s.generation
    stated = offered & ~np.isnan(proportion)
    program.at_most(
        "D.17.2.3", "reserve proportion", m.facilities, s.raw_reserve, most, where=stated, charges=charges
    )

    standing_mw = m.standing_reserve_generation_max_mw
    max_mw = m.reserve_generation_max_mw
    used = s.generation + s.raw_reserve + s.regulation
    name = "capacity shared by energy, reserve and regulation"
    program.at_most("D.17.2.4", name, m.facilities, used, max_mw, where=offered, charges=charges)

    low = m.provider.numbers("low_load_reserve_mw")
    medium = m.provider.numbers("medium_load_reserve_mw")
    high = m.provider.numbers("high_load_reserve_mw")
    low_load = m.facility.numbers("low_load_mw")
    medium_load = MEDIUM_LOAD * standing_mw
    high_load = HIGH_LOAD * standing_mw
    for clause, part, reserve_mw, load_mw, slope in (
        ("D.17.2.5", "high", high, high_load, -high / (standing_mw - high_load)),
        ("D.17.2.6", "medium", medium, medium_load, (high - medium) / (high_load - medium_load)),
        ("D.17.2.7", "low", low, low_load, (medium - low) / (medium_load - low_load)),
    ):
        name = f"reserve envelope at {part} load"
        most = reserve_mw + slope * (s.generation - load_mw)
        where = offered & np.isfinite(slope)
        program.at_most(clause, name, m.facilities, s.raw_reserve, most, where=where, charges=charges)


def low_load_rule(program: Program, m: Market, s: Schedule) -> None:
    """Adds D.17.2.8: no reserve below LowLoad."""
    ruled = m.reserve.enters & m.generates & ~m.is_storage & (m.of_classes("low_load_rule") == 1)
    on = s.switch("reserve_eligibility_switch")
    short = m.facility.numbers("low_load_mw") - s.generation
    program.at_most(
        "D.17.2.8.1", "no reserve below LowLoad", m.facilities, s.raw_reserve, 0.0, where=ruled & ~on
    )
    where = ruled.any(axis=2, keepdims=True) & on
    program.at_most("D.17.2.8.2", "LowLoad for reserve", m.facilities, short, 0.0, where=where)


def cover(program: Program, m: Market, s: Schedule, risk: Variable, deficit: Expression) -> Expression:
    """Adds D.17.3.1 to D.17.3.4, and returns EffectiveReserve by group."""
    count = len(m.groups)
    group = m.group_blocks.within(m.groups)
    response = program.variable(
        "D.17.3.2",
        "group response block",
        m.group_blocks,
        s.group_block.stated("response_mw"),
        where=m.group_block.present,
        upper=m.group_block.numbers("max_mw", np.inf),
    )
    supplied = s.raw_reserve.summed(m.provider.refers("reserve_group", m.groups), count)
    program.at_most("D.17.3.1", "group response", m.groups, response.summed(group, count), supplied)
    effective = (response * m.group_block.numbers("effectiveness", 0.0)).summed(group, count)  # D.17.3.3
    program.at_most("D.17.3.4", "reserve balance", SYSTEM, risk, effective.total() + deficit)
    return effective


def load_response(program: Program, m: Market, s: Schedule, risk: Variable, purchases: Purchases) -> None:
    """Adds D.17.3.5 to D.17.4: the limits on interruptible and curtailed load."""
    zones = Axis.of(m.inputs["zones"], "zone")
    interruptible = s.raw_reserve * m.is_load
    response = interruptible + purchases.curtailed
    in_zone = response.summed(m.facility.refers("zone", zones).ravel(), len(zones))  # D.17.3.5
    zone_max_mw = Sheet(m.inputs["zones"], SYSTEM, zones).numbers("max_response_mw")
    program.at_most("D.17.3.6", "zone's limit on load response", zones, in_zone, zone_max_mw)
    most = m.of_classes("il_proportion_max") * risk
    program.at_most("D.17.3.7", "limit on interruptible load", SYSTEM, interruptible.total(), most)
    system_max_mw = m.parameters.load_response.system_max_mw
    program.at_most("D.17.4.1", "system's limit on load response", SYSTEM, response.total(), system_max_mw)

    both = m.reserve.enters & m.restricted
    curtails = s.switch("load_energy_reserve_selector")
    name = "no curtailment while on reserve"
    where = both.any(axis=2, keepdims=True) & ~curtails
    program.at_most("D.17.4.2.1", name, m.facilities, purchases.curtailed, 0.0, where=where)
    name = "no reserve while open to curtailment"
    program.at_most("D.17.4.2.2", name, m.facilities, s.raw_reserve, 0.0, where=both & curtails)
