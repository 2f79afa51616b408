"""Each change, judged where possible by the prices that it leads to."""

import re

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.errors import InputError
from mce_pipeline.intake.scenario.file import read_scenario
from mce_pipeline.intake.scenario.overlay import apply_scenario
from mce_pipeline.market.options import RunOptions
from tests.builders import DAY, HISTORY_SCHEMA, day_inputs
from tests.pricing.solutions import priced

# 150 MW at B and 50 MW at A. G1's two blocks and half of G2's first meet it, at $30.
TABLES = {
    "nodes": "node,load_share\nA,1\nB,3\nC,0",
    "lines": "line,from_node,to_node,reactance_pu,rating_forward_mw\nAB,A,B,0.1,500\nBC,B,C,0.1,500",
    "facilities": """
        facility,participant,kind,node,max_mw
        G1,North,generator,A,150
        G2,North,generator,A,200
        G3,South,generator,,300
        """,
    "facility_nodes": "facility,unit,node,proportion\nG3,G3_GT,B,1",
    "energy_offers": """
        facility,block,price,quantity_mw
        G1,1,10,100
        G1,2,20,50
        G1,3,0,0
        G2,1,30,100
        G2,2,60,100
        G3,1,90,300
        """,
    "reserve_groups": "reserve_class,reserve_group,block,effectiveness\nprimary,A,1,1\ncontingency,A,1,1",
    "reserve_providers": "facility,reserve_class,reserve_group\nG2,primary,A\nG2,contingency,A",
    "reserve_offers": "facility,reserve_class,block,price,quantity_mw\n"
    "G2,primary,1,5,20\nG2,contingency,1,2,20",
    "demand": "period,load_mw,regulatory_load_mwh\n1,200,7\n2,200,7\n3,200,7",
}


@pytest.fixture
def changed(tmp_path):
    def lay_over(*changes, base=None, **tables):
        path = tmp_path / "s.toml"
        path.write_text("".join(f"[[change]]\n{change.replace('; ', chr(10))}\n" for change in changes))
        base = base or day_inputs(**TABLES | tables)
        inputs = apply_scenario(base, read_scenario(path, "s.toml"))
        assert {name: table.schema for name, table in inputs.tables.items()} == {
            name: table.schema for name, table in base.tables.items()
        }
        return inputs

    return lay_over


def results(inputs):
    return priced(inputs, clear_day(inputs, RunOptions("highs"))[1])


def prices_at_b(inputs):
    return results(inputs)["nodes"].filter(node="B")["nsp"].to_list()


@pytest.mark.parametrize(
    ("change", "prices"),
    [
        ('action = "scale_demand"; factor = 1.3; periods = 2', [30, 60, 30]),
        ('action = "scale_demand"; factor = 0.5; node = "b"', [20, 20, 20]),
        ('action = "add_demand"; mw = -60; periods = [1, 3]', [20, 30, 20]),
        ('action = "add_demand"; mw = 160; node = "C"', [90, 90, 90]),
        ('action = "take_out"; element = "G1"; periods = "2-48"', [30, 90, 90]),
        ('action = "take_out"; element = "AB"; periods = 1', [90, 30, 30]),
        ('action = "take_out"; element = "G1"; days = 2026-01-06', [30, 30, 30]),
        ('action = "set_rating"; line = "AB"; mw = 100', [90, 90, 90]),
        ('action = "set_rating"; line = "AB"; factor = 0.2; periods = 2', [30, 90, 30]),
        ('action = "set_rating"; line = "AB"; mw = 400; reverse_mw = 1', [30, 30, 30]),
        ('action = "reprice"; facility = "G2"; block = 1; price = 45; periods = 3', [30, 30, 45]),
        ('action = "reprice"; participant = "North"; factor = 1.1', [33, 33, 33]),
        ('action = "reprice"; priced_above = 20; priced_below = 60; add = -2.5', [27.5, 27.5, 27.5]),
        ('action = "reprice"; factor = 1000; clip = true', [4500, 4500, 4500]),
        ('action = "withdraw"; mw = 60', [60, 60, 60]),
        ('action = "withdraw"; mw = 60; first = "dearest"', [30, 30, 30]),
        ('action = "withdraw"; facility = "G2"; periods = 1', [90, 30, 30]),
        ('action = "set_parameters"; parameters.energy.price_max = 25', [25, 25, 25]),
    ],
)
def test_a_change_moves_the_price(changed, change, prices):
    assert prices_at_b(changed(change)) == prices


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('action = "take_out"; element = "G3GT"', "no line, facility or unit 'G3GT'. Was 'G3_GT' meant?"),
        ('action = "take_out"; element = "G1"; periods = 9', "2026-01-05 has only periods 1-3"),
        ('action = "restore"; element = "G1"', "G1 has no outage then"),
        ('action = "scale_demand"; factor = 2; node = "C"', "There is no demand at C to scale"),
        ('action = "add_demand"; mw = -51; node = "A"', "Demand at A would be negative in period 1"),
        ('action = "set_rating"; line = "G1"; mw = 5', "no line 'G1'"),
        ('action = "withdraw"; participant = "Nort"', "Was 'North' meant?"),
        ('action = "withdraw"; participant = "North"; facility = "G3"', "not both"),
        ('action = "withdraw"; service = "secondary"', "no service 'secondary'"),
        ('action = "withdraw"; service = "regulation"', "It matches no regulation block"),
        (
            'action = "withdraw"; service = "primary"; facility = ["G2", "G1"]',
            "no primary block that G1 offers",
        ),
        (
            'action = "withdraw"; mw = 151; facility = "G1"',
            "Only 150 MW of such blocks is on offer in period 1",
        ),
        ('action = "withdraw"; periods = 2', "It leaves no energy offer in period 2"),
        (
            'action = "reprice"; facility = "G3"; price = 4500.01',
            "G3 in period 1 would be at 4,500.01, outside",
        ),
        ('action = "reprice"; service = "primary"; add = -6', "outside the limits of 0 to 4,250"),
        ('action = "reprice"; block = 1; price = 25', "Block 2 of G1 in period 1 would be at 20.00, below"),
        ('action = "set_parameters"; parameters = {}', "It names no parameter"),
        ('action = "set_parameters"; parameters.price_cap.treshold = 5', "Was 'price_cap.threshold' meant?"),
        ('action = "set_parameters"; parameters.voll = -1', "voll is -1. It must be greater than 0"),
        ('action = "set_parameters"; parameters.reserve.primry.minimum_risk_mw = 1', "Was 'primary' meant?"),
        ('action = "set_parameters"; parameters.offers.energy_blocks = 1', "which submissions are accepted"),
        ('action = "set_parameters"; parameters.voll = 9000; periods = 1', "some periods, not voll"),
    ],
)
def test_a_change_that_cannot_be_made_is_an_error(changed, change, message):
    with pytest.raises(InputError, match=rf"s\.toml, change 1 \(line 1\): .*{re.escape(message)}"):
        changed(change)


def test_outages_are_ended_and_not_repeated(changed):
    outages = "element,period\nG1,1\nG1,2"
    assert prices_at_b(changed('action = "restore"; element = "G1"; periods = 1', outages=outages)) == [
        30,
        90,
        30,
    ]
    assert changed('action = "take_out"; element = "G1"', outages=outages)["outages"].height == 3
    with pytest.raises(InputError, match="G1 is already out of service"):
        changed('action = "take_out"; element = "G1"; periods = 2', outages=outages)


def test_demand_at_one_node_leaves_the_others_and_the_regulatory_load(changed):
    inputs = changed('action = "scale_demand"; factor = 2; node = "A"; periods = 1')
    assert results(inputs)["nodes"].filter(pl.col("period") < 3)["purchase_mw"].to_list() == [
        100,
        150,
        0,
        50,
        150,
        0,
    ]
    assert inputs["demand"]["regulatory_load_mwh"].sum() == 21


def test_a_line_rated_for_some_periods_keeps_its_outages_and_security_terms(changed):
    inputs = changed(
        'action = "set_rating"; line = "AB"; mw = 140; periods = "2-3"',
        'action = "take_out"; element = "AB"; periods = 3',
        security_constraints="security_constraint,limit_mw,element_kind,element,weight\nS,-120,line,AB,-1",
    )
    flows = results(inputs)["lines"].filter(line="AB").select("period", "line", "flow_mw")
    assert flows.rows() == [(1, "AB", 120), (2, "AB", 120)]


@pytest.mark.parametrize("element", ["G3", "G3_GT"])
def test_a_facility_that_is_out_has_nothing_to_withdraw(changed, element):
    inputs = changed(
        f'action = "take_out"; element = "{element}"', 'action = "withdraw"; mw = 30; first = "dearest"'
    )
    assert inputs["energy_offers"].filter(period=1)["quantity_mw"].to_list() == [100, 50, 0, 100, 70, 300]


def test_a_whole_offer_goes_with_its_empty_blocks_and_no_other_class(changed):
    inputs = changed('action = "withdraw"; facility = "G1"', 'action = "withdraw"; service = "Primary"')
    assert set(inputs["energy_offers"]["facility"]) == {"G2", "G3"}
    assert set(inputs["reserve_offers"]["reserve_class"]) == {"contingency"}


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(-3, 3), st.integers(1, 20)), min_size=1, max_size=8), st.floats(0.01, 0.99)
)
def test_a_withdrawal_takes_the_cheapest_mw(changed, blocks, share):
    blocks = sorted(blocks)
    offers = [{"facility": "G2", "block": n, "price": p, "quantity_mw": q} for n, (p, q) in enumerate(blocks)]
    mw = share * sum(size for _, size in blocks)
    left = changed(f'action = "withdraw"; mw = {mw}', energy_offers=offers)["energy_offers"].filter(period=2)
    for price in range(-3, 4):
        before_mw = sum(size for offered_at, size in blocks if offered_at <= price)
        after_mw = left.filter(pl.col("price") <= price)["quantity_mw"].sum()
        assert after_mw == pytest.approx(max(before_mw - mw, 0), abs=1e-6)


def test_altered_rows_and_a_finding_lead_to_the_scenario(changed):
    inputs = changed(
        'action = "scale_demand"; factor = 1', 'action = "reprice"; facility = "G3"; add = 1; periods = 2'
    )
    sources = inputs["energy_offers"].filter(facility="G3").sort("period").select("file", "row")
    assert sources.rows() == [("energy_offers.csv", 7), ("scenario.toml", 4), ("energy_offers.csv", 7)]
    assert inputs["findings"].select("rule", "row").rows() == [("what_if", 1), ("what_if", 4)]


def test_a_requirement_wins_over_the_table_in_its_periods(changed):
    inputs = changed(
        'action = "set_parameters"; parameters.reserve.primary.minimum_risk_mw = 12; periods = "2-3"',
        requirements="service,period,requirement_mw\nprimary,1,5\nprimary,2,5",
    )
    assert results(inputs)["reserve_classes"].filter(reserve_class="primary")["risk_mw"].to_list() == [
        5,
        12,
        12,
    ]


def test_a_threshold_wins_over_the_published_history(changed):
    base = day_inputs({"price_cap": {"window_periods": 1}}, **TABLES)
    base.tables["history"] = pl.DataFrame([(DAY, 1, 30.0, 500.0, False)], HISTORY_SCHEMA, orient="row")
    inputs = changed('action = "set_parameters"; parameters.price_cap.threshold = 18', base=base)
    assert (prices_at_b(base), prices_at_b(inputs)) == ([30, 30, 30], [30, 18, 18])


def test_offers_beyond_a_lowered_limit_are_reported(changed):
    inputs = changed('action = "set_parameters"; parameters.energy.price_max = 70')
    assert "beyond the new limits: 3 offer blocks" in inputs["findings"]["message"][0]
