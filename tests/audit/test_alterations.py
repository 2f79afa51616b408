"""A figure that is altered after the solve is caught, by as little as its last published digit."""

from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest

from mce_pipeline.market.results import RESULTS
from tests.audit.days import case

pytestmark = pytest.mark.slow

# A case in which the table has rows.
CASE_OF = {
    "periods": "demand_response",
    "facilities": "demand_response",
    "storage": "services",
    "lines": "line_limit",
    "nodes": "line_limit",
    "security_constraints": "security_constraints",
    "violations": "security_constraints",
}
AUDITED = [name for name in RESULTS if name != "findings"]


def altered(frame, column, step):
    """The last row that has a value is moved on by one step; with none, the last row is given one."""
    series, kind = frame[column].clone(), frame.schema[column]
    row = series.is_not_null().arg_true().max()
    old = None if row is None else series[row]
    if kind == pl.String:
        new = f"{old}x"
    elif kind == pl.Boolean:
        new = not old
    else:
        new = old + timedelta(days=1) if kind == pl.Date else (old or 0) + step
    return frame.with_columns(series.scatter(frame.height - 1 if row is None else row, new))


@pytest.mark.parametrize("table", AUDITED)
def test_every_published_column_is_checked(table):
    day = case(CASE_OF.get(table, "co_optimisation"))
    for column in RESULTS[table].columns:
        frame = altered(day.results[table], column.name, 10.0**-column.decimals if column.decimals else 1)
        assert not day.with_result(table, frame).audit().passed, column.name


@pytest.mark.parametrize("table", AUDITED)
def test_a_published_row_that_is_lost_or_repeated_is_caught(table):
    day = case(CASE_OF.get(table, "co_optimisation"))
    frame = day.results[table]
    for changed in (frame.head(-1), pl.concat([frame, frame.tail(1)])):
        assert "tables" in day.with_result(table, changed).breaches()


def test_a_breach_names_its_clause_size_and_place():
    day = case("congestion")
    nodes = day.results["nodes"].with_columns(pl.col("nsp") + 0.25 * (pl.col("node") == "B"))
    summary = day.with_result("nodes", nodes).audit().summary()
    assert summary == "The audit failed: D.24.2 (nodes.nsp) is out by 0.25 $/MWh at period 1, B."


@pytest.mark.parametrize("wrong", [None, float("nan"), float("inf"), 52.5641])
def test_a_price_that_is_missing_or_not_rounded_is_caught(wrong):
    day = case("losses")
    periods = day.results["periods"].with_columns(usep=pl.lit(wrong, pl.Float64))
    assert day.with_result("periods", periods).breaches() == {"D.24.6"}


@pytest.mark.parametrize(
    ("name", "table", "column", "step", "clause"),
    [
        (
            "merit_order",
            "nodes",
            "energy_price",
            0.01,
            "support",
        ),  # the marginal block is then idle at a profit
        ("losses", "nodes", "energy_price", -0.01, "support"),
        ("parallel_and_notional_lines", "nodes", "energy_price", 0.01, "support"),
        ("congestion", "lines", "loop_price", 0.01, "support"),
        ("congestion", "lines", "shadow_price", 0.01, "D.16.2.2"),
        ("congestion", "nodes", "angle_rad", 1e-5, "D.16.2.3"),
        ("generator_risk", "multipliers", "multiplier", 0.01, "support"),
        ("generator_risk", "reserve_classes", "price", 0.01, "D.24.3"),
        ("generator_risk", "reserve_classes", "risk_setter", None, "D.25.1.4A"),
        ("co_optimisation", "periods", "regulation_price", 0.01, "D.24.4"),
        ("co_optimisation", "periods", "net_benefit", 1, "D.14.1"),
        ("co_optimisation", "periods", "offer_cost", 0.02, "D.14.1"),
        ("security_constraints", "security_constraints", "shadow_price", 0.01, "D.20.1.1"),
        ("security_constraints", "violations", "violation_mw", 0.001, "D.21.6"),
        ("multi_unit_limits", "violations", "violation_mw", -0.001, "D.21.5"),
        ("multi_unit_limits", "violations", "clauses", None, "D.19.1.2"),
        ("shortage_tranches", "violations", "penalty", 1, "D.21.8"),
        ("loss_correction", "periods", "status", None, "D.22.5"),
        ("loss_correction_halted", "periods", "solves", -1, "D.22.5"),
        ("minimum_stable_load", "facilities", "msl_selector", None, "D.15.1.3.1"),
    ],
)
def test_a_solution_that_is_altered_and_priced_again_is_caught(name, table, column, step, clause):
    day = case(name)
    frame = altered(day.stages["corrected"][table], column, step)
    assert clause in day.with_solution(table, frame).breaches()


def test_prices_with_no_certificate_are_not_taken_on_trust():
    day = case("co_optimisation")
    assert (
        "support"
        in day.with_solution("multipliers", day.stages["corrected"]["multipliers"].clear()).breaches()
    )


def test_a_counterfactual_that_is_left_out_is_caught():
    day = case("demand_response")
    none = {name: frame.clear() for name, frame in day.stages["counterfactual"].items()}
    day = replace(day, stages=day.stages | {"counterfactual": none})
    assert day.with_solution("periods", none["periods"], "counterfactual").breaches() == {"D.22A"}


@pytest.mark.parametrize("table", ["periods", "nodes", "facilities", "lines", "blocks", "placements"])
def test_a_solution_with_holes_gets_a_verdict_and_no_exception(table):
    day = case("multi_unit_and_interties")
    frame = day.stages["corrected"][table]
    for holed in (frame.clear(), frame.with_columns(pl.col(pl.Float64) * float("nan"))):
        stages = day.stages | {"corrected": day.stages["corrected"] | {table: holed}}
        assert not replace(day, stages=stages).audit().passed
