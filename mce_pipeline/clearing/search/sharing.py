"""The schedules with the least D.20A penalty, among a set of equally cheap ones.

A tie of n blocks has n^2 / 2 pairs. As rows, each would cost a simplex step. In the dual program each is a
column between -1 and 1, and the dual simplex method settles thousands of those in one step.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, hstack, vstack

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.program.program import Program, Vectors
from mce_pipeline.clearing.solvers.interface import Basis, Deadline, Solver
from mce_pipeline.errors import SolveError

SCALE = 1e3  # lifts one MW of a large block well clear of the solvers' tolerances
_ZERO = 1e-6
_Solved = TypeVar("_Solved")


@dataclass(frozen=True)
class _Multipliers:
    pair: (
        Floats  # 1 where the first block has the larger part, -1 where the second; between if they are equal
    )
    row: Floats
    at_lower: Floats
    at_upper: Floats


def feasible(solved: _Solved | None) -> _Solved:
    """Each program that breaks a tie has a solution, since the optimum that it starts from is one."""
    if solved is None:
        raise SolveError("the solver lost an optimal schedule while breaking ties")
    return solved


def most_even(
    program: Program,
    face: Vectors,
    ties: Ties,
    pairs: tuple[Ints, Ints],
    basis: Basis,
    solver: Solver,
    deadline: Deadline,
) -> Program:
    """The face narrowed, by complementary slackness, to where D.20A.4 over these pairs is least."""
    count, block = len(pairs[0]), np.concatenate(pairs)
    entries = np.repeat([SCALE, -SCALE], count) / ties.size_mw[block]
    where = (np.tile(np.arange(count), 2), ties.column[block])
    differences = coo_array((entries, where), shape=(count, len(face.cost))).tocsr()  # D.20A.1 to D.20A.3
    found = _solve_dual(program.matrix, face, differences, basis, solver, deadline)
    equal = np.abs(found.pair) < 1 - _ZERO
    return replace(
        program,
        matrix=vstack(
            [program.matrix, differences * np.where(found.pair > 0, -1.0, 1.0)[:, None]], format="csr"
        ),
        vectors=Vectors(
            cost=face.cost,
            lower=np.where(found.at_upper > _ZERO, face.upper, face.lower),
            upper=np.where(found.at_lower > _ZERO, face.lower, face.upper),
            rhs=np.append(face.rhs, np.zeros(count)),
            equal=np.append(face.equal | (found.row > _ZERO), equal),
        ),
        row_key=np.append(program.row_key, -1 - np.arange(count)),
        lazy_row=np.append(program.lazy_row, ~equal),
    )


def _solve_dual(
    matrix: csr_array, face: Vectors, differences: csr_array, basis: Basis, solver: Solver, deadline: Deadline
) -> _Multipliers:
    movable = face.lower < face.upper
    j, fixed = np.flatnonzero(movable), np.where(movable, 0.0, face.lower)
    moving = matrix[:, j]
    i = np.flatnonzero(np.isfinite(face.rhs) & (np.diff(moving.indptr) > 0))
    low, high = np.flatnonzero(np.isfinite(face.lower[j])), np.flatnonzero(np.isfinite(face.upper[j]))
    identity, count = eye_array(len(j), format="csc"), differences.shape[0]
    stationary = hstack(
        [differences[:, j].T, moving[i, :].T, -identity[:, low], identity[:, high]], format="csc"
    )
    costs = (-(differences @ fixed), (face.rhs - matrix @ fixed)[i], -face.lower[j[low]], face.upper[j[high]])
    lower = (np.full(count, -1.0), np.where(face.equal[i], -np.inf, 0.0), np.zeros(len(low) + len(high)))
    upper = (np.ones(count), np.full(len(i) + len(low) + len(high), np.inf))
    cost, least, most = (np.concatenate(parts) for parts in (costs, lower, upper))
    vectors = Vectors(cost, least, most, rhs=np.zeros(len(j)), equal=np.ones(len(j), dtype=bool))
    # What is not basic in the primal is basic in the dual.
    on_lower, on_upper = ~basis.basic_column & ~basis.at_upper, ~basis.basic_column & basis.at_upper
    basic = np.concatenate(
        (np.zeros(count, dtype=bool), ~basis.basic_row[i], on_lower[j[low]], on_upper[j[high]])
    )
    solver.load(stationary, vectors, Basis(basic, np.zeros_like(basic), np.zeros(len(j), dtype=bool)))
    solved, _ = feasible(solver.solve(deadline))
    pair, row, at_lower, at_upper = np.split(solved, np.cumsum([count, len(i), len(low)]))
    found = _Multipliers(pair, np.zeros(len(face.rhs)), np.zeros(len(movable)), np.zeros(len(movable)))
    found.row[i], found.at_lower[j[low]], found.at_upper[j[high]] = row, at_lower, at_upper
    return found
