"""Lower bounds on a linear program's cost, from duals. Any duals give a true one; good duals, a close one."""

from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Floats, dot
from mce_pipeline.clearing.program.program import Point, Program, Vectors
from mce_pipeline.clearing.tolerances import SOLVER_TOLERANCE

_NOISE = 1e-9


def least_at(program: Program, vectors: Vectors, dual: Floats) -> float:
    """Lagrange's bound on the whole program: each row is paid its dual, and each column does its best."""
    dual = np.where(vectors.equal, dual, np.minimum(dual, 0))
    slope = vectors.cost - program.transposed @ dual
    best = np.where(slope > 0, vectors.lower, vectors.upper)
    endless = np.flatnonzero(np.isinf(best))
    level = np.abs(slope[endless]) <= SOLVER_TOLERANCE
    best[endless[level]] = 0
    i = np.flatnonzero(dual)
    return dot(slope, best) + dot(dual[i], vectors.rhs[i])


def prices_support(point: Point) -> bool:
    """Whether the duals prove a feasible schedule optimal: all that has a price is at its proper bound."""
    vectors = point.vectors
    j = np.flatnonzero(np.abs(point.reduced_cost) > SOLVER_TOLERANCE)
    bound = np.where(point.reduced_cost[j] > 0, vectors.lower[j], vectors.upper[j])
    i = np.flatnonzero((np.abs(point.dual) > SOLVER_TOLERANCE) & ~vectors.equal)
    met = (point.dual[i] < 0) & (vectors.rhs[i] - point.activity[i] <= SOLVER_TOLERANCE)
    return bool((point.x[j] == bound).all() and met.all())


class Step(NamedTuple):
    rise: float  # in cost, at least
    dual: Floats  # which show it


class Pivot:
    """One long step of the dual simplex method, which moves a basic column by the cheapest means first."""

    def __init__(self, program: Program, point: Point, column: int, row_effect: Floats) -> None:
        """`row_effect` is how far the column moves for one more of each row's rhs."""
        self._point = point
        self._row_effect = row_effect
        self._value = point.x[column]
        vectors = point.vectors
        effect = program.transposed @ row_effect
        effect[column] = 0
        j = np.flatnonzero(np.abs(effect) > _NOISE)
        i = np.flatnonzero((np.abs(row_effect) > _NOISE) & ~vectors.equal)
        # The means are the other columns and the rows' slacks. One more of each takes its effect off.
        self._effect = np.concatenate((effect[j], row_effect[i]))
        self._price = np.abs(np.concatenate((point.reduced_cost[j], point.dual[i])) / self._effect)
        self._up = np.concatenate((vectors.upper[j] - point.x[j], np.full(len(i), np.inf)))
        self._down = np.concatenate((point.x[j] - vectors.lower[j], np.zeros(len(i))))

    def to(self, value: float) -> Step:
        """The step that moves the column to this value."""
        way = np.sign(value - self._value)
        distance = abs(value - self._value)
        reach = np.where(way * self._effect < 0, self._up, self._down) * np.abs(self._effect)
        enough = self._price[reach >= distance].min(initial=np.inf)  # nothing dearer needs sorting
        useful = np.flatnonzero((self._price <= enough) & (reach > 0))
        if not len(useful):
            return Step(0.0, self._point.dual)
        order = useful[np.argsort(self._price[useful])]
        reached = np.minimum(np.cumsum(reach[order]), distance)
        last_needed = min(int(np.searchsorted(reached, distance)), len(order) - 1)
        price = self._price[order[last_needed]]
        rise = dot(np.diff(reached, prepend=0.0), self._price[order])
        return Step(rise, self._point.dual - way * price * self._row_effect)
