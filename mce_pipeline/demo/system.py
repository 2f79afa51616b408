"""The demo's standing data: a made-up island grid whose generation is in the west and north.

Every name and figure is invented. Only the scale is Singapore's: a peak of about 7,000 MW, met by gas.
"""

from dataclasses import dataclass

Rows = list[dict[str, object]]

PARAMETERS = """\
# Keys that are not given here keep their defaults.
format_version = 3

[regulation]
requirement_mw = 110.0
minimum_mw = 50.0

[reserve.primary]
minimum_risk_mw = 100.0
acceptable_freq_deviation = 0.015
load_damping = 2.5

[reserve.contingency]
minimum_risk_mw = 300.0
risk_adjustment_factor = 1.2

[price_cap]
threshold = 600.0
"""

LOAD_SHARES = {
    "CENTRAL": 0.21,
    "CITY": 0.20,
    "EAST": 0.16,
    "NORTHEAST": 0.11,
    "NORTH": 0.08,
    "WEST": 0.12,
    "FAR_WEST": 0.05,
    "ISLAND": 0.07,
    "BORDER": 0.0,
}

# From, to, circuit, reactance in p.u., rating in MW.
LINES = (
    ("FAR_WEST", "WEST", 1, 0.004, 1500),
    ("FAR_WEST", "NORTH", 1, 0.012, 900),
    ("ISLAND", "WEST", 1, 0.005, 1100),
    ("ISLAND", "CITY", 1, 0.009, 1500),
    ("WEST", "CENTRAL", 1, 0.008, 1070),
    ("WEST", "CENTRAL", 2, 0.008, 1070),
    ("NORTH", "CENTRAL", 1, 0.008, 1000),
    ("NORTH", "NORTHEAST", 1, 0.006, 1500),
    ("CENTRAL", "CITY", 1, 0.004, 1000),
    ("CITY", "EAST", 1, 0.007, 900),
    ("NORTHEAST", "EAST", 1, 0.006, 900),
    ("BORDER", "NORTH", 1, 0.010, 200),
)


@dataclass(frozen=True)
class GasUnit:
    name: str
    participant: str
    node: str
    max_mw: float
    cost: float  # $/MWh, before the day's fuel price
    minimum_stable_load_mw: float = 0.0
    regulates: bool = False


COMBINED_CYCLES = (
    GasUnit("AMBER_1", "Amber Power", "FAR_WEST", 600, 128, regulates=True),
    GasUnit("AMBER_2", "Amber Power", "FAR_WEST", 600, 133),
    GasUnit("AMBER_3", "Amber Power", "FAR_WEST", 560, 141),
    GasUnit("AMBER_4", "Amber Power", "WEST", 540, 156, minimum_stable_load_mw=220),
    GasUnit("COBALT_1", "Cobalt Energy", "ISLAND", 600, 126, regulates=True),
    GasUnit("COBALT_2", "Cobalt Energy", "ISLAND", 600, 135),
    GasUnit("COBALT_3", "Cobalt Energy", "ISLAND", 560, 144),
    GasUnit("COBALT_4", "Cobalt Energy", "ISLAND", 540, 151),
    GasUnit("INDIGO_1", "Indigo Generation", "NORTH", 600, 138, regulates=True),
    GasUnit("INDIGO_2", "Indigo Generation", "NORTH", 580, 147),
    GasUnit("INDIGO_3", "Indigo Generation", "NORTH", 560, 163, regulates=True),
    GasUnit("INDIGO_4", "Indigo Generation", "NORTH", 540, 172, minimum_stable_load_mw=220),
    GasUnit("SAFFRON_1", "Saffron Utilities", "WEST", 560, 149),
)
PEAKERS = (
    GasUnit("SAFFRON_GT1", "Saffron Utilities", "EAST", 220, 330),
    GasUnit("SAFFRON_GT2", "Saffron Utilities", "CITY", 220, 365),
)
WASTE_PLANT = "WASTE_PLANT"
IMPORT = "IMPORT"
FACTORY = "FACTORY"
COLD_STORE = "COLD_STORE"
BATTERY = "BATTERY"
BATTERY_MW = 50


def standing_tables() -> dict[str, Rows]:
    return {
        "nodes": [{"node": node, "load_share": share} for node, share in LOAD_SHARES.items()],
        "lines": [_line(*line) for line in LINES],
        "facilities": [*map(_gas_unit, COMBINED_CYCLES + PEAKERS), *_other_facilities()],
        "storage": [_battery()],
        "reserve_groups": _reserve_groups(),
        "reserve_providers": _reserve_providers(),
        "zones": [{"zone": "INDUSTRY", "max_response_mw": 150}],
    }


def _line(start: str, end: str, circuit: int, reactance_pu: float, rating_mw: float) -> dict[str, object]:
    return {
        "line": f"{start}-{end}-{circuit}",
        "from_node": start,
        "to_node": end,
        "resistance_pu": round(reactance_pu / 10, 5),
        "reactance_pu": reactance_pu,
        "rating_forward_mw": rating_mw,
    }


def _facility(name: str, participant: str, kind: str, node: str | None, max_mw: float) -> dict[str, object]:
    return {"facility": name, "participant": participant, "kind": kind, "node": node, "max_mw": max_mw}


def _gas_unit(unit: GasUnit) -> dict[str, object]:
    return {
        **_facility(unit.name, unit.participant, "generator", unit.node, unit.max_mw),
        "minimum_stable_load_mw": unit.minimum_stable_load_mw or None,
        "risk": "primary" if unit in COMBINED_CYCLES else "none",
        "low_load_mw": unit.minimum_stable_load_mw or None,
        "regulation_min_mw": 200 if unit.regulates else None,
        "regulation_max_mw": unit.max_mw if unit.regulates else None,
    }


def _other_facilities() -> Rows:
    return [
        _facility(WASTE_PLANT, "Saffron Utilities", "generator", "FAR_WEST", 130),
        _facility(IMPORT, "Teal Trading", "import", "BORDER", 100),
        _facility(FACTORY, "Umber Industries", "load", "ISLAND", 120) | {"zone": "INDUSTRY"},
        _facility(COLD_STORE, "Umber Industries", "load", "EAST", 40) | {"zone": "INDUSTRY"},
        _facility(BATTERY, "Teal Trading", "storage", "ISLAND", BATTERY_MW)
        | {"regulation_min_mw": -BATTERY_MW, "regulation_max_mw": BATTERY_MW},
        _facility("SOLAR_FARM", "Teal Trading", "settlement", "NORTHEAST", 10),
        _facility("ROOFTOPS", "Teal Trading", "pseudo", None, 50),
    ]


def _battery() -> dict[str, object]:
    limits = {"facility": BATTERY, "capacity_mwh": 150, "min_soc": 0.1, "max_soc": 0.95}
    return limits | {"charging_efficiency": 0.94, "discharging_efficiency": 0.94}


def _reserve_groups() -> Rows:
    columns = ("reserve_class", "reserve_group", "block", "max_mw", "effectiveness")
    groups = (
        ("primary", "GENERATORS", 1, 250, 0.98),
        ("primary", "GENERATORS", 2, None, 0.9),
        ("contingency", "GENERATORS", 1, None, 0.97),
        ("contingency", "LOADS", 1, None, 0.95),
    )
    return [dict(zip(columns, group, strict=True)) for group in groups]


def _reserve_providers() -> Rows:
    providers = [
        *((unit.name, "primary", "GENERATORS") for unit in COMBINED_CYCLES),
        *((unit.name, "contingency", "GENERATORS") for unit in COMBINED_CYCLES + PEAKERS),
        (BATTERY, "primary", "GENERATORS"),
        (COLD_STORE, "contingency", "LOADS"),
    ]
    columns = ("facility", "reserve_class", "reserve_group")
    return [dict(zip(columns, provider, strict=True)) for provider in providers]
