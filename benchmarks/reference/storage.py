"""Energy storage. Its transfer goes by the name Generation, wherever another clause uses that."""

import math

from benchmarks.reference.period import MINUTES, Offer, Period, Row, first_given
from benchmarks.reference.program import Program, Term, total

PERIOD_S = 60 * MINUTES
HOURS = MINUTES / 60


def add_transfers(p: Program, period: Period) -> None:
    for g, offer in period.storage_offers.items():
        charging = [p.new("ChargeBlock", (g, b.block), -b.quantity_mw) for b in offer.charging_blocks]
        discharging = [p.new("GenerationBlock", (g, b.block), b.quantity_mw) for b in offer.selling_blocks]
        charge = p.new("Charge", g)
        discharge = p.new("Discharge", g)
        p.require("D.15.4", (g, "charge"), charge == total(charging))
        p.require("D.15.4", (g, "discharge"), discharge == total(discharging))
        p.require("D.15.4", (g, "transfer"), p.free("Generation", g) == discharge - charge)


def add_limits(p: Program, period: Period) -> None:
    for g, offer in period.storage_offers.items():
        _add_power_limits(p, period, g, offer)
        _add_energy_limits(p, period, g)


def _add_power_limits(p: Program, period: Period, g: str, offer: Offer) -> None:
    transfer = p["Generation", g]
    regulation = p.get("Regulation", g)
    facility = offer.facility
    if math.isfinite(offer.end_max_mw):
        p.require("D.12A", (g, "up"), transfer - p.new("ExcessUpRamp", g) <= offer.end_max_mw)
    if math.isfinite(offer.end_min_mw):
        p.require("D.12A", (g, "down"), transfer + p.new("ExcessDownRamp", g) >= offer.end_min_mw)
    for r in (r for r in period.reserve_offers if r[0] == g):
        max_mw = first_given(
            period.providers[r].reserve_generation_max_mw, facility.reserve_generation_max_mw, facility.max_mw
        )
        used = transfer + p["RawReserve", r] + regulation
        p.require("D.17.2.4A", r, used - p.new("ExcessResGen", r) <= max_mw)
    if g in period.regulation_offers:
        p.require(
            "D.18.1.6", g, transfer + regulation - p.new("ExcessRegGen", g) <= facility.regulation_max_mw
        )
        p.require(
            "D.18.1.7", g, transfer - regulation + p.new("DeficitRegGen", g) >= facility.regulation_min_mw
        )


def _add_energy_limits(p: Program, period: Period, g: str) -> None:
    store = period.stores[g]
    regulation = p.get("Regulation", g)
    charge = p["Charge", g]
    discharge = p["Discharge", g]
    ec = store.charging_efficiency
    ed = store.discharging_efficiency
    held_mwh = (store.start_soc - store.min_soc) * store.capacity_mwh  # D.12B
    room_mwh = (store.max_soc - store.start_soc) * store.capacity_mwh

    def drawn(reserve: Term) -> Term:
        return (discharge + regulation + reserve) * (1 / ed) - charge * ec

    in_turn = []
    from_s = 0.0
    for sustain_s, c in sorted((each.sustain_s, c) for c, each in period.parameters.reserve.items()):
        reserve = p.get("RawReserve", (g, c))
        to_s = min(sustain_s, PERIOD_S)
        excess = p.new("ExcessSustained", (g, c))
        p.require("D.19A.2", (g, c), drawn(reserve) - excess <= held_mwh / (sustain_s / 3600))
        in_turn.append(reserve * ((to_s - from_s) / PERIOD_S))
        from_s = to_s
    p.require("D.19A.1", g, drawn(total(in_turn)) - p.new("ExcessDischarge", g) <= held_mwh / HOURS)
    stored = (charge + regulation) * ec - discharge * (1 / ed)
    p.require("D.19A.4", g, stored - p.new("ExcessCharge", g) <= room_mwh / HOURS)


def end_soc(store: Row, charge_mw: float, discharge_mw: float) -> float:
    """D.25.1.14."""
    stored_mw = charge_mw * store.charging_efficiency - discharge_mw / store.discharging_efficiency
    return float(store.start_soc + HOURS * stored_mw / store.capacity_mwh)
