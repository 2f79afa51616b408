"""D.14 and D.15."""

from tests.clearing.rows import block, facility, ramps, start


def test_blocks_clear_in_merit_order_and_make_the_net_benefit(clear):
    solved = clear(
        facilities=[facility("G"), facility("X", kind="export")],
        energy_offers=[block("G", 10, 30), block("G", 20, 50, 2)],
        energy_bids=[block("X", 25, 5), block("X", 15, 5, 2)],
        load={"A": 40},
    )
    assert solved("facilities", "energy_mw") == {"G": 45, "X": 5}
    assert solved("periods", "total_purchase_mw") == 40
    assert solved("periods", "offer_cost") == 30 * 10 + 15 * 20 - 5 * 25
    assert solved("periods", "net_benefit") == 40 * 50_000 - 475


def test_a_unit_is_off_or_at_its_minimum_stable_load(clear):
    solved = clear(
        facilities=[facility("BASE"), facility("G", minimum_stable_load_mw=30.0), facility("PEAK")],
        energy_offers=[block("BASE", 10, 100), block("G", 20, 100), block("PEAK", 70, 100)],
        demand="period,node,load_mw\n1,A,103\n2,A,110",
    )
    # Starting G costs 30 x 20 less the BASE energy that it displaces: more than 3 MW of PEAK, less than 10.
    assert solved("facilities", "energy_mw", 1) == {"BASE": 100, "G": 0, "PEAK": 3}
    assert solved("facilities", "energy_mw", 2) == {"BASE": 80, "G": 30, "PEAK": 0}
    assert solved("nodes", "energy_price", 2) == {"A": 10}


def test_a_unit_that_can_neither_stop_nor_reach_its_minimum_takes_the_smaller_violation(clear):
    solved = clear(
        facilities=[facility("G", minimum_stable_load_mw=30.0), facility("PEAK")],
        energy_offers=[block("G", 20, 100, **ramps(0.2)), block("PEAK", 70, 100)],
        initial_conditions=[start("G", 10)],
        load={"A": 50},
    )
    assert solved.violations == [("facility", "G", 4, 400_000, "D.15.1.3.1")]


def test_a_restricted_bid_takes_at_most_its_proportion_at_each_node(clear):
    solved = clear(
        nodes="node\nA\nB",
        facilities=[facility("GA"), facility("GB", "B"), facility("DR", None, "load")],
        facility_nodes="facility,node,proportion\nDR,A,0.75\nDR,B,0.25",
        energy_offers=[block("GA", 100, 100), block("GB", 1000, 100)],
        energy_bids=[block("DR", 300, 20)],
        load={"A": 10, "B": 10},
    )
    assert solved("nodes", "purchase_mw") == {"A": 25, "B": 10}
    assert solved("facilities", "curtailed_mw")["DR"] == 5
    assert solved("periods", "total_purchase_mw") == 35
    assert solved.counterfactual("nodes", "purchase_mw") == {"A": 25, "B": 15}


def test_load_that_its_own_ramp_holds_back_is_not_curtailed(clear):
    solved = clear(
        facilities=[facility("G"), facility("DR", kind="load")],
        energy_offers=[block("G", 100, 100)],
        energy_bids=[block("DR", 300, 20, **ramps(0.2))],
        initial_conditions=[start("DR", 5)],
        load={"A": 10},
    )
    assert solved("facilities", "energy_mw")["DR"] == 11
    assert solved("facilities", "curtailed_mw")["DR"] == 0
    assert solved.counterfactual.tables["periods"].is_empty()
