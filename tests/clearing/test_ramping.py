"""D.19."""

import pytest

from tests.clearing.rows import block, facility, needs, ramps, reserve_tables, start


@pytest.mark.parametrize(
    ("kind", "price", "expected_mw"),
    [("generator", 10, [80, 110]), ("generator", 90, [20, 0]), ("import", 10, [150, 150])],
)
def test_generation_ramps_from_the_period_before_but_an_import_does_not(clear, kind, price, expected_mw):
    solved = clear(
        facilities=[facility("G", kind=kind), facility("OTHER")],
        energy_offers=[block("G", price, 200, **ramps(1.0)), block("OTHER", 50, 200)],
        initial_conditions=[start("G", 50)],
        demand="period,node,load_mw\n1,A,150\n2,A,150",
    )
    assert [solved("facilities", "energy_mw", t)["G"] for t in (1, 2)] == expected_mw


@pytest.mark.parametrize(
    ("reserve_class", "proportion", "reserve_mw"),
    [("contingency", None, 20 - 0.3 * 30), ("contingency", 0.2, 0.3 * 40 - 0.3 * 30), ("primary", None, 20)],
)
def test_ramping_up_leaves_less_room_for_slow_reserve(clear, reserve_class, proportion, reserve_mw):
    # ReserveResponseRatio is (600 - 60) / 1800. Primary reserve is quicker than CombinedRampThreshold.
    offers = [block("G", 1, 20, reserve_proportion=proportion), block("IDLE", 50, 500)]
    solved = clear(
        needs(reserve_class, 60),
        facilities=[facility("G"), facility("IDLE")],
        energy_offers=[block("G", 10, 100, **ramps(1.0)), block("IDLE", 900, 100)],
        initial_conditions=[start("G", 10)],
        **reserve_tables(reserve_class, offers, G={"response_delay_s": 60.0}),
        load={"A": 40},
    )
    assert solved("reserves", "raw_reserve_mw")["G"] == pytest.approx(reserve_mw)


def test_ramping_up_leaves_less_room_for_regulation(clear):
    solved = clear(
        {"regulation": {"requirement_mw": 12}},
        facilities=[facility("G", regulation_min_mw=0.0, regulation_max_mw=100.0)],
        energy_offers=[block("G", 10, 100, **ramps(1.0))],
        regulation_offers=[block("G", 5, 5)],
        initial_conditions=[start("G", 10)],
        load={"A": 40},
    )
    assert solved("facilities", "regulation_mw") == {"G": 5 - 30 * 60 / 1800}


@pytest.mark.parametrize(
    ("start_mw", "purchase_mw", "violations"), [(20, 14, []), (30, 20, [("DR", 4, "D.19.3.2")])]
)
def test_a_load_cannot_be_curtailed_faster_than_it_ramps(clear, start_mw, purchase_mw, violations):
    solved = clear(
        facilities=[facility("G"), facility("DR", kind="load")],
        energy_offers=[block("G", 1000, 100)],
        energy_bids=[block("DR", 300, 20, **ramps(0.2))],
        initial_conditions=[start("DR", start_mw)],
        load={"A": 10},
    )
    assert solved("facilities", "energy_mw")["DR"] == purchase_mw
    assert [(element, mw, clauses) for _, element, mw, _, clauses in solved.violations] == violations
