"""Prices from a mixed-integer program: the duals with the switches fixed, for the next MW."""

import pytest

from tests.clearing.rows import block, facility, line, needs, reserve_tables


@pytest.mark.parametrize(
    ("load_mw", "price", "unique"), [(49.9999, 10, True), (50, 30, False), (50.0001, 30, True), (0, 10, True)]
)
def test_at_the_end_of_a_block_the_price_is_that_of_the_next_mw(clear, load_mw, price, unique):
    solved = clear(
        facilities=[facility("G")],
        energy_offers=[block("G", 10, 50), block("G", 30, 50, 2)],
        load={"A": load_mw},
    )
    assert (solved("nodes", "energy_price"), solved("periods", "prices_unique")) == ({"A": price}, unique)


def test_a_requirement_that_ends_with_a_block_is_priced_at_the_next(clear):
    solved = clear(
        needs("primary", 10) | {"regulation": {"requirement_mw": 5}},
        facilities=[facility("G", regulation_min_mw=0.0, regulation_max_mw=500.0)],
        energy_offers=[block("G", 10, 100)],
        regulation_offers=[block("G", 2, 5), block("G", 7, 5, 2)],
        **reserve_tables("primary", [block("G", 3, 10), block("G", 8, 10, 2)]),
        load={"A": 50},
    )
    assert (solved("periods", "regulation_price"), solved("reserve_classes", "price")["primary"]) == (7, 8)


@pytest.mark.parametrize(
    ("regulation_mw", "reserve_mw", "unique"),
    [(5, 9, (False, True)), (4, 10, (True, False)), (5, 10, (False, False)), (4, 9, (True, True))],
)
def test_each_service_is_flagged_by_itself_where_it_ends_with_a_block(
    clear, regulation_mw, reserve_mw, unique
):
    solved = clear(
        needs("primary", reserve_mw) | {"regulation": {"requirement_mw": regulation_mw}},
        facilities=[facility("G", regulation_min_mw=0.0, regulation_max_mw=500.0)],
        energy_offers=[block("G", 10, 100)],
        regulation_offers=[block("G", 2, 5), block("G", 250, 5, 2)],
        **reserve_tables("primary", [block("G", 3, 10), block("G", 8, 10, 2)]),
        load={"A": 50},
    )
    of_classes = solved("reserve_classes", "price_unique")
    assert (solved("periods", "regulation_price_unique"), of_classes["primary"]) == unique
    assert of_classes["contingency"]  # of which none is required
    assert solved("periods", "prices_unique")


@pytest.mark.parametrize(("prices", "unique"), [((2, 2), True), ((2, 2.01), False), ((300, 302), True)])
def test_a_corner_counts_only_if_it_moves_the_limited_price(clear, prices, unique):
    solved = clear(
        {"regulation": {"requirement_mw": 5}},
        facilities=[facility("G", regulation_min_mw=0.0, regulation_max_mw=500.0)],
        energy_offers=[block("G", 10, 100)],
        regulation_offers=[block("G", prices[0], 5), block("G", prices[1], 5, 2)],
        load={"A": 50},
    )
    assert solved("periods", "regulation_price_unique") == unique


def test_reserve_that_displaces_energy_at_a_corner_is_flagged_with_it(clear):
    """G is full, and H ends its block. A MW of reserve costs 3 and moves a MW of energy from $10 to H."""
    solved = clear(
        needs("primary", 10),
        facilities=[facility("G", reserve_generation_max_mw=60.0), facility("H")],
        energy_offers=[block("G", 10, 100), block("H", 30, 20), block("H", 70, 20, 2)],
        **reserve_tables("primary", [block("G", 3, 50)]),
        load={"A": 70},
    )
    assert solved("reserve_classes", "price")["primary"] == 3 + 70 - 10
    assert not solved("reserve_classes", "price_unique")["primary"]


def test_a_service_with_nothing_required_is_free_and_none_is_scheduled(clear):
    solved = clear(
        facilities=[facility("G", regulation_min_mw=0.0, regulation_max_mw=500.0)],
        energy_offers=[block("G", 10, 100)],
        regulation_offers=[block("G", 7, 5)],
        **reserve_tables("primary", [block("G", 0, 10)]),
        load={"A": 50},
    )
    assert (solved("periods", "regulation_price"), solved("reserve_classes", "price")["primary"]) == (0, 0)
    assert solved("reserves", "raw_reserve_mw") == {"G": 0}
    assert solved("reserve_classes", "risk_mw") == {"primary": 0, "contingency": 0}


def test_nodes_with_no_load_are_priced_for_their_next_mw(clear):
    solved = clear(
        nodes="node\nA\nCUT_OFF\nSPUR",
        lines=[line("L", "A", "SPUR", 100.0, resistance_pu=0.04)],
        facilities=[facility("G")],
        energy_offers=[block("G", 100, 100)],
        load={"A": 50},
    )
    # The spur's first segment, to 25 MW, has a slope of 0.01.
    assert solved("nodes", "energy_price") == pytest.approx(
        {"A": 100, "CUT_OFF": 5000, "SPUR": 100 * 1.005 / 0.995}
    )


def test_a_big_m_that_is_met_exactly_sets_no_price(clear):
    solved = clear(
        needs("primary", 30),
        facilities=[facility("G", minimum_stable_load_mw=10.0, low_load_mw=10.0)],
        energy_offers=[block("G", 10, 100)],
        **reserve_tables("primary", [block("G", 3, 20)]),
        load={"A": 120},
    )
    assert not {"D.15.1.3.1", "D.17.2.8.1"} & set(solved.tables["multipliers"]["clause"])
    assert solved("nodes", "energy_price") == {"A": 5000}


def test_a_switch_that_could_stand_either_way_is_on(clear):
    solved = clear(
        facilities=[facility("G", low_load_mw=10.0, regulation_min_mw=10.0, regulation_max_mw=90.0)],
        energy_offers=[block("G", 10, 100)],
        regulation_offers=[block("G", 7, 5)],
        **reserve_tables("primary", [block("G", 3, 10)]),
        load={"A": 50},
    )
    assert solved("facilities", "regulation_eligibility_switch") == {"G": True}
    assert solved("facilities", "reserve_eligibility_switch") == {"G": True}


@pytest.mark.parametrize("resistance_pu", [1e-12, 5e-9, 1e-6])
def test_a_line_that_hardly_loses_anything_is_not_taken_to_be_at_its_chord(clear, resistance_pu):
    solved = clear(
        nodes="node\nA\nB",
        lines=[line("L", "A", "B", 100.0, resistance_pu=resistance_pu)],
        facilities=[facility("G"), facility("H", "B")],
        energy_offers=[block("G", 10, 500), block("H", 90, 500)],
        load={"A": 5, "B": 60},
    )
    assert solved("nodes", "energy_price") == pytest.approx({"A": 10, "B": 10}, abs=1e-4)
    assert solved("periods", "prices_unique")
