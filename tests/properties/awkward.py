"""Makes a random market as awkward as real ones: few prices, figures far apart, and many buses."""

from tests.properties.draws import Draws

_PRICES = ([0.0], [0.01], [0.0, 0.01], [-0.01, 0.0, 0.01, 50.0], [-4500.0, -20.0, 0.0, 0.01, 120.0])
_OFFERS = ("energy_offers", "reserve_offers", "regulation_offers")


def make_awkward(tables, seed):
    """Alters the rows in place, with draws of its own."""
    draws = Draws(f"awkward {seed}")
    _few_prices(draws, tables)
    if draws.chance(0.25):
        _more_buses(draws, tables, draws.choices([15, 50, 300], [12, 6, 1])[0])
    if draws.chance(0.6):
        _far_apart(draws, tables.get("lines", []))
    if draws.chance(0.5):
        _sisters(draws, tables)
    if draws.chance(0.4):
        _scaled(tables, 40.0)


def _few_prices(draws, tables):
    """The same price becomes the same price, so that twins stay twins, and no offer's blocks change order."""
    values = draws.choice(_PRICES)
    for table in _OFFERS:
        allowed = [price for price in values if price >= 0 or table == "energy_offers"]
        old = sorted({row["price"] for row in tables.get(table, [])})
        new = dict(zip(old, sorted(draws.choices(allowed, k=len(old))), strict=True))
        for row in tables.get(table, []):
            row["price"] = new[row["price"]]


def _more_buses(draws, tables, count):
    nodes, lines = [row["node"] for row in tables["nodes"]], tables.setdefault("lines", [])
    lossy = any(line.get("resistance_pu") for line in lines)
    for n in range(count):
        for k in range(1 + draws.chance(0.3)):
            reactance = round(draws.uniform(0.01, 0.1), 3)
            ends = {"line": f"M{n}_{k}", "from_node": f"B{n}", "to_node": draws.choice(nodes[-12:])}
            figures = {"reactance_pu": reactance, "resistance_pu": 0.1 * reactance * lossy}
            lines.append(ends | figures | {"rating_forward_mw": draws.mw(40, 400)})
        nodes.append(f"B{n}")
        tables["nodes"].append({"node": f"B{n}", "reference": False, "load_share": draws.choice([0, 0.1, 1])})
    connected = {line.get("facility") for line in lines}
    for row in tables["facilities"]:
        if row["node"] and row["facility"] not in connected and draws.chance(0.7):
            row["node"] = draws.choice(nodes[-count:])


def _far_apart(draws, lines):
    """Ratings from 0.1 to 9,999 MW, and impedances down to a hundred-thousandth of what they were."""
    for line in lines:
        if line.get("kind") != "notional" and draws.chance(0.6):
            factor = 10.0 ** -draws.randint(0, 5)
            line["resistance_pu"] *= factor
            line["reactance_pu"] *= factor
            if line.get("phase_shift_deg"):
                line["phase_shift_deg"] *= factor
            if draws.chance(0.5):
                line["rating_forward_mw"] = draws.choice([0.1, 1.0, 10.0, 1000.0, 9999.0, 9999.0])


def _sisters(draws, tables):
    """One generator becomes a station of identical units, which share its load between them."""
    single = [row for row in tables["facilities"] if row["kind"] == "generator" and row["node"]]
    if not single:
        return
    name, copies = draws.choice(single)["facility"], draws.randint(1, 4)
    for table in ("facilities", "reserve_providers", "initial_conditions", *_OFFERS):
        own = [row for row in tables.get(table, []) if row["facility"] == name]
        for n in range(copies * bool(own)):
            tables[table] += [row | {"facility": f"{name}_S{n}"} for row in own]


def _scaled(tables, factor):
    """Thousands of MW in place of tens, at the same losses in per cent."""
    for rows in tables.values():
        for row in rows:
            for column, value in row.items():
                if value is not None and "_mw" in column:
                    row[column] = value * factor
                elif value is not None and column.endswith("_pu"):
                    row[column] = value / factor
