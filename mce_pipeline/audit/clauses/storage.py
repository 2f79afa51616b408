"""Storage: D.12A, D.12B, D.17.2.4A, D.18.1.6, D.18.1.7, D.19A and D.25.1.14."""

import numpy as np

from mce_pipeline.audit.clauses.energy import to_the_facility
from mce_pipeline.audit.expression import Expression, Variable
from mce_pipeline.audit.grid import Array, summed
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program
from mce_pipeline.audit.schedule import Schedule
from mce_pipeline.audit.verdict import MW, Ledger, Tolerance
from mce_pipeline.market.calendar import PERIOD_HOURS, PERIOD_MINUTES

STORED = Tolerance(MW.most * PERIOD_HOURS, "MWh")


def limits(program: Program, m: Market, s: Schedule, blocks: Variable) -> None:
    """Adds the limits of storage. `blocks` are the energy blocks, of which a charging one is negative."""
    count = len(m.facilities)
    offers = m.energy.enters & m.is_storage
    if not offers.any():
        return

    def at_most(clause: str, name: str, value: Expression, most: Array, where: Array = offers) -> None:
        program.at_most(clause, name, m.facilities, value, most, where=where, charges=to_the_facility(m))

    transfer = s.generation
    regulation = s.regulation
    reserve = s.raw_reserve
    at_most("D.12A(up)", "up ramp of storage", transfer, m.start_mw + m.energy.ramp_mw("up"))
    at_most("D.12A(down)", "down ramp of storage", transfer * -1.0, m.energy.ramp_mw("down") - m.start_mw)

    name = "storage capacity shared by energy, reserve and regulation"
    used = transfer + reserve + regulation
    where = offers & m.reserve.enters
    at_most("D.17.2.4A", name, used, m.reserve_generation_max_mw, where)

    where = offers & m.regulation.enters
    min_mw = m.facility.numbers("regulation_min_mw")
    max_mw = m.facility.numbers("regulation_max_mw")
    at_most("D.18.1.6", "RegulationMax of storage", transfer + regulation, max_mw, where)
    at_most("D.18.1.7", "RegulationMin of storage", regulation - transfer, -min_mw, where)

    charges = m.energy.size_mw < 0
    discharges = m.energy.size_mw > 0
    charge = (blocks * -1.0 * charges).summed(m.energy.facility, count)
    discharge = (blocks * discharges).summed(m.energy.facility, count)
    charging_efficiency = m.store.numbers("charging_efficiency", 1.0)
    discharging_efficiency = m.store.numbers("discharging_efficiency", 1.0)
    capacity_mwh = m.store.numbers("capacity_mwh")
    sustain_s = m.of_classes("sustain_s")
    held_mwh = (m.start_soc - m.store.numbers("min_soc")) * capacity_mwh
    room_mwh = (m.store.numbers("max_soc") - m.start_soc) * capacity_mwh

    def drawn(called: Expression) -> Expression:
        return (discharge + regulation + called) * (1 / discharging_efficiency) - charge * charging_efficiency

    in_turn = (reserve * turns(m)).over_classes()
    at_most("D.19A.1", "stored energy over the period", drawn(in_turn), held_mwh / PERIOD_HOURS)
    at_most(
        "D.19A.2", "stored energy over a class's sustain time", drawn(reserve), held_mwh * 3600 / sustain_s
    )
    taken_in = (charge + regulation) * charging_efficiency - discharge * (1 / discharging_efficiency)
    at_most("D.19A.4", "room to charge", taken_in, room_mwh / PERIOD_HOURS)


def turns(m: Market) -> Array:
    """Returns the part of the period for which D.19A.1 counts each class."""
    period_s = 60.0 * PERIOD_MINUTES
    sustain_s = m.of_classes("sustain_s").ravel()
    parts = np.zeros((1, 1, len(m.classes)))
    from_s = 0.0
    for c in np.argsort(sustain_s, kind="stable"):
        to_s = min(sustain_s[c], period_s)
        parts[..., c] = (to_s - from_s) / period_s
        from_s = to_s
    return parts


def check_state_of_charge(m: Market, s: Schedule, ledger: Ledger) -> None:
    ledger.rows("storage", s.storage, m.is_storage)
    if not m.is_storage.any():
        return
    blocks_mw = s.block["energy"].stated("scheduled_mw")
    count = len(m.facilities)
    charge_mw = -summed(np.where(m.energy.size_mw < 0, blocks_mw, 0.0), m.energy.facility, count)
    discharge_mw = summed(np.where(m.energy.size_mw > 0, blocks_mw, 0.0), m.energy.facility, count)
    for column, exact_mw in (("charge_mw", charge_mw), ("discharge_mw", discharge_mw)):
        ledger.check(
            "D.15.4", column, abs(s.storage.stated(column) - exact_mw), MW, m.facilities, m.is_storage
        )
    capacity_mwh = m.store.numbers("capacity_mwh")
    start_mwh = m.start_soc * capacity_mwh
    end_mwh = start_mwh + PERIOD_HOURS * (
        charge_mw * m.store.numbers("charging_efficiency")
        - discharge_mw / m.store.numbers("discharging_efficiency")
    )
    for clause, column, exact_mwh in (("D.12B", "start_soc", start_mwh), ("D.25.1.14", "end_soc", end_mwh)):
        off_mwh = abs(s.storage.stated(column) * capacity_mwh - exact_mwh)
        ledger.check(clause, column, off_mwh, STORED, m.facilities, m.is_storage)
