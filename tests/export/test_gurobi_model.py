"""`Results.model`, as an analyst with Gurobi uses it."""

import gc

import gurobipy as gp
import polars as pl
import pytest

from mce_pipeline import MceError, Results
from mce_pipeline.day.in_memory import InMemoryDay
from mce_pipeline.market.options import RunOptions
from tests.builders import day_inputs
from tests.clearing.rows import block, facility, line, needs, reserve_tables
from tests.export.solving import by_highs, optimum


def cleared(parameters=None, **tables):
    return Results(InMemoryDay(day_inputs(parameters, **tables), RunOptions("highs")))


@pytest.fixture(scope="module")
def results():
    """CHEAP cannot run under 80 MW, which is too much in period 1. DR is curtailed in that period alone."""
    return cleared(
        needs("primary", 10) | {"regulation": {"requirement_mw": 5}},
        nodes="node\nA",
        facilities=[
            facility("CHEAP", minimum_stable_load_mw=80.0),
            facility("DEAR", regulation_min_mw=0.0, regulation_max_mw=500.0),
            facility("DR", kind="load"),
        ],
        energy_offers=[block("CHEAP", 10, 100), block("DEAR", 70, 200)],
        energy_bids=[block("DR", 60, 10, period=1), block("DR", 90, 10, period=2)],
        regulation_offers=[block("DEAR", 2, 20)],
        **reserve_tables("primary", [block("DEAR", 3, 20)]),
        demand="period,load_mw\n1,50\n2,150",
    )


def test_the_model_has_binaries_and_the_published_net_benefit(results, capfd):
    model = results.model(1)
    gc.collect()  # the model alone keeps its environment
    assert model.getVarByName("MSLSelector[CHEAP]").VType == gp.GRB.BINARY
    assert optimum(model) == pytest.approx(results["periods"]["net_benefit"][0], abs=1e-6)
    assert model.Params.MIPGap == 0
    assert capfd.readouterr() == ("", "")


def test_the_pricing_model_has_the_prices_as_its_duals(results):
    model = results.model(1, pricing=True)
    optimum(model)
    duals = [model.getConstrByName(name).Pi for name in ("D16_1_2[A]", "D17_3_4[primary]", "D18_2_1")]
    assert duals == pytest.approx([70, -3, -2])
    assert model.getVarByName("MSLSelector[CHEAP]").UB == 0
    assert model.getConstrByName("D15_1_3_2[CHEAP]") is None


def test_a_constraint_changes_one_model_and_its_price(results):
    model = results.model(2)
    model.addConstr(model.getVarByName("Generation[DEAR]") <= 55)
    optimum(model)
    fixed = model.fixed()
    optimum(fixed)
    assert fixed.getConstrByName("D16_1_2[A]").Pi == pytest.approx(90)  # DR's bid
    assert results.model(2).NumConstrs == model.NumConstrs - 1


def test_the_counterfactual_serves_the_bid(results):
    model = results.model(1, counterfactual=True)
    assert optimum(model) == pytest.approx(60 * (50_000 - 70) - 10 * 3 - 5 * 2, abs=1e-6)


@pytest.mark.parametrize(
    ("period", "said"),
    [
        (2, "no counterfactual in period 2, .* It has one in period 1."),
        (3, "has no period 3. It has periods 1-2."),
        ("1", "has no period '1'"),
    ],
)
def test_a_program_that_was_never_solved_is_refused(results, period, said):
    with pytest.raises(MceError, match=said):
        results.model(period, counterfactual=True)


def test_the_model_is_built_in_the_callers_environment(results):
    with gp.Env(params={"OutputFlag": 0, "TimeLimit": 77}) as env, results.model(1, env=env) as model:
        assert model.Params.TimeLimit == 77
        assert env.getParam("MIPGap") == 1e-4


def test_a_model_too_large_for_the_bundled_licence_is_built_and_written(tmp_path):
    nodes = [f"N{i}" for i in range(500)]
    results = cleared(
        nodes=pl.DataFrame({"node": nodes}),
        lines=[line(f"L{node}", "N0", node) for node in nodes[1:]],
        facilities=[facility("G", "N0")],
        energy_offers=[block("G", 40, 100)],
        demand="period,node,load_mw\n1,N499,50",
    )
    model = results.model(1)
    assert min(model.NumVars, model.NumConstrs) > 2000
    model.write(str(tmp_path / "large.mps"))
    assert by_highs(tmp_path / "large.mps") == pytest.approx(50 * (50_000 - 40), abs=1e-6)
