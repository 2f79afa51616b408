"""Seeded markets of a few fleets, each of units that differ by cents and by tenths of a MW."""

from tests.builders import day_inputs
from tests.clearing.rows import block, facility, line, needs, reserve_tables
from tests.properties.draws import Draws


def fleet_market(seed, units=9, periods=2):
    """The units are shared among one to three fleets. Some markets have losses, reserve or regulation."""
    draws = Draws(f"fleets {seed}")
    nodes = draws.choice(["A", "A", "ABC"])
    tables = {"facilities": [], "energy_offers": [], "reserve_offers": [], "regulation_offers": []}
    fleets = draws.randint(1, 3)
    for fleet in range(fleets):
        _add_fleet(draws, tables, f"F{fleet}", units // fleets, nodes)
    capacity_mw = sum(row["max_mw"] for row in tables["facilities"])

    parameters = {}
    reserve_offers = tables.pop("reserve_offers")
    if draws.chance(0.4):
        tables |= reserve_tables("primary", reserve_offers)
        parameters |= needs("primary", round(capacity_mw * draws.uniform(0.02, 0.08), 1))
    if draws.chance(0.4):
        parameters["regulation"] = {"requirement_mw": round(capacity_mw * draws.uniform(0.005, 0.02), 1)}
    else:
        del tables["regulation_offers"]
    resistance_pu = draws.choice([0.0, 0.001])
    tables["nodes"] = [{"node": node, "reference": node == "A"} for node in nodes]
    tables["lines"] = [
        line(f"A{node}", "A", node, capacity_mw, resistance_pu=resistance_pu) for node in nodes[1:]
    ]
    tables["demand"] = [
        {"period": period, "node": "A", "load_mw": round(capacity_mw * draws.uniform(0.15, 0.7), 1)}
        for period in range(1, periods + 1)
    ]
    return day_inputs(parameters, **tables)


def _add_fleet(draws, tables, fleet, count, nodes):
    minimum_mw = draws.mw(60, 250)
    above_mw = draws.mw(40, 150)
    price = draws.randint(75, 85)
    minimum_step_mw = draws.choice([0.0, 0.1])
    in_order = draws.chance(0.5)

    def steps(unit):
        """How many cents or tenths of a MW the unit is above the fleet's least."""
        return unit if in_order else draws.randrange(count)

    for unit in range(count):
        name = f"{fleet}_{unit:02}"
        first_mw = round(minimum_mw + minimum_step_mw * steps(unit), 1)
        second_mw = round(above_mw + 0.1 * steps(unit), 1)
        max_mw = first_mw + second_mw
        limits = {
            "minimum_stable_load_mw": first_mw,
            "low_load_mw": first_mw + 10,
            "regulation_min_mw": first_mw + 5,
            "regulation_max_mw": max_mw - 5,
        }
        tables["facilities"].append(facility(name, draws.choice(nodes), max_mw=max_mw, **limits))
        tables["energy_offers"] += [
            block(name, round(price + 0.01 * steps(unit), 2), first_mw),
            block(name, round(price + 15 + 0.01 * steps(unit), 2), second_mw, 2),
        ]
        tables["reserve_offers"].append(block(name, round(3 + 0.01 * steps(unit), 2), 30))
        tables["regulation_offers"].append(block(name, round(8 + 0.01 * steps(unit), 2), 10))
