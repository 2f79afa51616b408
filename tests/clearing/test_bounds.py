"""What is concluded without a solve, against what a solve of the whole program finds."""

from dataclasses import replace

import numpy as np
import pytest

from mce_pipeline.clearing.formulation.model import formulate
from mce_pipeline.clearing.preprocessing.trading_day import TradingDay
from mce_pipeline.clearing.search.bounds import least_at
from mce_pipeline.clearing.search.branches import OPEN, with_switches
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.highs import Highs, own_scheduler
from mce_pipeline.clearing.tolerances import GAP
from tests.random_markets import random_market

SEEDS = range(40)


@pytest.fixture(autouse=True)
def scheduler():
    with own_scheduler():
        yield


def relaxation_of(program):
    return WorkingSet(Highs(careful=False), program, None, Deadline(60))


def solved_roots():
    for seed in SEEDS:
        inputs, relax_lines = random_market(seed)
        day = TradingDay(inputs, relax_lines=relax_lines)
        no_start = np.full(len(day.registry.facilities), np.nan)
        period = day.period(inputs.periods[0], no_start, no_start)
        program = formulate(period, period.network.whole_curves).program
        relaxation = relaxation_of(program)
        if root := relaxation.solve(program.vectors):
            yield program, relaxation, root


def test_one_step_never_bounds_a_branch_above_its_cost_and_often_meets_it():
    met = 0
    for program, relaxation, root in solved_roots():
        columns = program.switches.column
        for switch in np.flatnonzero((root.x[columns] > 1e-6) & (root.x[columns] < 1 - 1e-6)):
            pivot = relaxation.pivot(root, columns[switch])
            for value in (0, 1):
                setting = np.where(np.arange(len(columns)) == switch, value, OPEN)
                vectors, step = with_switches(program.vectors, columns, setting), pivot.to(value)
                bound = least_at(program, vectors, step.dual)
                if branch := relaxation_of(program.whole()).solve(vectors):
                    assert bound <= branch.cost + GAP
                    assert bound == pytest.approx(root.cost + step.rise, abs=GAP)
                    met += step.rise > 1 and bound > branch.cost - GAP
    assert met >= 10


def test_a_schedule_is_kept_under_other_costs_only_if_it_is_still_the_best():
    kept, generator = set(), np.random.default_rng(0)
    for program, relaxation, root in solved_roots():
        offered = np.isfinite(program.vectors.upper)
        for spread in (1e-4, 1.0):
            cost = program.vectors.cost * (1 + spread * offered * generator.uniform(-1, 1, len(offered)))
            vectors = replace(program.vectors, cost=cost)
            found = relaxation.improved(root, vectors)
            assert found.cost == pytest.approx(relaxation_of(program.whole()).solve(vectors).cost, abs=GAP)
            kept.add(found.x is root.x)
    assert kept == {True, False}
