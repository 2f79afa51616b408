"""A battery beside a generator at $100, with 100 MW of load. In each variation one of its limits binds."""

from tests.clearing.rows import block, facility, needs, ramps, reserve_tables


def battery_market(price, quantity_mw, soc=0.5, start_mw=None, store=(), offer=(), **standing):
    """The battery holds 100 MWh, and offers one block."""
    return {
        "nodes": [{"node": "A"}],
        "demand": [{"period": 1, "node": "A", "load_mw": 100.0}],
        "facilities": [facility("G"), facility("ESS", kind="storage", max_mw=80.0, **standing)],
        "storage": [{"facility": "ESS", "capacity_mwh": 100.0, **dict(store)}],
        "energy_offers": [block("G", 100, 500), block("ESS", price, quantity_mw, **dict(offer))],
        "initial_conditions": [{"facility": "ESS", "period": 1, "start_soc": soc, "start_mw": start_mw}],
    }


def with_reserve(market, mw, reserve_class="primary", **parameters):
    """The battery offers it at $1, and the generator at $50."""
    offers = reserve_tables(reserve_class, [block("G", 50, 300), block("ESS", 1, 160)])
    return market | offers | {"parameters": needs(reserve_class, mw, **parameters)}


def with_regulation(market, mw):
    offers = [block("ESS", 1, 40)]
    return market | {"regulation_offers": offers, "parameters": {"regulation": {"requirement_mw": mw}}}


SELLS, BUYS = (40, 80), (160, -80)
RANGE = {"regulation_min_mw": -20.0, "regulation_max_mw": 30.0}
LOSSY = {"charging_efficiency": 0.8, "discharging_efficiency": 0.9}
# By clause: the market, and the transfer that the clause leaves.
BINDING = {
    "D.12A(up)": (battery_market(*SELLS, start_mw=-10.0, offer=ramps(1.0)), -10 + 30),
    "D.12A(down)": (battery_market(*BUYS, start_mw=-10.0, offer=ramps(1.0)), -10 - 30),
    "D.17.2.4A": (with_reserve(battery_market(*SELLS, soc=1.0), 100.0), 80),
    "D.18.1.6": (with_regulation(battery_market(*SELLS, start_mw=75.0, **RANGE), 5.0), 30 - 5),
    "D.18.1.7": (with_regulation(battery_market(*BUYS, start_mw=-75.0, **RANGE), 5.0), -20 + 5),
    # 10 MWh at 90% keep up 18 MW for half an hour. A MW of primary takes a third of one, and earns more.
    "D.19A.1": (with_reserve(battery_market(*SELLS, soc=0.1, store=LOSSY), 30.0), 18 - 30 / 3),
    # They keep up 9 MW for an hour, whether or not it offers that class.
    "D.19A.2": (
        battery_market(*SELLS, soc=0.1, store=LOSSY)
        | {"parameters": needs("primary", 0.0, sustain_s=3600.0)},
        9,
    ),
    # 10 MWh of room at 80% take 25 MW for half an hour.
    "D.19A.4": (battery_market(*BUYS, soc=0.9, store=LOSSY), -25),
}
