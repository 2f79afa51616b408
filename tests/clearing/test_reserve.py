"""D.17, and the reserve tranches of D.21.3."""

import pytest

from tests.clearing.rows import block, facility, needs, reserve_tables

BACKSTOP = block("IDLE", 50, 500)  # dear reserve from a unit that does not run


def test_risk_counts_own_reserve_secondary_generators_and_both_kinds_of_damping(clear):
    primary = {"acceptable_freq_deviation": 0.01, "load_damping": 2.0, "gt_output_damping": 0.1}
    solved = clear(
        {"reserve": {"primary": primary, "contingency": {"risk_adjustment_factor": 0}}},
        facilities=[
            facility("G", risk="primary", damping=True),
            facility("SECOND", risk="secondary", damping=True),
            facility("IDLE"),
        ],
        energy_offers=[block("G", 10, 100), block("SECOND", 5, 20), block("IDLE", 900, 100)],
        **reserve_tables(
            "primary",
            [block("G", 1, 10), block("SECOND", 1, 8), BACKSTOP],
            G={"estimated_effectiveness": 0.5},
            SECOND={"estimated_effectiveness": 0.25},
        ),
        load={"A": 120},
    )
    response = 0.01 * 2 * 120 - 0.1 * 20
    assert solved("reserve_classes", "risk_mw")["primary"] == 100 - response + 0.5 * 10 + 20 + 0.25 * 8
    assert solved("reserve_classes", "risk_setter") == {"primary": "G", "contingency": None}


def test_minimum_risk_and_the_requirements_table_set_the_risk(clear):
    solved = clear(
        needs("primary", 70),
        facilities=[facility("G", risk="primary"), facility("IDLE")],
        energy_offers=[block("G", 10, 100), block("IDLE", 9000, 100)],
        **reserve_tables("primary", [BACKSTOP]),
        requirements="service,period,requirement_mw,risk_adjustment_factor\nprimary,2,20,\nprimary,3,,2",
        demand="period,node,load_mw\n1,A,50\n2,A,50\n3,A,50",
    )
    assert [solved("reserve_classes", "risk_mw", t)["primary"] for t in (1, 2, 3)] == [70, 50, 100]
    assert [solved("reserve_classes", "risk_setter", t)["primary"] for t in (1, 2, 3)] == [None, "G", "G"]


ENVELOPE = {"low_load_reserve_mw": 10.0, "medium_load_reserve_mw": 21.0, "high_load_reserve_mw": 15.0}


@pytest.mark.parametrize(
    ("clause", "offer", "provider", "load_mw", "reserve_mw"),
    [
        ("D.17.2.1", {}, {}, 50, 40),
        ("D.17.2.3", {"reserve_proportion": 0.3}, {}, 50, 15),
        ("D.17.2.4", {}, {}, 80, 20),
        ("D.17.2.4", {}, {"reserve_generation_max_mw": 85.0}, 80, 5),
        ("D.17.2.5", {}, ENVELOPE | {"reserve_generation_max_mw": 200.0}, 95, 7.5),
        ("D.17.2.6", {}, ENVELOPE | {"reserve_generation_max_mw": 200.0}, 82.5, 18),
        ("D.17.2.7", {}, ENVELOPE, 47.5, 15.5),
    ],
)
def test_what_limits_a_generators_reserve(clear, clause, offer, provider, load_mw, reserve_mw):
    solved = clear(
        needs("contingency", 60),
        facilities=[facility("G", max_mw=100.0, low_load_mw=20.0), facility("IDLE")],
        energy_offers=[block("G", 10, 100), block("IDLE", 900, 100)],
        **reserve_tables("contingency", [block("G", 1, 40, **offer), BACKSTOP], G=provider),
        load={"A": load_mw},
    )
    assert solved("reserves", "raw_reserve_mw")["G"] == reserve_mw
    assert clause in [*solved.tables["multipliers"]["clause"], "D.17.2.1"]


@pytest.mark.parametrize(("reserve_class", "reserve_mw"), [("primary", 0), ("contingency", 10)])
def test_primary_reserve_alone_needs_low_load(clear, reserve_class, reserve_mw):
    solved = clear(
        needs(reserve_class, 10),
        facilities=[facility("G", low_load_mw=50.0), facility("IDLE")],
        energy_offers=[block("G", 10, 100), block("IDLE", 900, 100)],
        **reserve_tables(reserve_class, [block("G", 1, 40), BACKSTOP]),
        load={"A": 40},
    )
    assert solved("reserves", "raw_reserve_mw")["G"] == reserve_mw


def test_a_groups_later_blocks_are_less_effective(clear):
    groups = "reserve_class,reserve_group,block,max_mw,effectiveness\nprimary,X,1,20,0.9\nprimary,X,2,,0.5"
    solved = clear(
        needs("primary", 28),
        facilities=[facility("IDLE")],
        energy_offers=[block("IDLE", 10, 100)],
        **reserve_tables("primary", [BACKSTOP]) | {"reserve_groups": groups},
        load={"A": 40},
    )
    assert solved("reserves", "raw_reserve_mw") == {"IDLE": 20 + 10 / 0.5}
    assert solved("reserve_classes", "price") == {"primary": 50 / 0.5, "contingency": 0}


@pytest.mark.parametrize(
    ("clause", "zone_mw", "system_mw", "reserve_mw"),
    [("D.17.3.6", 12, 99, 7), ("D.17.3.7", 99, 99, 30), ("D.17.4.1", 99, 14, 9)],
)
def test_interruptible_load_shares_its_limits_with_curtailment(clear, clause, zone_mw, system_mw, reserve_mw):
    solved = clear(
        needs("contingency", 100) | {"load_response": {"system_max_mw": system_mw}},
        facilities=[
            facility("IDLE"),
            facility("IL", kind="load", zone="Z"),
            facility("DR", kind="load", zone="Z"),
        ],
        zones=[{"zone": "Z", "max_response_mw": zone_mw}],
        energy_offers=[block("IDLE", 1000, 100)],
        energy_bids=[block("DR", 300, 5)],
        **reserve_tables("contingency", [block("IL", 1, 80), BACKSTOP]),
        load={"A": 40},
    )
    assert solved("facilities", "curtailed_mw")["DR"] == 5
    assert solved("reserves", "raw_reserve_mw")["IL"] == reserve_mw
    assert clause in solved.tables["multipliers"]["clause"]


@pytest.mark.parametrize(("energy_price", "curtailed_mw", "reserve_mw"), [(310, 0, 20), (400, 20, 0)])
def test_a_load_is_curtailed_or_on_reserve_but_never_both(clear, energy_price, curtailed_mw, reserve_mw):
    solved = clear(
        needs("contingency", 100),
        facilities=[facility("IDLE"), facility("DR", kind="load")],
        energy_offers=[block("IDLE", energy_price, 100)],
        energy_bids=[block("DR", 300, 20)],
        **reserve_tables("contingency", [block("DR", 1, 20), BACKSTOP]),
        load={"A": 40},
    )
    assert solved("facilities", "curtailed_mw")["DR"] == curtailed_mw
    assert solved("reserves", "raw_reserve_mw")["DR"] == reserve_mw


def test_a_reserve_shortfall_fills_three_tranches(clear):
    solved = clear(
        {"reserve": {"primary": {"minimum_risk_mw": 40}, "contingency": {"risk_adjustment_factor": 0}}},
        facilities=[facility("G", risk="primary")],
        energy_offers=[block("G", 30, 200)],
        load={"A": 100},
    )
    assert solved.violations == [("reserve", "primary", 100, 20 * 310 + 40 * 2550 + 40 * 4500, "D.17.3.4")]


def test_reserve_that_keeps_a_risk_at_zero_has_the_least_price_that_does_so(clear):
    """Any price from 50 - 10 to the offer's 100 keeps G off."""
    solved = clear(
        {"reserve": {"contingency": {"risk_adjustment_factor": 0}}},
        facilities=[facility("G", risk="primary"), facility("H", risk="none")],
        energy_offers=[block("G", 10, 100), block("H", 50, 200)],
        **reserve_tables("primary", [block("H", 100, 100)]),
        load={"A": 80},
    )
    assert solved("reserve_classes", "risk_mw") == {"primary": 0, "contingency": 0}
    assert solved("reserve_classes", "price") == {"primary": 40, "contingency": 0}
    assert solved("nodes", "energy_price") == {"A": 50}
