"""Each rule, on a row that breaks it among rows that do not. The last cell of a row says what is expected."""

import textwrap

import pytest

from tests.intake.markets import OFFER_HEADER, STANDING, TODAY, checked, found

pytestmark = pytest.mark.slow

REGISTER = {
    f"{STANDING}/facilities.csv": """
        facility,participant,kind,node,max_mw,regulation_min_mw,regulation_max_mw
        G1,P1,generator,A,100,10,100
        G2,P2,generator,A,0.3,,
        DR,P3,load,A,50,,
        """,
    f"{STANDING}/reserve_groups.csv": "reserve_class,reserve_group,block,effectiveness\nprimary,X,1,1",
    f"{STANDING}/reserve_providers.csv": "facility,reserve_class,reserve_group\nG1,primary,X\nDR,Primary,x",
    f"{STANDING}/parameters.toml": "[offers]\nenergy_blocks = 3\nregulation_blocks = 1",
    f"{STANDING}/energy_offers.csv": f"{OFFER_HEADER}\nG1,,1,70,100\nG2,,1,70,0.3",
    f"{TODAY}/demand.csv": "load_mw\n0.3",
}
SUBMISSIONS = {
    "energy_offers": f"""
        {OFFER_HEADER},ramp_up_mw_per_min,submitted_at,weekday,date,note
        G1,1,1,-5000,50,,,,,
        G1,1,2,-9,0,,,,,
        G1,1,3,4500,50,,,Mon,,block_gap:block
        G2,1,1,50,0.1,,,,5 Jan 2026,
        G2,1,2,50,0.2,,,,,
        G3,2,1,50,10,,,,,unknown_facility:facility
        DR,2,1,50,10,,,,,wrong_kind:facility
        ,2,1,50,10,,,,,missing_value:facility
        G1,2,,50,10,,,,,missing_value:block
        G1,3,1,,10,,,,,missing_value:price
        G1,4,1,inf,10,,,,,unreadable_value:price
        G1,5,1,50,-1,,,,,negative_value:quantity_mw
        G1,6,1,50,10,-1,,,,negative_value:ramp_up_mw_per_min
        G1,49,1,50,10,,,,,out_of_range:period
        G1,0,1,50,10,,,,,out_of_range:period
        G1,noon,1,50,10,,,,,unreadable_value:period
        G1,7,1,50,10,,,,,repeated_block:block
        G1,7,1,50,10,,,,,repeated_block:block
        G1,8,1,50,10,,,,,
        G1,8,2,50,10,,,,,
        G1,8,3,50,10,,,,,
        G1,8,4,50,10,,,,,too_many_blocks:block
        G1,9,1,50,10,2,,,,
        G1,9,2,50,10,3,,,,rows_disagree:ramp_up_mw_per_min
        G1,10,3,49,10,,,,,prices_fall:price
        G1,10,2,99,0,,,,,
        G1,10,1,50,10,,,,,
        G1,11,1,4500.01,10,,,,,price_above_limit:price
        G1,12,1,-5000.01,10,,,,,price_below_limit:price
        G1,13,1,50,100.001,,,,,above_capacity:quantity_mw
        G1,14,1,50,10,,soon,,,unreadable_value:submitted_at
        G1,15,1,50,10,,2026-01-05 07:00:01,,,submitted_late:submitted_at
        G1,16,1,50,10,,2026-01-05 07:30,,,inside_gate_closure:submitted_at
        G1,17,1,50,10,,2026-01-05 06:55,,,
        G1,18,1,50,10,,,Tue,,wrong_weekday:weekday
        G1,19,1,50,10,,,Someday,,unknown_choice:weekday
        G1,21,1,0.08,10,,,,,suspect_units:price
        G1,22,1,50,0.1,,,,,suspect_units:quantity_mw
        G1,47,1,0.01,10,,,,,
        G1,23,1,50,10,,,,,
        G1,23,2,1,0,,,,,
        G1,23,3,50,10,,,,,
        G1,24,1,50,10,,,,,
        G1,24,2,50,10,,,,2026-01-06,wrong_date:trading_date
        """,
    "reserve_offers": f"""
        {OFFER_HEADER},reserve_class,reserve_proportion,note
        DR,1,1,4250,10,PRIMARY,,
        G1,1,1,1,10,contingency,,not_registered:reserve_class
        G1,2,1,1,10,tertiary,,unknown_reserve_class:reserve_class
        G1,3,1,4251,10,primary,,price_above_limit:price
        G1,4,1,-1,10,primary,,price_below_limit:price
        G1,5,1,1,10,primary,-1,negative_value:reserve_proportion
        """,
    "regulation_offers": """
        facility,period,price_1,quantity_1,price_2,quantity_2,note
        G1,1,300,5,,,
        G2,1,1,0.1,,,not_registered:facility
        G1,2-9,301,5,,,price_above_limit:price_1
        G1,10,1,5,2,5,too_many_blocks:block
        G1,11,,,,,missing_value:price_1 missing_value:quantity_1
        """,
    "energy_bids": f"""
        {OFFER_HEADER},total_load_mw,note
        DR,1,1,300,10,,
        DR,1,2,200,10,,
        DR,2,1,300,10,,
        DR,2,2,301,10,,prices_rise:price
        G1,3,1,300,10,,wrong_kind:facility
        DR,4,1,300,10,9,suspect_limits:total_load_mw
        """,
}
TABLES = {
    "nodes": """
        node,reference,load_share,note
        A,yes,,two_reference_nodes:reference
        B,true,,two_reference_nodes:reference
        C,,,duplicate_key:node
        c,,,duplicate_key:node
        D,perhaps,,unreadable_value:reference
        ,,0,missing_value:node
        """,
    "lines": """
        line,from_node,to_node,kind,resistance_pu,reactance_pu,rating_forward_mw,rating_reverse_mw,loss_points,note
        L1,A,B,,,-0.1,10,,2,
        L2,A,B,notional,,,,,,
        L3,A,Z,,,0.1,10,,,unknown_node:to_node
        L4,A,a,,,0.1,10,,,line_to_itself:to_node
        L5,A,B,,-1,0.1,10,,,negative_resistance:resistance_pu
        L6,A,B,,,0,10,,,zero_reactance:reactance_pu
        L7,A,B,,,,,,,missing_value:reactance_pu missing_value:rating_forward_mw
        L8,A,B,,,0.1,0,-1,,zero_rating:rating_forward_mw negative_value:rating_reverse_mw
        L9,A,B,,,0.1,10,,1,out_of_range:loss_points
        L10,A,B,connection,,0.1,10,,,missing_value:facility
        L11,A,B,cable,,0.1,10,,,unknown_choice:kind
        g1,A,B,,,0.1,Inf,,,
        L12,A,B,,0.01,0.1,10,inf,,missing_value:loss_range_mw
        L13,A,B,,0.01,0.1,10,-inf,,unreadable_value:rating_reverse_mw
        """,
    "line_ratings": """
        line,period,rating_forward_mw,rating_reverse_mw,note
        L1,1,inf,,
        L1,2,,0,zero_rating:rating_reverse_mw
        L1,3,,,missing_value:rating_forward_mw
        L2,1,5,,wrong_kind:line
        L13,1,inf,,no_loss_range:rating_forward_mw
        """,
    "initial_conditions": """
        facility,period,start_mw,note
        G1,1,-5,
        G1,2,-5.1,negative_value:start_mw
        DR,1,-0.1,negative_value:start_mw
        """,
    "facilities": """
        facility,kind,node,max_mw,low_load_mw,minimum_stable_load_mw,zone,note
        G1,generator,A,100,40,,,
        G2,generator,A,100,75,101,,suspect_limits:minimum_stable_load_mw
        CC,generator,,100,,,,
        PS,pseudo,,0,,,,
        G3,generator,,100,,,,missing_value:node
        DR,load,A,10,,,Z9,unknown_zone:zone
        G4,battery,A,,,,,unknown_choice:kind missing_value:max_mw
        """,
    "facility_nodes": """
        facility,unit,node,proportion,note
        CC,GT,A,1,name_in_use:unit
        CC,gt,B,0,name_in_use:unit
        CC,L1,B,1,name_in_use:unit
        DR,,A,0,zero_proportions:proportion
        G9,,A,1,unknown_facility:facility
        """,
    "reserve_groups": """
        reserve_class,reserve_group,block,effectiveness,note
        primary,X,1,1,
        contingency,Y,1,95,suspect_units:effectiveness
        tertiary,X,1,1,unknown_reserve_class:reserve_class
        """,
    "reserve_providers": """
        facility,reserve_class,reserve_group,low_load_reserve_mw,medium_load_reserve_mw,high_load_reserve_mw,note
        G1,primary,X,1,20,10,envelope_forces_on:low_load_reserve_mw
        G1,contingency,Y,20,20,10,
        G2,primary,X,20,20,10,low_load_too_high:low_load_reserve_mw
        CC,primary,X,20,,10,partial_envelope:medium_load_reserve_mw
        CC,contingency,X,,,,unknown_reserve_group:reserve_group
        DR,primary,Q,,,,unknown_reserve_group:reserve_group
        """,
    "demand": """
        period,node,load_mw,note
        1,,5,no_load_share:node
        1,A,-5,
        4,,-5,suspect_sign:load_mw
        2-3,B,5,duplicate_key:node
        3,B,5,duplicate_key:node
        99,A,5,out_of_range:period
        """,
    "requirements": """
        service,risk_adjustment_factor,note
        Primary,1,
        regulation,1,unused_value:risk_adjustment_factor
        regulaton,,unknown_service:service
        """,
    "outages": """
        element,note
        gt,
        A,unknown_element:element
        G1,ambiguous_outage:element
        """,
    "security_constraints": """
        security_constraint,limit_mw,element_kind,element,weight,note
        S,1,line,L1,1,
        S,2,node,A,1,limits_differ:limit_mw
        S,1,line,A,1,unknown_line:element
        S,1,facility,DR,1,wrong_kind:element
        S,1,zone,Z,1,unknown_choice:element_kind
        """,
}
WARNINGS = {
    "block_gap",
    "inside_gate_closure",
    "suspect_units",
    "suspect_limits",
    "envelope_forces_on",
    "unused_value",
    "line_to_itself",
    "negative_resistance",
    "suspect_sign",
}


def expected(text, severity):
    notes = [line.rpartition(",")[2] for line in textwrap.dedent(text).strip().split("\n")[1:]]
    pairs = [(row, *mark.split(":")) for row, note in enumerate(notes, start=2) for mark in note.split()]
    return sorted(
        (row, rule, column, "warning" if rule in WARNINGS else severity) for row, rule, column in pairs
    )


def reported(validation, table):
    """The findings, but for the one which says that the notes were passed over."""
    findings = found(validation, file=f"{TODAY}/{table}.csv")
    return sorted((f.row, f.rule, f.column, f.severity) for f in findings if f.column != "note")


@pytest.fixture(scope="module")
def rejecting(tmp_path_factory):
    files = {f"{TODAY}/{name}.csv": text for name, text in SUBMISSIONS.items()}
    return checked(tmp_path_factory.mktemp("rejecting"), {**REGISTER, **files})


@pytest.fixture(scope="module")
def blocked(tmp_path_factory):
    return checked(
        tmp_path_factory.mktemp("blocked"), {f"{TODAY}/{name}.csv": text for name, text in TABLES.items()}
    )


@pytest.mark.parametrize("table", SUBMISSIONS)
def test_the_rules_of_submissions(rejecting, table):
    assert reported(rejecting, table) == expected(SUBMISSIONS[table], "rejected")


@pytest.mark.parametrize("table", TABLES)
def test_the_rules_of_other_tables_are_all_reported_in_one_pass(blocked, table):
    assert reported(blocked, table) == expected(TABLES[table], "error")
    assert blocked.inputs is None and blocked.checks[table].blocking


def test_only_accepted_submissions_are_in_force(rejecting):
    offers = rejecting.inputs["energy_offers"].filter(facility="G1", file=f"{TODAY}/energy_offers.csv")
    assert set(offers["period"]) == {1, 16, 17, 21, 22, 23, 47}
    assert [set(rejecting.inputs[name]["period"]) for name in list(SUBMISSIONS)[1:]] == [{1}, {1}, {1, 4}]


def test_a_rejection_counts_once_in_each_period_that_it_covers(rejecting):
    counts = rejecting.inputs["periods"]["rejected_submissions"].to_list()
    assert (counts[0], counts[6], counts[10], counts[47]) == (2, 2, 2, 0)


def test_a_finding_says_whose_it_is_and_what_was_meant(rejecting, blocked):
    assert {f.participant for f in found(rejecting, rule="prices_rise")} == {"P3"}
    assert found(rejecting, rule="unknown_reserve_class")[0].value == "tertiary"
    assert "Was 'regulation' meant?" in found(blocked, rule="unknown_service")[0].message


def test_every_unexpected_row_is_rejected_however_many(tmp_path):
    rows = "\n".join(f"G1,1,1,{9000 + n},1,2026-01-04 {n // 60:02}:{n % 60:02}" for n in range(1200))
    validation = checked(
        tmp_path, {f"{TODAY}/energy_offers.csv": f"{OFFER_HEADER},submitted_at\nG1,,1,50,99\n{rows}"}
    )
    assert validation.inputs["energy_offers"]["price"].to_list() == [50, 50]
    assert validation.inputs["periods"]["rejected_submissions"].to_list() == [1200, 0]


@pytest.mark.parametrize(("last", "total", "severity"), [(2, 61, "error"), (48, 1487, "warning")])
def test_a_total_under_the_demand_is_never_cleared_as_demand(tmp_path, last, total, severity):
    validation = checked(tmp_path, {f"{TODAY}/demand.csv": f"period,load_mw\n1,30\n2-{last},31\n,{total}"})
    assert [(f.row, f.severity) for f in found(validation, rule="suspect_total")] == [(4, severity)]


def test_what_is_legal_but_suspect_is_a_warning(tmp_path):
    validation = checked(
        tmp_path,
        {
            f"{STANDING}/nodes.csv": "node,load_share\nA,1\nB,0\nC,1\nD,0",
            f"{STANDING}/lines.csv": "line,from_node,to_node,kind\nAB,A,B,notional\nBC,B,C,notional",
            f"{STANDING}/facilities.csv": "facility,kind,node,max_mw\nG1,generator,A,100\nG2,generator,A,100",
            f"{TODAY}/outages.csv": "element,period\nBC,2\nG2,1-3\nG2,3",
            f"{TODAY}/demand.csv": "period,load_mw\n1,90\n2,90\n3,101\n4,0.09",
        },
    )
    assert sorted((f.rule, f.period, f.value) for f in found(validation)) == [
        ("demand_jump", 4, "0.09"),
        *[("duplicate_key", 3, "G2")] * 2,
        ("island_with_load", 2, "C"),
        ("no_offer", 4, "G2"),
        ("offers_short_of_demand", 3, "101"),
        ("suspect_units", 4, "0.09"),
    ]
    assert validation.inputs["outages"].height == 4 and all(
        check.passed for check in validation.checks.values()
    )


def test_a_day_left_with_no_offer_names_the_rejection_that_caused_it(tmp_path):
    summary = checked(tmp_path, {f"{TODAY}/energy_offers.csv": f"{OFFER_HEADER}\nG1,,1,50,900"}).summary()
    assert "[no_energy_offer]" in summary
    assert "row 2, column quantity_mw" in summary
