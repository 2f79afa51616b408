"""For each constraint of the rules, a market of two generators in which it binds."""

from tests.builders import day_inputs

ENVELOPE = ("low_load_reserve_mw", "medium_load_reserve_mw", "high_load_reserve_mw")


def market(*features, load_mw=100, g1=None, g2=None, offers=None, **given):
    """G1 offers 200 MW at $20 and G2 200 MW at $80. Each feature adds tables and parameters."""
    generator = {
        "kind": "generator",
        "node": "A",
        "max_mw": 200,
        "regulation_min_mw": 0,
        "regulation_max_mw": 200,
    }
    tables = {
        "nodes": [{"node": "A"}],
        "facilities": [
            generator | {"facility": "G1"} | (g1 or {}),
            generator | {"facility": "G2"} | (g2 or {}),
        ],
        "energy_offers": [
            block(name, price, 200) | (offers or {}).get(name, {}) for name, price in (("G1", 20), ("G2", 80))
        ],
        "demand": [{"period": 1, "node": "A", "load_mw": load_mw}],
    }
    parameters = {}
    for feature in (*features, given):
        for name, value in feature.items():
            if name == "parameters":
                parameters |= value
            else:
                tables[name] = tables.get(name, []) + value
    return day_inputs(parameters, **tables)


def block(facility, price, quantity_mw, **more):
    return {"facility": facility, "block": 1, "price": price, "quantity_mw": quantity_mw, **more}


def reserve(c="contingency", risk_mw=20, offer=None, provider=None, group_mw=None):
    """G1's is the cheaper."""
    member = {"reserve_class": c, "reserve_group": "X"}
    return {
        "reserve_groups": [member | {"block": 1, "effectiveness": 1.0, "max_mw": group_mw}],
        "reserve_providers": [member | {"facility": "G1"} | (provider or {}), member | {"facility": "G2"}],
        "reserve_offers": [
            block("G1", 1, 50, reserve_class=c) | (offer or {}),
            block("G2", 10, 200, reserve_class=c),
        ],
        "requirements": [{"service": c, "requirement_mw": risk_mw}],
    }


def envelope(*reserve_mw):
    return reserve(provider=dict(zip(ENVELOPE, reserve_mw, strict=True), reserve_generation_max_mw=200))


def regulation(required_mw=10):
    return {
        "regulation_offers": [block("G1", 1, 12), block("G2", 10, 20)],
        "requirements": [{"service": "regulation", "requirement_mw": required_mw}],
    }


def load(price=300, zone=None, **ramps):
    return {
        "facilities": [{"facility": "DR", "kind": "load", "node": "A", "max_mw": 20, "zone": zone}],
        "energy_bids": [block("DR", price, 20, **ramps)],
    }


def start(facility, start_mw):
    return {"initial_conditions": [{"facility": facility, "start_mw": start_mw}]}


def line(name="L", ends="BA", forward_mw=300, reverse_mw=300, **more):
    row = {"line": name, "from_node": ends[0], "to_node": ends[1], "reactance_pu": 0.1}
    return {"lines": [row | {"rating_forward_mw": forward_mw, "rating_reverse_mw": reverse_mw} | more]}


def units(*limits_mw, named=True):
    rows = [
        {"facility": "G1", "unit": f"U{node}" if named else None, "node": node, "proportion": 1, "max_mw": mw}
        for node, mw in zip("AB", limits_mw, strict=True)
    ]
    return {"facility_nodes": rows}


def must_run(limit_mw):
    term = {"security_constraint": "S", "element_kind": "facility", "element": "G2", "weight": 1}
    return {"security_constraints": [term | {"limit_mw": limit_mw}]}


B = {"nodes": [{"node": "B"}]}
AT_B = {"node": "B"}
INTERRUPTIBLE = {
    "reserve_providers": [{"facility": "DR", "reserve_class": "contingency", "reserve_group": "X"}],
    "reserve_offers": [block("DR", 0.5, 20, reserve_class="contingency")],
}
RAMPING_UP = {"G1": {"ramp_up_mw_per_min": 3}}

# The arguments of `market`, as (features, settings).
INEQUALITIES = {
    "D.15.1.3.1": ([], {"g1": {"minimum_stable_load_mw": 150}}),
    "D.15.1.3.2": ([], {"g2": {"minimum_stable_load_mw": 50}, "load_mw": 210}),
    "D.16.2.1": ([B, line(ends="AB", reverse_mw=60)], {"g1": AT_B}),
    "D.16.2.2": ([B, line(forward_mw=60)], {"g1": AT_B}),
    "D.17.1.1": ([reserve("primary")], {"g1": {"risk": "primary"}}),
    "D.17.1.2": ([reserve()], {}),
    "D.17.2.3": ([reserve(offer={"reserve_proportion": 0.1})], {}),
    "D.17.2.4": ([reserve()], {"g1": {"reserve_generation_max_mw": 110}}),
    "D.17.2.5": ([envelope(30, 30, 15)], {"g1": {"reserve_generation_max_mw": 105}}),
    "D.17.2.6": ([envelope(20, 20, 12)], {"g1": {"reserve_generation_max_mw": 120}}),
    "D.17.2.7": ([envelope(5, 20, 20)], {}),
    "D.17.2.8.1": ([reserve("primary")], {"g1": {"low_load_mw": 120}}),
    "D.17.2.8.2": ([reserve("primary", risk_mw=70)], {"g2": {"low_load_mw": 10}}),
    "D.17.3.1": ([reserve()], {}),
    "D.17.3.4": ([reserve()], {}),
    "D.17.3.6": (
        [reserve(), load(zone="Z"), INTERRUPTIBLE],
        {"zones": [{"zone": "Z", "max_response_mw": 3}]},
    ),
    "D.17.3.7": ([reserve(), load(), INTERRUPTIBLE], {}),
    "D.17.4.1": (
        [reserve(), load(), INTERRUPTIBLE],
        {"parameters": {"load_response": {"system_max_mw": 3.0}}},
    ),
    "D.17.4.2.1": ([reserve(), load(19.9), INTERRUPTIBLE], {}),
    "D.17.4.2.2": ([reserve(), load(5), INTERRUPTIBLE], {}),
    "D.18.1.3": ([regulation()], {"g1": {"regulation_max_mw": 105}}),
    "D.18.1.4": ([regulation()], {"g1": {"regulation_min_mw": 95}}),
    "D.18.1.5": ([regulation()], {"g1": {"regulation_min_mw": 150}}),
    "D.18.2.1": ([regulation()], {}),
    "D.19.1.1": ([start("G1", 0)], {"offers": RAMPING_UP}),
    "D.19.1.2": ([start("G2", 50)], {"offers": {"G2": {"ramp_down_mw_per_min": 1}}}),
    "D.19.2.1": ([reserve(offer={"quantity_mw": 40}), start("G1", 20)], {"offers": RAMPING_UP}),
    "D.19.2.2": ([reserve(offer={"reserve_proportion": 0.4}), start("G1", 20)], {"offers": RAMPING_UP}),
    "D.19.2.3": ([regulation(12), start("G1", 20)], {"offers": RAMPING_UP}),
    "D.19.3.2": ([load(5, ramp_down_mw_per_min=0.2), start("DR", 20)], {}),
    "D.20.1.1": ([must_run(30)], {}),
    "D.21.3.1": ([], {"g1": {"risk": "primary"}, "g2": {"risk": "primary"}}),
    "D.21.3.2": ([], {"requirements": [{"service": "primary", "requirement_mw": 30}]}),
    "D.21.4.1": ([regulation(100)], {"parameters": {"regulation": {"minimum_mw": 50.0}}}),
}


def binding(clause):
    features, settings = INEQUALITIES[clause]
    return market(*features, **settings)
