"""Chooses among a linear program's optima: by D.20A first, then by our own preference."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints, dot, scatter
from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.sharing import SCALE, feasible, most_even
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver

_SAME_PRICE = 1e-6  # $/MWh
_SAME_PENALTY = 1e-7
_SAME_PREFERENCE = 1e-5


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
        self.pairs_compared = 0

    def best_of(self, optimum: Point) -> Schedule:
        """The one schedule that we would publish among those that cost the same as `optimum`."""
        program, ties = self._relaxation.program, self._ties
        face = replace(_optimal_face(optimum), cost=program.preference)
        x = feasible(self._relaxation.solve(face)).x
        movable = (face.lower < face.upper)[ties.column]
        chains = ties.chains(movable)
        if _unevenness(ties, chains, x) > _SAME_PENALTY:
            # The penalty is convex: if nothing on the face lies downhill from x, x has the least.
            slope = scatter(SCALE * ties.slope(x), ties.column, len(x), 0.0)
            downhill = feasible(self._relaxation.solve(replace(face, cost=slope)))
            if downhill.cost < dot(slope, x) - SCALE * _SAME_PENALTY:
                x = self._shared(face, downhill, chains, ties.pairs(movable))
        return Schedule(x, ties.penalty(x), dot(program.preference, x))

    def _shared(
        self, face: Vectors, on_face: Point, chains: tuple[Ints, Ints], pairs: tuple[Ints, Ints]
    ) -> Floats:
        """n - 1 rows settle a tie of n blocks if it can be shared evenly. Otherwise it needs all pairs."""
        relaxation, deadline = self._relaxation, self._relaxation.deadline
        warm = relaxation.warm_start(relaxation.basis(on_face))

        def least_penalty(pairs: tuple[Ints, Ints]) -> Floats:
            self.pairs_compared += len(pairs[0])
            program = most_even(
                relaxation.program, face, self._ties, pairs, warm.basis, self._new_solver(), deadline
            )
            return feasible(WorkingSet(self._new_solver(), program, warm, deadline).solve(program.vectors)).x

        if len(pairs[0]) > 4 * len(chains[0]):
            x = least_penalty(chains)
            if _unevenness(self._ties, chains, x) <= _SAME_PENALTY:
                return x
        return least_penalty(pairs)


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
