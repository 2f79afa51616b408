"""Gives a random market what real network data has: dead ends, bypasses, odd signs and changing ratings."""

import math

from tests.properties.draws import Draws


def add_oddities(tables, periods, seed):
    """Alters the rows in place. It has its own draws, so the rest of the market is as it would have been."""
    draws = Draws(f"odd {seed}")
    nodes = [row["node"] for row in tables["nodes"]]
    for name in ("lines", "line_ratings", "outages", "facility_nodes", "initial_conditions"):
        tables.setdefault(name, [])
    _odd_lines(draws, tables, periods)
    if draws.chance(0.3):
        node = draws.choice(nodes)
        tables["lines"].append(_line("BYPASSED", node, node) | {"phase_shift_deg": 3.0})
    if draws.chance(0.6):
        _spur(draws, tables, periods, draws.choice(nodes))
    for period in periods:
        node = draws.choice(nodes)
        if draws.chance(0.4) and all(
            (r["period"], r.get("node")) != (period, node) for r in tables["demand"]
        ):
            tables["demand"].append({"period": period, "node": node, "load_mw": -draws.mw(5, 60)})
    for row in tables["initial_conditions"]:
        if row["facility"].startswith("G") and draws.chance(0.15):
            row["start_mw"] = -0.2


def _line(name, start, end):
    ends = {"line": name, "from_node": start, "to_node": end}
    return ends | {
        "resistance_pu": 0.01,
        "reactance_pu": 0.1,
        "rating_forward_mw": 80.0,
        "fixed_loss_mw": 0.3,
    }


def _odd_lines(draws, tables, periods):
    for line in (row for row in tables["lines"] if row.get("kind") != "notional"):
        if draws.chance(0.1):
            line["resistance_pu"] = -0.002
        line["loss_range_mw"] = draws.maybe(0.25, draws.mw(30, 300))
        unlimited = [math.inf] * (line["resistance_pu"] <= 0 or line["loss_range_mw"] is not None)
        if unlimited and draws.chance(0.4):
            line[draws.choice(["rating_forward_mw", "rating_reverse_mw"])] = math.inf
        for period in periods:
            if draws.chance(0.3):
                ways = draws.choice([["forward"], ["reverse"], ["forward", "reverse"]])
                choices = [draws.mw(5, 60), draws.mw(60, 400), *unlimited]
                ratings = {f"rating_{way}_mw": float(draws.choice(choices)) for way in ways}
                tables["line_ratings"].append({"line": line["line"], "period": period, **ratings})


def _spur(draws, tables, periods, node):
    """Two nodes that an outage cuts off, with an idle facility and perhaps a generator's unit on them."""
    tables["nodes"] += [{"node": name, "reference": False, "load_share": 0} for name in ("SPUR1", "SPUR2")]
    tables["lines"] += [_line("FEED", node, "SPUR1"), _line("SPUR", "SPUR1", "SPUR2")]
    tables["facilities"].append({"facility": "IDLE", "kind": "generator", "node": "SPUR2", "max_mw": 10})
    if draws.chance(0.3):
        tables["energy_offers"] += [
            {"facility": "IDLE", "period": period, "block": 1, "price": 30.0, "quantity_mw": 0.0}
            for period in periods
        ]
    tables["outages"] += [{"element": "FEED", "period": period} for period in periods if draws.chance(0.7)]
    for unit in tables["facility_nodes"]:
        if unit.get("unit") and draws.chance(0.4):
            unit["node"] = "SPUR2"
