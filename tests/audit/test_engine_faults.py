"""The audit can fail: each family of constraints is dropped or bent in the engine, and is caught."""

from dataclasses import replace

import polars as pl
import pytest

from mce_pipeline.clearing import loss_correction
from mce_pipeline.clearing.formulation import model
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.market.inputs import DayInputs
from tests.audit import binding as b
from tests.audit.days import case, cleared, cleared_folder
from tests.audit.faults import DROPPED_MW, shift_rows, widen_variables
from tests.builders import CASES, folder_inputs

pytestmark = pytest.mark.slow

BENT_MW = 0.01


def tiers(first_price, last_price):
    return [{"price": first_price, "max_mw": 5.0}, {"price": last_price}]


def capped(price):
    return tiers(price, 2 * price)


@pytest.mark.parametrize("clause", b.INEQUALITIES)
def test_an_inequality_that_is_dropped_or_loosened_is_caught(clause, monkeypatch):
    inputs = b.binding(clause)
    assert cleared(inputs).breaches() == set()
    # The tranches of a shortfall are not kept, so a fault in them shows in what the shortfall costs.
    expected = "D.21.8" if clause.startswith("D.21") else clause
    for by_mw in (DROPPED_MW, BENT_MW):
        with monkeypatch.context() as patch:
            shift_rows(patch, clause, by_mw)
            if clause == "D.17.1.2":  # D.21.3.2 implies it
                shift_rows(patch, "D.21.3.2", by_mw)
            assert expected in cleared(inputs).breaches(), by_mw


@pytest.mark.parametrize(
    "clause", ["D.16.2.2", "D.17.1.1", "D.17.2.4", "D.17.3.4", "D.17.3.7", "D.18.1.3", "D.19.1.1", "D.20.1.1"]
)
def test_a_schedule_that_is_feasible_but_not_the_cheapest_is_caught(clause, monkeypatch):
    shift_rows(monkeypatch, clause, -0.1)
    assert "support" in cleared(b.binding(clause)).breaches()


def test_a_loads_up_ramp_is_caught_when_tightened(monkeypatch):
    """Loosening it changes nothing, since D.15.3.3 holds the purchase to the same limit."""
    inputs = b.market(b.load(ramp_up_mw_per_min=0.2), b.start("DR", 0))
    shift_rows(monkeypatch, "D.19.3.1", -0.1)
    assert "support" in cleared(inputs).breaches()


LOOP = (b.B, b.line(), b.line("M"))
MULTI_UNIT = (b.B, b.line(), b.units(None, None))


@pytest.mark.parametrize(
    ("family", "clause", "features"),
    [
        ("D.15.1.2", "D.15.1.2", []),
        ("D.15.2.2", "D.15.2.2", [b.load(5)]),
        ("D.15.2.3", "D.15.2.3", []),
        ("D.15.3.2", "D.15.3.2", [b.load()]),
        ("D.15.3.3", "D.15.3.3", [b.load(5)]),
        ("D.16.1.2", "D.16.1.2", []),
        ("D.16.1.2 artificial", "D.16.1.2", MULTI_UNIT),
        ("D.16.2.3", "D.16.2.3", LOOP),
        ("D.17.2.2", "D.17.2.2", [b.reserve()]),
        ("D.18.1.2", "D.18.1.2", [b.regulation()]),
        ("D.20.2.1", "D.20.2.1", MULTI_UNIT),
    ],
)
def test_a_bent_equation_is_caught(family, clause, features, monkeypatch):
    shift_rows(monkeypatch, family, BENT_MW)
    assert clause in cleared(b.market(*features)).breaches()


@pytest.mark.parametrize(
    ("family", "clause", "features", "settings"),
    [
        ("GenerationBlock", "D.15.1.1", [], {"load_mw": 300}),
        ("PurchaseBlock", "D.15.2.1", [b.load(), {"energy_bids": [b.block("DR", 5, 5, block=2)]}], {}),
        ("ForecastPurchase", "D.15.2.1", [], {}),
        (
            "DeficitGenerationBlock",
            "D.14.1",
            [],
            {"load_mw": 450, "parameters": {"energy": {"deficit": capped(900.0)}}},
        ),
        (
            "ExcessGenerationBlock",
            "D.14.1",
            [b.must_run(150)],
            {"parameters": {"energy": {"excess": capped(900.0)}}},
        ),
        ("RawReserveBlock", "D.17.2.1", [b.reserve(risk_mw=70)], {}),
        ("GroupResponse", "D.17.3.2", [b.reserve(group_mw=15)], {}),
        (
            "RegulationBlock",
            "D.18.1.1",
            [b.regulation(20), {"regulation_offers": [b.block("G1", 100, 5, block=2)]}],
            {},
        ),
        (
            "ViolationGroupBlock regulation",
            "D.21.8",
            [b.regulation(100)],
            {"parameters": {"regulation": {"deficit": capped(300.0)}}},
        ),
    ],
)
def test_a_block_that_is_too_large_is_caught(family, clause, features, settings, monkeypatch):
    widen_variables(monkeypatch, family, 1.0)
    assert clause in cleared(b.market(*features, **settings)).breaches()


def test_a_load_taking_more_than_its_share_at_a_node_is_caught(monkeypatch):
    spread = {"facility_nodes": [{"facility": "DR", "node": node, "proportion": 0.5} for node in "AB"]}
    widen_variables(monkeypatch, "Purchase", 1.0)
    assert "D.15.3.1" in cleared(b.market(b.B, b.line(forward_mw=60), b.load(), spread, g1=b.AT_B)).breaches()


def test_a_units_limit_that_is_dropped_is_caught(monkeypatch):
    shift_rows(monkeypatch, "D.16.2.2", DROPPED_MW)
    assert "D.16.2.2" in cleared(b.market(b.B, b.line(), b.units(30, None))).breaches()


def test_burning_more_than_the_chord_allows_is_caught(monkeypatch):
    shift_rows(monkeypatch, "D.16.3.3", DROPPED_MW)
    assert "D.16.3.2" in cleared_folder(CASES / "loss_correction_halted").breaches()


@pytest.mark.parametrize(
    ("family", "kind", "features", "settings"),
    [
        ("D.21.1", "line", [b.B, b.line(forward_mw=60)], {"g1": b.AT_B}),
        ("D.21.5", "facility", [b.start("G1", 0)], {"offers": {"G1": {"ramp_up_mw_per_min": 1}}}),
        ("D.21.6", "security", [b.must_run(30)], {}),
    ],
)
def test_a_violation_that_is_charged_too_little_is_caught(family, kind, features, settings, monkeypatch):
    inputs = b.market(*features, **settings, parameters={"violations": {kind: tiers(10.0, 1000.0)}})
    assert cleared(inputs).breaches() == set()
    shift_rows(monkeypatch, family, DROPPED_MW)
    assert {"D.14.1", "support"} <= cleared(inputs).breaches()


def test_ties_that_are_not_broken_are_caught(monkeypatch):
    find_ties = model.find_ties

    def all_of_one_size(services):
        ties = find_ties(services)
        return replace(ties, size_mw=ties.size_mw * 0 + 1)

    monkeypatch.setattr(model, "find_ties", all_of_one_size)
    assert "D.20A.1" in cleared_folder(CASES / "tie_breaking").breaches()
    tied = folder_inputs(CASES / "tie_breaking")
    roomy = tied.tables | {
        "facilities": tied["facilities"].with_columns(max_mw=500.0, regulation_max_mw=500.0)
    }
    assert cleared(replace(tied, tables=roomy)).breaches() == {"D.20A.1", "D.20A.2", "D.20A.3"}


def test_a_loss_error_that_is_accepted_is_caught(monkeypatch):
    monkeypatch.setattr(loss_correction, "is_acceptable", lambda *_: True)
    assert cleared_folder(CASES / "loss_correction").breaches() == {"D.22.4"}


def test_a_curve_that_is_narrowed_too_little_is_caught(monkeypatch):
    error_mw = loss_correction.sys_error_mw
    monkeypatch.setattr(loss_correction, "sys_error_mw", lambda *solve: 1.1 * error_mw(*solve))
    assert "D.22.6" in cleared_folder(CASES / "loss_correction_halted").breaches()


def test_a_counterfactual_that_keeps_the_bids_prices_is_caught(monkeypatch):
    monkeypatch.setattr(Period, "counterfactual", lambda period: period)
    breached = cleared_folder(CASES / "demand_response").audit().breached
    assert set(breached["solution"]) == {"counterfactual"}
    assert {"inputs", "support"} <= set(breached["clause"])


@pytest.mark.parametrize(
    ("name", "table", "column", "factor", "clause"),
    [
        ("losses", "lines", "resistance_pu", 0.999, "D.16.3.2"),
        ("congestion", "lines", "reactance_pu", 1.001, "D.16.2.3"),
        ("line_limit", "lines", "rating_forward_mw", 1.001, "D.16.2.2"),
        ("merit_order", "demand", "load_mw", 0.999, "inputs"),
        ("merit_order", "energy_offers", "price", 1.001, "support"),
        ("ramping", "initial_conditions", "start_mw", 1.001, "D.19.1.1"),
        ("generator_risk", "reserve_groups", "effectiveness", 1.001, "D.17.3.4"),
    ],
)
def test_an_input_that_the_engine_misreads_is_caught(name, table, column, factor, clause):
    true = case(name).inputs
    misread = true.tables | {table: true[table].with_columns(pl.col(column) * factor)}
    day = cleared(DayInputs(true.trading_date, true.parameters, misread))
    assert clause in replace(day, inputs=true).breaches()
