"""The schedules with the least D.20A penalty, among a set of equally cheap ones.

A tie of n blocks has n^2 / 2 pairs, but its blocks end at only a few different shares. So blocks are held
together in groups, and only the groups are paired. The penalty is also the sorted shares weighted 1 - n,
3 - n, ... n - 1, which gives a test of a group: any k of its c blocks may be pulled away from the others by
at most k (c - k). A group that fails is split there. Once none fails, the penalty is the least.

Each round is solved as its dual program, where a pair is a bounded column and not a row. The dual simplex
method settles thousands of those in one step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack, vstack

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, ranks_within, sum_by
from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.program.program import Program, Vectors
from mce_pipeline.clearing.solvers.interface import Basis, Deadline, Solver
from mce_pipeline.clearing.tolerances import SAME_PRICE, SCALE
from mce_pipeline.errors import SolveError

_SAME_PULL = 10 * SAME_PRICE
_FEW_BLOCKS = 100  # pairing this many at once is quicker than splitting them round by round
_Solved = TypeVar("_Solved")


def feasible(solved: _Solved | None) -> _Solved:
    """Each program that breaks a tie has a solution, since the optimum that it starts from is one."""
    if solved is None:
        raise SolveError("the solver lost an optimal schedule while breaking ties")
    return solved


@dataclass(frozen=True)
class Shared:
    x: Floats  # one of the most even schedules
    narrowed: Callable[[], Program]  # whose feasible schedules are all of them
    pairs_compared: int


def most_even(
    program: Program, face: Vectors, ties: Ties, basis: Basis, solver: Solver, deadline: Deadline
) -> Shared:
    movable = (face.lower < face.upper)[ties.column]
    live = np.isin(ties.tie, ties.tie[movable])
    ties, movable = ties[live], movable[live]
    dual = _DualProgram(program.matrix, face, ties, basis, solver)
    few = np.bincount(ties.tie, movable)[ties.tie] <= _FEW_BLOCKS
    apart = np.where(movable, few * np.arange(len(few)), face.lower[ties.column] / ties.size_mw)
    group, compared = _numbered(ties.tie, movable, apart), 0
    while True:
        first, second, weight = _pairs(ties.tie, group, movable)
        x, pull = dual.solve(first, second, weight, deadline)
        compared += len(first)
        mean = (sum_by(group, pull, group.max() + 1) / np.bincount(group))[group]
        pull = np.where(movable, pull, mean)
        piece = _pieces(group, pull - mean)
        if not piece.any():
            break
        group = _numbered(group, piece)
    return Shared(x, lambda: _narrowed(program, dual.face(), ties, pull, movable), compared)


def _numbered(*keys: Floats | Ints | Flags) -> Ints:
    """A number for each distinct combination, rising with the first key, then with the second, and so on."""
    order = np.lexsort(keys[::-1])
    number = np.empty(len(order), np.int64)
    number[order] = np.append(
        0, np.cumsum(np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0))
    )
    return number


def _pairs(tie: Ints, group: Ints, movable: Flags) -> tuple[Ints, Ints, Floats]:
    """Each group's first block stands for it. The others pay more for leaving it than they could gain."""
    _, leader, size = np.unique(group, return_index=True, return_counts=True)
    later = np.searchsorted(tie[leader], tie[leader], "right") - np.arange(len(leader)) - 1
    one = np.repeat(np.arange(len(leader)), later)
    other = one + 1 + ranks_within(later)
    follower = np.flatnonzero(movable & (leader[group] != np.arange(len(group))))
    return (
        np.concatenate((follower, leader[one])),
        np.concatenate((leader[group[follower]], leader[other])),
        np.concatenate((np.bincount(tie)[tie[follower]], size[one] * size[other])).astype(np.float64),
    )


def _spare(group: Ints, pull: Floats) -> tuple[Ints, Floats]:
    """The blocks in order of pull, and how much more each could bear together with those before it."""
    order, sizes = np.lexsort((pull, group)), np.bincount(group)
    k = ranks_within(sizes) + 1
    return order, np.cumsum(pull[order]) + k * (sizes[group[order]] - k)  # a group's pulls add up to 0


def _pieces(group: Ints, pull: Floats) -> Ints:
    """Numbers the pieces into which each group is pulled, from 0: at the corners of the hull of `_spare`."""
    order, spare = _spare(group, pull)
    piece = np.zeros(len(group), np.int64)
    for failed in np.unique(group[order][spare < -_SAME_PULL]):
        at = np.flatnonzero(group[order] == failed)
        height, corners = [0.0, *spare[at].tolist()], [0]
        for k in range(1, len(height)):
            while len(corners) > 1:
                a, b = corners[-2:]
                if height[b] < height[a] + (height[k] - height[a]) * (b - a) / (k - a) - _SAME_PULL / 2:
                    break
                corners.pop()
            corners.append(k)
        corners.append(int(np.argmin(height)))
        piece[order[at]] = np.searchsorted(np.unique(corners), np.arange(len(at)), "right") - 1
    return piece


def _differences(ties: Ties, first: Ints, second: Ints, columns: int) -> csr_array:
    """D.20A.1 to D.20A.3: the first block's share less the second's."""
    block = np.column_stack((first, second))
    entries = np.array([SCALE, -SCALE]) / ties.size_mw[block]
    starts = np.arange(0, block.size + 1, 2)
    return csr_array((entries.ravel(), ties.column[block].ravel(), starts), shape=(len(first), columns))


def _narrowed(program: Program, face: Vectors, ties: Ties, pull: Floats, movable: Flags) -> Program:
    """By complementary slackness shares rise with the pull, and only where nothing more could be borne."""
    order, spare = _spare(ties.tie, pull)
    first, second = order[:-1], order[1:]
    kept = (ties.tie[first] == ties.tie[second]) & (movable[first] | movable[second])
    equal, count = spare[:-1][kept] > _SAME_PULL, int(kept.sum())
    rows = _differences(ties, first[kept], second[kept], len(face.cost))
    return replace(
        program,
        matrix=vstack([program.matrix, rows], format="csr"),
        vectors=replace(face, rhs=np.append(face.rhs, np.zeros(count)), equal=np.append(face.equal, equal)),
        row_key=np.append(program.row_key, -1 - np.arange(count)),
        lazy_row=np.append(program.lazy_row, np.zeros(count, dtype=bool)),
    )


class _DualProgram:
    """A row for each column of the face that can move; a column for each of its rows and bounds, and pair."""

    def __init__(self, matrix: csr_array, face: Vectors, ties: Ties, basis: Basis, solver: Solver) -> None:
        self._face, self._ties, self._solver = face, ties, solver
        movable = face.lower < face.upper
        j, self._fixed = np.flatnonzero(movable), np.where(movable, 0.0, face.lower)
        moving = matrix[:, j]
        i = np.flatnonzero(np.isfinite(face.rhs) & (np.diff(moving.indptr) > 0))
        low, high = np.flatnonzero(np.isfinite(face.lower[j])), np.flatnonzero(np.isfinite(face.upper[j]))
        identity = eye_array(len(j), format="csc")
        self._matrix: csc_array = hstack([moving[i, :].T, -identity[:, low], identity[:, high]], format="csc")
        self._moving, self._rows, self._low, self._high = j, i, j[low], j[high]
        self._cost = np.concatenate(
            ((face.rhs - matrix @ self._fixed)[i], -face.lower[self._low], face.upper[self._high])
        )
        self._lower = np.append(np.where(face.equal[i], -np.inf, 0.0), np.zeros(len(low) + len(high)))
        # What is not basic in the primal is basic in the dual.
        on_lower, on_upper = ~basis.basic_column & ~basis.at_upper, ~basis.basic_column & basis.at_upper
        self._basic = np.concatenate((~basis.basic_row[i], on_lower[self._low], on_upper[self._high]))
        self._basic_row = np.zeros(len(j), dtype=bool)
        self._basic_pairs = np.zeros((2, 0), np.int64)
        self._multipliers = np.zeros(0)

    def solve(self, first: Ints, second: Ints, weight: Floats, deadline: Deadline) -> tuple[Floats, Floats]:
        """The schedule with the least weighted sum of differences, and the pull on each block."""
        count, blocks, j = len(self._cost), len(self._ties.tie), self._moving
        differences = _differences(self._ties, first, second, len(self._fixed))
        vectors = Vectors(
            cost=np.append(self._cost, -(differences @ self._fixed)),
            lower=np.append(self._lower, -weight),
            upper=np.append(np.full(count, np.inf), weight),
            rhs=np.zeros(len(j)),
            equal=np.ones(len(j), dtype=bool),
        )
        basic = np.append(self._basic, self._still_basic(first, second))
        self._solver.load(
            hstack([self._matrix, differences[:, j].T], format="csc"),
            vectors,
            Basis(basic, np.zeros_like(basic), self._basic_row),
        )
        x = self._fixed.copy()
        solved, x[j] = feasible(self._solver.solve(deadline))
        basic, self._basic_row = self._solver.basic()
        self._basic, self._basic_pairs = basic[:count], np.vstack((first, second))[:, basic[count:]]
        self._multipliers, pair = solved[:count], solved[count:]
        return x, sum_by(first, pair, blocks) - sum_by(second, pair, blocks)

    def _still_basic(self, first: Ints, second: Ints) -> Flags:
        """Pairs that join the same blocks as the last round's basic ones, so as to start from there."""
        blocks = len(self._ties.tie)
        old, new = list(range(blocks)), list(range(blocks))

        def root(parent: list[int], block: int) -> int:
            while parent[block] != block:
                parent[block] = parent[parent[block]]
                block = parent[block]
            return block

        basic = np.zeros(len(first), dtype=bool)
        if self._basic_pairs.size:
            for a, b in self._basic_pairs.T.tolist():
                old[root(old, a)] = root(old, b)
            level = np.array([root(old, block) for block in range(blocks)])
            for k in np.flatnonzero(level[first] == level[second]).tolist():
                a, b = root(new, first[k]), root(new, second[k])
                new[a], basic[k] = b, a != b
        return basic

    def face(self) -> Vectors:
        """After the last round: the face, with every row and bound that has a multiplier held to."""
        face, cuts = self._face, np.cumsum([len(self._rows), len(self._low)])
        row, low, high = np.split(self._multipliers > SAME_PRICE, cuts)
        lower, upper, equal = face.lower.copy(), face.upper.copy(), face.equal.copy()
        equal[self._rows[row]] = True
        upper[self._low[low]], lower[self._high[high]] = (
            face.lower[self._low[low]],
            face.upper[self._high[high]],
        )
        return replace(face, lower=lower, upper=upper, equal=equal)
