"""Our reading of D.1 to D.13: what enters a period, and where it starts."""

from tests.clearing.rows import block, facility, line, ramps, reserve_tables, start

RANGE = {"regulation_min_mw": 40.0, "regulation_max_mw": 90.0}


def test_system_demand_is_spread_by_share_and_added_to_nodal_demand(clear):
    solved = clear(
        nodes="node,load_share\nA,1\nB,3",
        lines=[line("AB", "A", "B")],
        facilities=[facility("G")],
        energy_offers=[block("G", 10, 500)],
        demand="period,node,load_mw\n1,,100\n1,A,7",
    )
    assert solved("nodes", "load_mw") == {"A": 32, "B": 75}


def test_each_offer_that_is_set_aside_gets_a_finding(clear):
    names = ["IDLE", "NO_UNIT", "OUT", "SMALL", "STARTS_HIGH"]
    solved = clear(
        facilities=[facility(name, None if name == "NO_UNIT" else "A", **RANGE) for name in names],
        facility_nodes="facility,unit,node,proportion\nNO_UNIT,GT,A,1",
        outages="element\nOUT\nGT",
        energy_offers=[
            block("NO_UNIT", 1, 99),
            block("OUT", 1, 99),
            block("SMALL", 5, 40),
            block("STARTS_HIGH", 9, 99),
        ],
        regulation_offers=[block("SMALL", 1, 5), block("STARTS_HIGH", 1, 5)],
        **reserve_tables("primary", [block("IDLE", 1, 5)]),
        initial_conditions=[start("STARTS_HIGH", 91)],
        load={"A": 100},
    )
    assert sorted(solved.rules_found) == [
        (1, "IDLE", "no_energy_offer"),
        (1, "NO_UNIT", "out_of_service"),
        (1, "OUT", "out_of_service"),
        (1, "SMALL", "energy_offer_below_regulation_min"),
        (1, "STARTS_HIGH", "start_outside_regulation_range"),
    ]
    assert set(solved.tables["blocks"].select("service", "facility").rows()) == {
        ("energy", "SMALL"),
        ("energy", "STARTS_HIGH"),
    }
    assert solved("reserves", "raw_reserve_mw") == {"IDLE": 0}


def test_a_start_comes_only_from_the_period_just_before(clear):
    solved = clear(
        facilities=[facility("G"), facility("OTHER")],
        energy_offers=[block("G", 10, 200, period=t, **ramps(1.0)) for t in (2, 4)]
        + [block("OTHER", 50, 200)],
        demand="period,node,load_mw\n1,A,100\n2,A,100\n4,A,100",
    )
    # With no offer in period 1 it starts period 2 at 0 MW. After the gap it has no start, and no limit.
    assert [solved("facilities", "energy_mw", t)["G"] for t in (2, 4)] == [30, 100]
    assert solved.rules_found == [(4, "G", "no_start")]
