"""Legal markets that the random ones never draw, as the arguments of `binding.market`."""

from tests.audit import binding as b

NETWORK = (b.B, b.line())
FREE = [{"price": 0.0}]
THIRD_CLASS = {
    "response_period_s": 45.0,
    "il_proportion_max": 1.0,
    "violation_proportion": 0.5,
    "price_max": 100.0,
    "deficit": [{"price": 5.0}],
}


def out(*elements):
    return {"outages": [{"element": element} for element in elements]}


def placed(facility, *proportions):
    rows = zip("AB", proportions, strict=True)
    return {
        "facility_nodes": [
            {"facility": facility, "unit": f"U{n}", "node": n, "proportion": p} for n, p in rows
        ]
    }


def registered(kind, node):
    return {"facilities": [{"facility": "X", "kind": kind, "node": node, "max_mw": 10}]}


ODDITIES = {
    "units with no names": ([*NETWORK, b.units(30, 100, named=False)], {}),
    "every unit out": ([*NETWORK, b.units(30, 100), out("UA", "UB")], {}),
    "only a unit with no share left": ([*NETWORK, placed("G1", 1, 0), out("UA")], {}),
    "a load whose shares do not sum to 1": ([*NETWORK, b.load(), placed("DR", 0.3, 0.3)], {}),
    "a load with a node out": ([*NETWORK, b.load(), placed("DR", 0.5, 0.5), out("UB")], {}),
    "a spread settlement facility": ([*NETWORK, registered("settlement", None), placed("X", 2, 1)], {}),
    "every generator out": ([out("G1", "G2"), registered("pseudo", None)], {}),
    "no load": ([registered("pseudo", None), b.load()], {"load_mw": 0}),
    "offers of 0 MW": ([b.reserve(), b.regulation()], {"offers": {"G1": {"quantity_mw": 0}}}),
    "an import that offers services": ([b.reserve("primary"), b.regulation()], {"g1": {"kind": "import"}}),
    "a third class with one tranche": (
        [b.reserve("slow", 100)],
        {"parameters": {"reserve": {"slow": THIRD_CLASS}}},
    ),
    "a delay longer than the response": (
        [b.reserve(provider={"response_delay_s": 900}), b.start("G1", 20)],
        {"offers": b.RAMPING_UP},
    ),
    "violations that cost nothing": (
        [b.must_run(30), b.start("G1", 0)],
        {"offers": b.RAMPING_UP, "parameters": {"violations": {"security": FREE, "facility": FREE}}},
    ),
    "a gap between periods": (
        [{"demand": [{"period": 3, "node": "A", "load_mw": 195}]}],
        {"offers": b.RAMPING_UP},
    ),
    "a loop of notional lines": (
        [b.B, b.line(kind="notional"), b.line("M", kind="notional"), b.line("N")],
        {"g1": b.AT_B},
    ),
    "a very short line": ([b.B, b.line(reactance_pu=1e-6), b.line("M", reactance_pu=2.0)], {"g1": b.AT_B}),
}
