"""A failure of our own search does not lose the day, and is on record."""

import math
from types import SimpleNamespace

import pytest

from mce_pipeline.clearing import engine
from mce_pipeline.clearing.search import tie_breaking
from mce_pipeline.clearing.search.dispatch import find_dispatch
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers import deadline, highs
from mce_pipeline.errors import SolveError, SolverTimeLimitError
from tests.audit.days import cleared, cleared_random
from tests.random_markets import random_market

SEEDS = (1, 4, 6, 9)


def failing(monkeypatch, fails):
    """The pricing solve goes wrong under the methods that `fails` picks."""
    priced = engine._priced

    def price(*given):
        if fails(given[-1]):
            raise SolveError("numerical trouble")
        return priced(*given)

    monkeypatch.setattr(engine, "_priced", price)


def figures(day):
    tables = day.stages["corrected"]
    return [*tables["nodes"]["energy_price"], *tables["facilities"]["energy_mw"]]


def rules(day):
    return day.stages["corrected"]["findings"]["rule"].to_list()


@pytest.mark.parametrize(("solver", "seed"), list(zip(["highs", "gurobi"] * 2, SEEDS, strict=True)))
def test_the_plain_method_gives_the_same_day_and_says_that_it_ran(monkeypatch, solver, seed):
    usual = cleared_random(seed, solver=solver)
    failing(monkeypatch, lambda method: not method.plain)
    day = cleared_random(seed, solver=solver)
    assert figures(day) == pytest.approx(figures(usual), abs=1e-4)
    assert day.breaches() == set()
    assert set(day.results["periods"]["solver"]) == {solver}
    assert rules(day).count("plain_method_used") == len(day.inputs.periods)
    assert "plain_method_used" not in rules(usual)


@pytest.mark.parametrize(("solver", "other"), [("highs", "gurobi"), ("gurobi", "highs")])
def test_the_other_solver_is_the_last_resort(monkeypatch, solver, other):
    failing(monkeypatch, lambda method: method.solver == solver)
    day = cleared_random(1, solver=solver)
    used = day.results["periods"].select("solver", "solver_reason").unique().rows()
    assert used == [(other, f"{solver} failed: numerical trouble")]
    assert day.breaches() == set()


def test_a_fast_method_that_stalls_leaves_time_for_the_plain_one(monkeypatch):
    def stall(relaxation, *given, by_the_solver):
        if not by_the_solver:
            clock.now += relaxation.deadline.remaining_s()
            relaxation.deadline.remaining_s()
        return find_dispatch(relaxation, *given, by_the_solver=by_the_solver)

    usual = cleared_random(1)
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(deadline, "time", clock)
    monkeypatch.setattr(engine, "find_dispatch", stall)
    day = cleared_random(1)
    assert figures(day) == pytest.approx(figures(usual), abs=1e-4)
    warning = day.stages["corrected"]["findings"].filter(rule="plain_method_used")["message"][0]
    assert warning == "The fast method failed: it had no answer after 75% of the time limit"


def test_a_brief_solve_that_overruns_is_started_afresh(monkeypatch):
    usual = cleared_random(1)
    monkeypatch.setattr(highs, "_BRIEF_LIMIT_S", 0.0)
    day = cleared_random(1)
    assert figures(day) == pytest.approx(figures(usual), abs=1e-4)
    assert "plain_method_used" not in rules(day)


@pytest.mark.parametrize("seed", SEEDS)
def test_giving_up_too_soon_on_the_part_held_changes_nothing(monkeypatch, seed):
    def too_low(self, can_move):
        return -1e12 if ceiling(self, can_move) < math.inf else math.inf

    usual = cleared_random(seed)
    ceiling = WorkingSet._ceiling
    monkeypatch.setattr(WorkingSet, "_ceiling", too_low)
    day = cleared_random(seed)
    assert figures(day) == pytest.approx(figures(usual), abs=1e-4)
    assert rules(day) == rules(usual)


def test_a_period_that_no_method_clears_has_no_prices(monkeypatch):
    failing(monkeypatch, lambda _: True)
    with pytest.raises(SolveError, match="Period 1 has no prices: numerical trouble"):
        cleared_random(1)


@pytest.mark.parametrize("error", [SolveError("it was lost"), SolverTimeLimitError("out of time")])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_failure_among_ties_publishes_a_least_cost_schedule_with_a_warning(monkeypatch, seed, error):
    inputs, relax_lines = random_market(seed, awkward=True)
    usual = cleared(inputs, relax_lines=relax_lines)

    def fail(*_):
        raise error

    monkeypatch.setattr(tie_breaking.TieBreaker, "_refined", fail)
    day = cleared(inputs, relax_lines=relax_lines)
    first = [each.stages["initial"]["periods"]["net_benefit"][0] for each in (day, usual)]
    assert first[0] == pytest.approx(first[1], abs=1e-3)
    assert rules(day).count("ties_not_exhausted") == len(inputs.periods)
    assert "plain_method_used" not in rules(day)
    assert day.breaches() == set()
