"""Chooses among a linear program's optima: by D.20A first, then by our own preference."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.program.program import Point, Program, Vectors
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.errors import SolveError

_SAME_PRICE = 1e-6  # $/MWh
_SAME_PENALTY = 1e-7
_SAME_PREFERENCE = 1e-5
_PENALTY_SCALE = 1e3  # lifts one MW of a large block well clear of _SAME_PRICE


@dataclass(frozen=True)
class Schedule:
    x: Floats
    penalty: float
    preference: float

    def beats(self, other: "Schedule") -> bool:
        if abs(self.penalty - other.penalty) > _SAME_PENALTY:
            return self.penalty < other.penalty
        return self.preference < other.preference - _SAME_PREFERENCE


class TieBreaker:
    def __init__(self, relaxation: WorkingSet, ties: Ties, new_solver: Callable[[], Solver]) -> None:
        self._relaxation, self._ties, self._new_solver = relaxation, ties, new_solver

    def best_of(self, optimum: Point) -> Schedule:
        """The one schedule that we would publish among those that cost the same as `optimum`."""
        program, ties = self._relaxation.program, self._ties
        face = replace(_optimal_face(optimum), cost=program.preference)
        preferred = _solved(self._relaxation, face)
        x = preferred.x
        movable = (face.lower < face.upper)[ties.column]
        chains = ties.chains(movable)
        if _unevenness(ties, chains, x) > _SAME_PENALTY:
            # n - 1 rows settle a tie of n blocks that can be shared evenly. Only one that cannot needs all pairs.
            basis = self._relaxation.basis(preferred)
            for pairs in (chains, ties.pairs(movable)):
                extended = _with_pairs(program, face, ties, pairs)
                warm = self._relaxation.warm_start(basis)
                x = _least_penalty(WorkingSet(self._new_solver(), extended, warm, self._relaxation.deadline))[
                    : len(x)
                ]
                if _unevenness(ties, pairs, x) <= _SAME_PENALTY or np.array_equal(pairs, ties.pairs(movable)):
                    break
        return Schedule(x, ties.penalty(x), float(program.preference @ x))


def _optimal_face(optimum: Point) -> Vectors:
    """By complementary slackness, the optima are the schedules in which all that has a price stays put."""
    vectors, stays = optimum.vectors, np.abs(optimum.reduced_cost) > _SAME_PRICE
    return replace(
        vectors,
        lower=np.where(stays, optimum.x, vectors.lower),
        upper=np.where(stays, optimum.x, vectors.upper),
        equal=vectors.equal | (np.abs(optimum.dual) > _SAME_PRICE),
    )


def _unevenness(ties: Ties, pairs: tuple[Ints, Ints], x: Floats) -> float:
    part = x[ties.column] / ties.size_mw
    return float(np.abs(part[pairs[0]] - part[pairs[1]]).sum())


def _with_pairs(program: Program, face: Vectors, ties: Ties, pairs: tuple[Ints, Ints]) -> Program:
    """The face, with D.20A.1 to D.20A.3 for these pairs, and D.20A.4 as its cost."""
    count, width = len(pairs[0]), len(face.cost)
    block = np.concatenate(pairs)
    coefficient = np.repeat([_PENALTY_SCALE, -_PENALTY_SCALE], count) / ties.size_mw[block]
    parts = coo_array((coefficient, (np.tile(np.arange(count), 2), ties.column[block])), shape=(count, width))
    slack = eye_array(count)
    zeros, no = np.zeros(2 * count), np.zeros(2 * count, dtype=bool)
    return Program(
        matrix=block_array([[program.matrix, None, None], [parts, -slack, slack]], format="csr"),
        vectors=Vectors(
            cost=np.append(np.zeros(width), zeros + 1),
            lower=np.append(face.lower, zeros),
            upper=np.append(face.upper, zeros + np.inf),
            rhs=np.append(face.rhs, zeros[:count]),
            equal=np.append(face.equal, ~no[:count]),
        ),
        column_key=np.append(program.column_key, -1 - np.arange(2 * count)),
        row_key=np.append(program.row_key, -1 - np.arange(count)),
        lazy_column=np.append(program.lazy_column, no),
        waits_at_upper=np.append(program.waits_at_upper, no),
        lazy_row=np.append(program.lazy_row, no[:count]),
        follows_previous=np.append(program.follows_previous, no),
        preference=np.append(program.preference, zeros),
        switches=program.switches,
    )


def _least_penalty(extended: WorkingSet) -> Floats:
    least = _solved(extended, extended.program.vectors)
    return _solved(extended, replace(_optimal_face(least), cost=extended.program.preference)).x


def _solved(relaxation: WorkingSet, vectors: Vectors) -> Point:
    point = relaxation.solve(vectors)
    if point is None:
        raise SolveError("the solver lost an optimal schedule while breaking ties")
    return point
