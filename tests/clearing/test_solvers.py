"""Which solver runs, and what happens when a period cannot be solved."""

import pytest

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.clearing.search import branching
from mce_pipeline.clearing.solvers.gurobi import Licence
from mce_pipeline.errors import SolveError, SolverLicenceError, SolverTimeLimitError
from mce_pipeline.market.options import RunOptions
from tests.builders import day_inputs
from tests.clearing.rows import block, facility
from tests.random_markets import random_market


def market(*blocks_by_period):
    return day_inputs(
        nodes="node\nA",
        facilities=[facility("G")],
        energy_offers=[
            block("G", n, 1, n + 1, period=period)
            for period, count in enumerate(blocks_by_period, start=1)
            for n in range(count)
        ],
        demand=[
            {"period": period + 1, "node": "A", "load_mw": 4.5} for period in range(len(blocks_by_period))
        ],
    )


@pytest.fixture
def bundled_licence():
    licence = Licence()
    try:
        licence.admit(1, 2001)
    except SolverLicenceError:
        return
    finally:
        licence.release()
    pytest.skip("this Gurobi licence has no size limit")


@pytest.mark.usefixtures("bundled_licence")
def test_auto_leaves_gurobi_when_its_licence_refuses_and_records_why():
    _, solved = clear_day(market(10, 2100), RunOptions())
    (first, why_first), (second, why_second) = solved["periods"].select("solver", "solver_reason").rows()
    assert (first, second) == ("gurobi", "highs")
    assert "takes the model" in why_first
    assert "too large" in why_second
    assert solved["nodes"]["energy_price"].to_list() == [4, 4]


@pytest.mark.usefixtures("bundled_licence")
def test_gurobi_by_name_is_never_replaced_quietly():
    with pytest.raises(SolverLicenceError, match=r"Period 1 .*too large.*--solver highs"):
        clear_day(market(2100), RunOptions(solver="gurobi"))


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_time_limit_gives_no_prices(solver):
    with pytest.raises(SolverTimeLimitError, match="Period 1 has no prices"):
        clear_day(market(10), RunOptions(solver=solver, time_limit_s=1e-9))


def test_penalties_that_run_out_give_a_clear_error(clear):
    with pytest.raises(SolveError, match="no schedule is feasible"):
        clear(
            {"regulation": {"requirement_mw": 10, "deficit": [{"price": 305, "max_mw": 1}]}},
            facilities=[facility("G")],
            energy_offers=[block("G", 10, 100)],
            load={"A": 50},
        )


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.slow
def test_the_solvers_own_search_reaches_the_same_optimum(solver, monkeypatch):
    markets = [random_market(seed)[0] for seed in range(25)]
    for inputs in markets:
        inputs.tables["periods"] = inputs["periods"].head(1)

    def net_benefits():
        return [
            clear_day(each, RunOptions(solver=solver))[0]["periods"]["net_benefit"].item() for each in markets
        ]

    ours, fall_back, calls = net_benefits(), branching.Search._fall_back, []
    monkeypatch.setattr(branching, "BRANCHES_BEFORE_FLEETS", 1)
    monkeypatch.setattr(branching, "BRANCHES_BEFORE_FALL_BACK", 1)
    monkeypatch.setattr(branching.Search, "_fall_back", lambda *given: calls.append(1) or fall_back(*given))
    assert net_benefits() == pytest.approx(ours, abs=1e-3)
    assert len(calls) >= 3
