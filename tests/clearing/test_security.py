"""D.20, and D.21's penalty blocks."""

from tests.clearing.rows import block, facility, line, ramps, reserve_tables, start

HEADER = "security_constraint,limit_mw,element_kind,element,weight\n"
MARKET = {
    "nodes": "node\nA\nB",
    "lines": [line("AB", "A", "B"), line("SPARE", "A", "B")],
    "outages": "element\nSPARE",
    "facilities": [facility("G"), facility("H", "B")],
    "energy_offers": [block("G", 20, 200), block("H", 100, 80)],
    "load": {"B": 100},
}


def test_a_constraint_sums_lines_nodes_and_generation(clear):
    terms = "S,-120,line,AB,-1\nS,-120,line,SPARE,-9\nS,-120,node,A,-0.5\nS,-120,facility,G,-0.5"
    solved = clear(**MARKET, security_constraints=HEADER + terms)
    assert solved("facilities", "energy_mw") == {"G": 60, "H": 40}
    assert solved("security_constraints", "shadow_price") == {"S": (100 - 20) / 2}
    # Load at A would be served by G without adding to the flow or the injection.
    assert solved("nodes", "energy_price") == {"A": 20 + 0.5 * 40, "B": 100}


def test_a_violation_is_charged_block_by_block(clear):
    penalty = [{"price": 200, "max_mw": 5}, {"price": 300, "max_mw": 5}, {"price": 700}]
    solved = clear(
        {"violations": {"security": penalty}}, **MARKET, security_constraints=HEADER + "S,100,facility,H,1"
    )
    assert solved.violations == [("security", "S", 20, 5 * 200 + 5 * 300 + 10 * 700, "D.20.1.1")]
    assert solved("periods", "net_benefit") == 100 * 50_000 - 20 * 20 - 80 * 100 - 9500
    assert solved("security_constraints", "shadow_price") == {"S": 700}


def test_units_keep_their_shares_of_those_in_service_up_to_the_first_limit(clear):
    solved = clear(
        nodes="node\nA\nB\nC",
        lines=[line("AB", "A", "B"), line("BC", "B", "C")],
        facilities=[facility("CC", None), facility("H")],
        facility_nodes="facility,unit,node,proportion,max_mw\nCC,GT1,A,0.3,\nCC,GT2,B,0.3,\nCC,ST,C,0.2,30",
        outages="element\nGT2",
        energy_offers=[block("CC", 20, 200), block("H", 100, 200)],
        load={"B": 100},
    )
    assert solved("facilities", "energy_mw") == {"CC": 75, "H": 25}
    assert solved.tables["placements"].filter(facility="CC")["energy_mw"].round(6).to_list() == [45, 30]


def test_a_facility_pays_for_each_rule_that_it_breaks(clear):
    def violation(**tables):
        stuck = {
            "energy_offers": [block("G", 20, 100, **ramps(0.0))],
            "initial_conditions": [start("G", 50)],
            "load": {"A": 50},
        }
        ((kind, element, mw, penalty, clauses),) = clear(**stuck | tables).violations
        assert (kind, element, penalty) == ("facility", "G", mw * 100_000)
        return mw, clauses

    # Held at 50 MW by its ramp, it is 10 MW above what its reserve offer allows.
    reserve = reserve_tables("contingency", [block("G", 1, 5)])
    assert violation(facilities=[facility("G", reserve_generation_max_mw=40.0)], **reserve) == (
        10,
        "D.17.2.4",
    )
    assert violation(facilities=[facility("G")], energy_offers=[block("G", 20, 35, **ramps(0.0))]) == (
        15,
        "D.19.1.2",
    )
    # Its first unit can take 5 MW of its 25 MW share, and the shortfall is counted once.
    units = "facility,unit,node,proportion,max_mw\nG,U1,A,0.5,5\nG,U2,A,0.5,99"
    assert violation(facilities=[facility("G", None)], facility_nodes=units)[0] == 20
