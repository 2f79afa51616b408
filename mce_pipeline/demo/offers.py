"""The demo's offers and bids."""

from collections.abc import Iterable
from random import Random

from mce_pipeline.demo import system
from mce_pipeline.demo.system import COMBINED_CYCLES, PEAKERS, GasUnit, Rows

RAMP_MW_PER_MIN = 12


def blocks(facility: str, steps: Iterable[tuple[float, float]], **shared: object) -> Rows:
    """One submission, from its prices and quantities."""
    return [
        {
            "facility": facility,
            "block": block,
            "price": round(price, 2),
            "quantity_mw": round(mw, 1),
            **shared,
        }
        for block, (price, mw) in enumerate(steps, start=1)
    ]


def energy_offer(unit: GasUnit, fuel_index: float, random: Random, **shared: object) -> Rows:
    """Makes a unit's offer. A combined cycle pays to stay on, and asks a lot for its last block."""
    cost = unit.cost * fuel_index + random.uniform(-2, 2)
    if unit in PEAKERS:
        return blocks(unit.name, [(cost, 0.6 * unit.max_mw), (4 * cost, 0.4 * unit.max_mw)], **shared)
    first = cost if unit.minimum_stable_load_mw else -random.uniform(10, 90)
    steps = [(first, 0.65), (cost + 3, 0.15), (1.25 * cost, 0.1), (1.8 * cost, 0.05), (5 * cost, 0.05)]
    ramps = {"ramp_up_mw_per_min": RAMP_MW_PER_MIN, "ramp_down_mw_per_min": RAMP_MW_PER_MIN}
    return blocks(unit.name, [(price, share * unit.max_mw) for price, share in steps], **ramps, **shared)


def standing_offers(random: Random) -> dict[str, Rows]:
    energy = blocks(system.WASTE_PLANT, [(-200, 130)]) + blocks(system.IMPORT, [(95, 100)])
    reserve = blocks(system.COLD_STORE, [(0.5, 30)], reserve_class="contingency")
    regulation: Rows = []
    for unit in COMBINED_CYCLES + PEAKERS:
        energy += energy_offer(unit, 1.0, random)
        steps = [(random.uniform(2, 12), 50), (random.uniform(20, 60), 40)]
        reserve += blocks(unit.name, steps, reserve_class="contingency")
        if unit in COMBINED_CYCLES:
            reserve += blocks(unit.name, [(random.uniform(1, 15), 45)], reserve_class="primary")
        if unit.regulates:
            regulation += blocks(unit.name, [(random.uniform(8, 20), 25), (random.uniform(30, 70), 25)])
    # A negative block charges.
    energy += blocks(system.BATTERY, [(150, -30), (170, -20), (230, 20), (400, 30)])
    reserve += blocks(system.BATTERY, [(3, 20)], reserve_class="primary")
    regulation += blocks(system.BATTERY, [(5, 15)])
    return {
        "energy_offers": energy,
        "reserve_offers": reserve,
        "regulation_offers": regulation,
        "energy_bids": blocks(system.FACTORY, [(1500, 40), (520, 50)], total_load_mw=120),
    }
