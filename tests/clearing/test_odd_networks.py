"""Dead islands, cut-off units, odd signs and ratings that change: cleared, priced, audited and explained."""

import math

import polars as pl
import pytest

from mce_pipeline.explain.answer import explain
from mce_pipeline.explain.subject import Subject
from mce_pipeline.report.period_series import nodal_prices
from tests.audit.days import cleared
from tests.builders import day_inputs
from tests.clearing.rows import block, facility, line, ramps, start

LOSSY = {"resistance_pu": 0.01}


def market(load=None, nodes="AB", **tables):
    """CHEAP at A and DEAR at B. By default a lossless line joins them, and B has 100 MW of load."""
    tables = {
        "nodes": [{"node": node} for node in nodes],
        "lines": [line("AB", "A", "B", 200)],
        "demand": [{"period": 1, "node": n, "load_mw": mw} for n, mw in (load or {"B": 100}).items()],
        "facilities": [facility("CHEAP"), facility("DEAR", "B"), *tables.pop("more_facilities", [])],
        "energy_offers": [block("CHEAP", 20, 500), block("DEAR", 70, 500), *tables.pop("more_offers", [])],
    } | tables
    day = cleared(day_inputs(**tables))
    assert day.audit().passed, day.audit().summary()
    return day


def column(day, table, name):
    return dict(day.results[table].select(day.results[table].columns[2], name).rows())


def usep(day):
    return day.results["periods"]["usep"].item()


def rules(day):
    return day.results["findings"]["rule"].to_list()


def said(day, **about):
    return explain(Subject(day.inputs, day.stages, day.results, day.options, 1), **about)


def with_a_spur(**tables):
    spur = [line("AB", "A", "B", 200), line("FEED", "B", "C"), line("T", "C", "D", fixed_loss_mw=0.1)]
    return market(nodes="ABCD", lines=spur, outages=[{"element": "FEED"}], **tables)


@pytest.mark.parametrize("offers", [[], [block("OFF", 10, 0)]])
def test_an_island_with_nothing_on_it_has_no_losses_and_no_prices(offers):
    pseudo = facility("PSEUDO", None, "pseudo")
    day = with_a_spur(more_facilities=[facility("OFF", "D"), pseudo], more_offers=offers)
    for price in ("energy_price", "nsp", "rnsp"):
        assert column(day, "nodes", price) == {"A": 20, "B": 20, "C": None, "D": None}
    assert column(day, "facilities", "mep") == {"CHEAP": 20, "DEAR": 20, "OFF": None, "PSEUDO": 20}
    assert column(day, "lines", "loss_mw") == {"AB": 0, "T": 0}
    assert (usep(day), day.results["periods"]["heur"].item(), rules(day)) == (20, 0, ["not_energised"])
    assert "Node C: no price" in said(day, node="C") and "not energised" in said(day, facility="OFF")
    assert "Not energised, and so not priced: C and D" in said(day)
    assert nodal_prices(day.results)[1]["node"] == ["A", "B"]


def test_an_offer_energises_its_island_and_supplies_the_fixed_loss():
    day = with_a_spur(more_facilities=[facility("ALONE", "D")], more_offers=[block("ALONE", 90, 50)])
    assert column(day, "facilities", "energy_mw")["ALONE"] == 0.1
    assert column(day, "nodes", "nsp")["C"] == 90


def test_with_no_load_usep_is_the_mean_of_the_energised_nodes():
    assert usep(with_a_spur(load={"B": 0})) == 20


def units(*nodes):
    return [
        {"facility": "CHEAP", "unit": f"U{n}", "node": at, "proportion": 1.0} for n, at in enumerate(nodes)
    ]


def test_a_unit_cut_off_from_all_load_leaves_its_facility_to_the_other():
    day = with_a_spur(facility_nodes=units("A", "D"))
    assert (column(day, "facilities", "mep")["CHEAP"], usep(day)) == (20, 20)
    assert column(day, "lines", "flow_mw") == {"AB": 100, "T": 0, "U0": 100}
    assert rules(day) == ["unit_cut_off", "not_energised"]
    assert "Unit U1 is cut off from all load" in said(day, facility="CHEAP")


def test_a_cut_off_unit_has_no_part_in_the_mep_though_another_offer_energises_its_island():
    alone = {"more_facilities": [facility("ALONE", "D")], "more_offers": [block("ALONE", 90, 50)]}
    day = with_a_spur(facility_nodes=units("A", "D"), **alone)
    assert column(day, "facilities", "mep") == {"ALONE": 90, "CHEAP": 20, "DEAR": 20}


def test_units_that_are_all_cut_off_stay_connected():
    day = with_a_spur(facility_nodes=units("C", "D"))
    assert (column(day, "facilities", "energy_mw")["CHEAP"], usep(day), rules(day)) == (0.1, 70, [])


def test_a_unit_line_is_published_with_what_its_limit_costs():
    first, second = units("A", "A")
    day = market(facility_nodes=[first | {"max_mw": 30.0}, second])
    published = day.results["lines"].select("line", "unit_of", "flow_mw", "shadow_price").rows()
    assert published == [("AB", None, 60, 0), ("U0", "CHEAP", 30, 100), ("U1", "CHEAP", 30, 0)]
    wrong = day.results["lines"].with_columns(pl.col("flow_mw") + (pl.col("line") == "U1"))
    assert day.with_result("lines", wrong).breaches() == {"D.25.1.9"}


def test_a_negative_load_is_a_fixed_injection_with_no_weight():
    day = market(load={"A": -15, "B": 100}, lines=[line("AB", "A", "B", 60)])
    assert column(day, "facilities", "energy_mw") == {"CHEAP": 45, "DEAR": 40}
    assert day.results["periods"].select("usep", "total_purchase_mw").row(0) == (70, 100)
    assert "fixed injection of 15 MW" in said(day, node="A")


def test_an_injection_with_nowhere_to_go_is_an_excess():
    assert column(with_a_spur(load={"B": 100, "C": -5.1}), "nodes", "usep_weight_mw")["C"] == 0
    assert with_a_spur(load={"B": 100, "C": -5.1}).results["periods"]["energy_excess_mw"].item() == 5


def test_a_negative_start_ramps_from_zero():
    offers = [block("CHEAP", 20, 500, **ramps(1.0)), block("DEAR", 70, 500)]
    day = market(energy_offers=offers, initial_conditions=[start("CHEAP", -0.2)])
    assert column(day, "facilities", "energy_mw")["CHEAP"] == 30


def test_a_branch_with_both_ends_on_one_node_carries_and_loses_nothing():
    loop = line("LOOP", "B", "B", 1, phase_shift_deg=10.0, fixed_loss_mw=1.0)
    day = market(lines=[line("AB", "A", "B", 200), loop])
    assert day.results["lines"].select("flow_mw", "loss_mw").rows() == [(100, 0), (0, 0)]
    assert "Line LOOP has both ends on one node" in said(day, node="B")


@pytest.mark.parametrize(
    ("own", "given", "flow_mw"),
    [
        ({}, {"rating_forward_mw": 60.0}, 60),  # the reverse rating follows the forward one
        ({"rating_reverse_mw": 150.0}, {"rating_forward_mw": 60.0}, 150),
        ({}, {"rating_reverse_mw": 250.0}, 250),
        ({}, {"rating_forward_mw": math.inf}, 300),
        (LOSSY, {"rating_reverse_mw": 230.0}, 230),
    ],
)
def test_a_periods_rating_replaces_the_lines_own(own, given, flow_mw):
    day = market({"B": 300}, lines=[line("BA", "B", "A", 200, **own)], line_ratings=[{"line": "BA"} | given])
    assert column(day, "lines", "flow_mw") == {"BA": -flow_mw}


@pytest.mark.parametrize("rating_mw", [120.0, 1234.0])
def test_a_periods_rating_leaves_the_loss_points_where_they_are(rating_mw):
    rated = [{"line": "AB", "rating_forward_mw": rating_mw}]
    day = market(lines=[line("AB", "A", "B", 200, **LOSSY)], line_ratings=rated)
    assert (column(day, "lines", "loss_mw"), usep(day), rules(day)) == ({"AB": 1.013}, 20.51, [])


def test_a_flow_held_by_the_loss_range_is_warned_of():
    day = market(lines=[line("AB", "A", "B", math.inf, loss_range_mw=80.0, **LOSSY)])
    assert (column(day, "lines", "flow_mw"), rules(day)) == ({"AB": 80}, ["loss_range_reached"])
    assert "the end of its loss_range_mw" in said(day)


def test_many_slightly_coarse_curves_are_warned_of_together():
    parallel = [line(f"L{n}", "A", "B", 9999, resistance_pu=0.001) for n in range(10)]
    day = market(lines=parallel)
    assert max(column(day, "lines", "loss_mw").values()) < 0.5 and rules(day) == ["coarse_loss_curve"]


def test_the_audit_works_out_for_itself_what_is_energised():
    day = with_a_spur()
    nodes = day.stages["corrected"]["nodes"].with_columns(energised=True)
    assert {"inputs", "D.24.2"} <= day.with_solution("nodes", nodes).breaches()


def test_a_solution_of_the_first_release_is_priced_and_audited_as_it_was_made():
    day = market(nodes="ABC", facility_nodes=units("A", "A"))
    solution = day.stages["corrected"]
    day = day.with_solution("nodes", solution["nodes"].with_columns(energised=pl.lit(None, pl.Boolean)))
    day = day.with_solution("unit_lines", solution["unit_lines"].clear())
    assert day.audit().passed and column(day, "nodes", "nsp")["C"] == 4500
