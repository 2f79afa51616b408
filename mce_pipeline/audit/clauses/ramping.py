"""D.19: ramping. With no start or no rate a bound is NaN, and its row does not apply."""

import numpy as np

from mce_pipeline.audit.clauses.energy import to_the_facility
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program
from mce_pipeline.audit.schedule import Schedule
from mce_pipeline.market.calendar import PERIOD_MINUTES

_PERIOD_S = 60 * PERIOD_MINUTES


def ramp_limits(program: Program, m: Market, s: Schedule) -> None:
    """Adds D.19.1 for generation, and D.19.3 for restricted bids."""
    over = m.facilities
    charges = to_the_facility(m)
    for section, stack, energy in (("D.19.1", m.energy, s.generation), ("D.19.3", m.bids, s.purchase)):
        where = stack.enters & ~m.is_intertie & ~m.is_storage
        end_max_mw = m.start_mw + stack.ramp_mw("up")
        end_min_mw = m.start_mw - stack.ramp_mw("down")
        program.at_most(f"{section}.1", "up ramp", over, energy, end_max_mw, where=where, charges=charges)
        program.at_most(
            f"{section}.2", "down ramp", over, energy * -1.0, -end_min_mw, where=where, charges=charges
        )


def combined_ramping(program: Program, m: Market, s: Schedule) -> None:
    """Adds D.19.2: the ramp that energy shares with reserve and regulation."""
    over = m.facilities
    charges = to_the_facility(m)
    threshold_s = m.parameters.combined_ramp_threshold_s
    ramp_mw = m.energy.ramp_mw("up")
    moved = s.generation - m.start_mw
    ramps = m.energy.enters & ~m.is_intertie & ~m.is_storage & np.isfinite(ramp_mw + m.start_mw)

    response_s = m.of_classes("response_period_s")
    ratio = (response_s - m.provider.numbers("response_delay_s")) / _PERIOD_S
    used = s.raw_reserve + ratio * moved
    where = ramps & m.reserve.enters & (response_s > threshold_s)
    most_mw = np.maximum(m.reserve.offered_mw, ramp_mw * ratio)
    program.at_most("D.19.2.1", "ramp shared with reserve", over, used, most_mw, where=where, charges=charges)

    proportion = np.maximum(m.reserve.offer.numbers("reserve_proportion"), ratio)
    name = "reserve proportion while ramping"
    where = where & ~np.isnan(proportion)
    program.at_most("D.19.2.2", name, over, used, proportion * s.generation, where=where, charges=charges)

    regulation_s = m.parameters.regulation.response_period_s
    used = s.regulation + regulation_s / _PERIOD_S * moved
    where = ramps & m.regulation.enters & (regulation_s > threshold_s)
    most_mw = np.maximum(m.regulation.offered_mw, ramp_mw * regulation_s / _PERIOD_S)
    program.at_most(
        "D.19.2.3", "ramp shared with regulation", over, used, most_mw, where=where, charges=charges
    )
