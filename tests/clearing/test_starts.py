"""A start changes the path of a solve, and never its result."""

import highspy
import numpy as np
import pytest
from scipy.sparse import eye_array, hstack

from mce_pipeline.clearing import engine
from mce_pipeline.clearing.day import clear_day
from mce_pipeline.clearing.search import crash_basis, lossless_start
from mce_pipeline.clearing.search.crash_basis import after_narrowing
from mce_pipeline.clearing.solvers import highs
from mce_pipeline.market.options import RunOptions
from tests.builders import CASES, day_inputs, folder_inputs
from tests.clearing.rows import block, facility, line
from tests.properties.invariants import assert_same, published
from tests.random_markets import random_market


@pytest.mark.parametrize("seed", range(8))
def test_the_starts_of_a_large_network_change_no_result(seed, monkeypatch):
    inputs, relax_lines = random_market(seed)
    options = RunOptions(solver=("highs", "gurobi")[seed % 2], relax_lines=relax_lines)
    from_the_merit_order = published(inputs, clear_day(inputs, options)[1])
    monkeypatch.setattr(lossless_start, "LARGE_NETWORK", 0)
    monkeypatch.setattr(crash_basis, "LARGE_NETWORK", 0)
    assert_same(published(inputs, clear_day(inputs, options)[1]), from_the_merit_order)


def test_a_basis_that_narrowing_makes_singular_is_mended(monkeypatch):
    def is_singular(start, program):
        basis = start.carried_to(program).basis
        slacks = eye_array(len(basis.basic_row), format="csc")[:, basis.basic_row]
        matrix = hstack([program.by_column[:, basis.basic_column], slacks]).toarray()
        return np.linalg.matrix_rank(matrix) < len(matrix)

    def watched(start, model):
        mended = after_narrowing(start, model)
        singular.append((is_singular(start, model.program), is_singular(mended, model.program)))
        return mended

    singular = []
    monkeypatch.setattr(engine, "after_narrowing", watched)
    inputs = day_inputs(
        {"losses": {"tolerance_mw": 0.1}},
        nodes="node,reference\nA,true\nB,false",
        lines=[line("AB", "A", "B", 400, resistance_pu=0.005)],
        facilities=[facility("G")],
        energy_offers=[block("G", -100, 1000)],
        demand=[{"period": 1, "node": "B", "load_mw": 150}],
    )
    clear_day(inputs, RunOptions(solver="highs"))
    assert singular == [(True, False)]


def test_a_brief_solve_that_a_busy_machine_cuts_short_keeps_its_basis(monkeypatch):
    inputs = folder_inputs(CASES / "losses")
    options = RunOptions(solver="highs")
    unhurried = published(inputs, clear_day(inputs, options)[1])
    monkeypatch.setattr(highs, "_BRIEF_LIMIT_S", 0.0)
    monkeypatch.setattr(highspy.Highs, "clearSolver", lambda _: pytest.fail("it started afresh"))
    assert_same(published(inputs, clear_day(inputs, options)[1]), unhurried)
