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
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack, vstack

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, ranks_within, sum_by
from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.program.program import Program, Vectors
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.interface import Basis, Solver
from mce_pipeline.clearing.tolerances import SAME_PRICE, SCALE
from mce_pipeline.errors import SolveError

_SAME_PULL = 10 * SAME_PRICE
_FEW_BLOCKS = 100  # pairing this many at once is quicker than splitting them round by round
_Solved = TypeVar("_Solved")


def feasible(solved: _Solved | None) -> _Solved:
    """Returns the solution of a program that breaks a tie. It must have one: the optimum it starts from."""
    if solved is None:
        raise SolveError("the solver lost an optimal schedule while breaking ties")
    return solved


@dataclass(frozen=True)
class Shared:
    x: Floats  # one of the most even schedules
    narrowed: Callable[[], Program]  # whose feasible schedules are all of them
    pairs_compared: int


class _Pairs(NamedTuple):
    """Pairs of tied blocks, and the weight of the difference between each pair's shares."""

    first: Ints
    second: Ints
    weight: Floats


def most_even(
    program: Program, face: Vectors, ties: Ties, basis: Basis, solver: Solver, deadline: Deadline
) -> Shared:
    movable = (face.lower < face.upper)[ties.column]
    live = np.isin(ties.tie, ties.tie[movable])
    ties = ties[live]
    movable = movable[live]
    dual = _DualProgram(program.matrix, face, ties, basis, solver)
    group = _first_groups(face, ties, movable)
    compared = 0
    while True:
        pairs = _pairs(ties.tie, group, movable)
        x, pull = dual.solve(pairs, deadline)
        compared += len(pairs.first)
        mean = (sum_by(group, pull, group.max() + 1) / np.bincount(group))[group]
        pull = np.where(movable, pull, mean)
        piece = _pieces(group, pull - mean)
        if not piece.any():
            break
        group = _numbered(group, piece)
    return Shared(x, lambda: _narrowed(program, dual.face(), ties, pull, movable), compared)


def _first_groups(face: Vectors, ties: Ties, movable: Flags) -> Ints:
    """Groups a tie's fixed blocks by their share. Its movable ones are one group, or if few, one each."""
    few = np.bincount(ties.tie, movable)[ties.tie] <= _FEW_BLOCKS
    of_movable = np.where(few, np.arange(len(few)), 0)
    fixed_share = face.lower[ties.column] / ties.size_mw
    return _numbered(ties.tie, movable, np.where(movable, of_movable, fixed_share))


def _numbered(*keys: Floats | Ints | Flags) -> Ints:
    """A number for each distinct combination, rising with the first key, then with the second, and so on."""
    order = np.lexsort(keys[::-1])
    number = np.empty(len(order), np.int64)
    changes = [key[order][1:] != key[order][:-1] for key in keys]
    number[order] = np.append(0, np.cumsum(np.any(changes, axis=0)))
    return number


def _pairs(tie: Ints, group: Ints, movable: Flags) -> _Pairs:
    """Pairs the groups of each tie, each by its first block, and pairs that block with its followers.

    A follower pays more for leaving its group than it could gain.
    """
    _, leader, size = np.unique(group, return_index=True, return_counts=True)
    later = np.searchsorted(tie[leader], tie[leader], "right") - np.arange(len(leader)) - 1
    one = np.repeat(np.arange(len(leader)), later)
    other = one + 1 + ranks_within(later)
    follower = np.flatnonzero(movable & (leader[group] != np.arange(len(group))))
    tie_size = np.bincount(tie)
    return _Pairs(
        first=np.concatenate((follower, leader[one])),
        second=np.concatenate((leader[group[follower]], leader[other])),
        weight=np.concatenate((tie_size[tie[follower]], size[one] * size[other])).astype(np.float64),
    )


def _spare(group: Ints, pull: Floats) -> tuple[Ints, Floats]:
    """The blocks in order of pull, and how much more each could bear together with those before it."""
    order = np.lexsort((pull, group))
    sizes = np.bincount(group)
    k = ranks_within(sizes) + 1
    return order, np.cumsum(pull[order]) + k * (sizes[group[order]] - k)  # a group's pulls add up to 0


def _pieces(group: Ints, pull: Floats) -> Ints:
    """Numbers the pieces into which each group is pulled, from 0: at the corners of the hull of `_spare`."""
    order, spare = _spare(group, pull)
    piece = np.zeros(len(group), np.int64)
    for failed in np.unique(group[order][spare < -_SAME_PULL]):
        at = np.flatnonzero(group[order] == failed)
        corners = _hull_corners([0.0, *spare[at].tolist()])
        piece[order[at]] = np.searchsorted(corners, np.arange(len(at)), "right") - 1
    return piece


def _hull_corners(height: list[float]) -> Ints:
    """The corners of the lower convex hull of these evenly spaced heights. The lowest is always one."""
    corners = [0]
    for k in range(1, len(height)):
        while len(corners) > 1:
            a, b = corners[-2:]
            on_the_chord = height[a] + (height[k] - height[a]) * (b - a) / (k - a)
            if height[b] < on_the_chord - _SAME_PULL / 2:
                break
            corners.pop()
        corners.append(k)
    corners.append(int(np.argmin(height)))
    return np.unique(corners)


def _differences(ties: Ties, first: Ints, second: Ints, columns: int) -> csr_array:
    """D.20A.1 to D.20A.3: the first block's share less the second's."""
    block = np.column_stack((first, second))
    entries = np.array([SCALE, -SCALE]) / ties.size_mw[block]
    starts = np.arange(0, block.size + 1, 2)
    return csr_array((entries.ravel(), ties.column[block].ravel(), starts), shape=(len(first), columns))


def _narrowed(program: Program, face: Vectors, ties: Ties, pull: Floats, movable: Flags) -> Program:
    """The program with rows that allow only the most even schedules.

    By complementary slackness shares rise with the pull, and only where nothing more could be borne.
    """
    order, spare = _spare(ties.tie, pull)
    first = order[:-1]
    second = order[1:]
    kept = (ties.tie[first] == ties.tie[second]) & (movable[first] | movable[second])
    equal = spare[:-1][kept] > _SAME_PULL
    count = len(equal)
    rows = _differences(ties, first[kept], second[kept], len(face.cost))
    return replace(
        program,
        matrix=vstack([program.matrix, rows], format="csr"),
        vectors=replace(face, rhs=np.append(face.rhs, np.zeros(count)), equal=np.append(face.equal, equal)),
        row_key=np.append(program.row_key, -1 - np.arange(count)),
        lazy_row=np.append(program.lazy_row, np.zeros(count, dtype=bool)),
    )


class _Forest:
    """Union-find over the blocks."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def root(self, block: int) -> int:
        parent = self._parent
        while parent[block] != block:
            parent[block] = parent[parent[block]]
            block = parent[block]
        return block

    def join(self, one: int, other: int) -> bool:
        """Joins two blocks. Returns whether they were apart."""
        one = self.root(one)
        other = self.root(other)
        self._parent[one] = other
        return one != other


class _DualProgram:
    """The dual of the least weighted sum of differences on a face.

    It has a row for each of the face's columns that can move. It has a column for each of the face's rows,
    lower bounds and upper bounds, in that order, and then one for each pair.
    """

    def __init__(self, matrix: csr_array, face: Vectors, ties: Ties, basis: Basis, solver: Solver) -> None:
        self._face = face
        self._ties = ties
        self._solver = solver
        movable = face.lower < face.upper
        self._fixed = np.where(movable, 0.0, face.lower)
        self._moving = np.flatnonzero(movable)
        moving = matrix[:, self._moving]
        self._rows = np.flatnonzero(np.isfinite(face.rhs) & (np.diff(moving.indptr) > 0))
        low = np.flatnonzero(np.isfinite(face.lower[self._moving]))
        high = np.flatnonzero(np.isfinite(face.upper[self._moving]))
        self._low = self._moving[low]
        self._high = self._moving[high]

        identity = eye_array(len(self._moving), format="csc")
        parts = [moving[self._rows, :].T, -identity[:, low], identity[:, high]]
        self._matrix: csc_array = hstack(parts, format="csc")
        rhs = face.rhs - matrix @ self._fixed
        self._cost = np.concatenate((rhs[self._rows], -face.lower[self._low], face.upper[self._high]))
        of_rows = np.where(face.equal[self._rows], -np.inf, 0.0)
        self._lower = np.append(of_rows, np.zeros(len(low) + len(high)))

        # What is not basic in the primal is basic in the dual.
        binds = ~basis.basic_row
        on_lower = ~basis.basic_column & ~basis.at_upper
        on_upper = ~basis.basic_column & basis.at_upper
        self._basic = np.concatenate((binds[self._rows], on_lower[self._low], on_upper[self._high]))
        self._basic_row = np.zeros(len(self._moving), dtype=bool)
        self._basic_pairs = np.zeros((2, 0), np.int64)
        self._multipliers = np.zeros(0)

    def solve(self, pairs: _Pairs, deadline: Deadline) -> tuple[Floats, Floats]:
        """The schedule with the least weighted sum of differences, and the pull on each block."""
        count = len(self._cost)
        differences = _differences(self._ties, pairs.first, pairs.second, len(self._fixed))
        matrix = hstack([self._matrix, differences[:, self._moving].T], format="csc")
        vectors = Vectors(
            cost=np.append(self._cost, -(differences @ self._fixed)),
            lower=np.append(self._lower, -pairs.weight),
            upper=np.append(np.full(count, np.inf), pairs.weight),
            rhs=np.zeros(len(self._moving)),
            equal=np.ones(len(self._moving), dtype=bool),
        )
        basic = np.append(self._basic, self._still_basic(pairs))
        self._solver.load(matrix, vectors, Basis(basic, np.zeros_like(basic), self._basic_row))
        multipliers, moving_mw = feasible(self._solver.solve(deadline))

        basic, self._basic_row = self._solver.basic()
        self._basic = basic[:count]
        self._basic_pairs = np.vstack((pairs.first, pairs.second))[:, basic[count:]]
        self._multipliers = multipliers[:count]

        x = self._fixed.copy()
        x[self._moving] = moving_mw
        of_pairs = multipliers[count:]
        blocks = len(self._ties.tie)
        pull = sum_by(pairs.first, of_pairs, blocks) - sum_by(pairs.second, of_pairs, blocks)
        return x, pull

    def _still_basic(self, pairs: _Pairs) -> Flags:
        """Pairs that join the same blocks as the last round's basic ones, so as to start from there."""
        basic = np.zeros(len(pairs.first), dtype=bool)
        if not self._basic_pairs.size:
            return basic
        blocks = len(self._ties.tie)
        before = _Forest(blocks)
        for one, other in self._basic_pairs.T.tolist():
            before.join(one, other)
        level = np.array([before.root(block) for block in range(blocks)])
        now = _Forest(blocks)
        for k in np.flatnonzero(level[pairs.first] == level[pairs.second]).tolist():
            basic[k] = now.join(pairs.first[k], pairs.second[k])
        return basic

    def face(self) -> Vectors:
        """The face, with every row and bound held to that had a multiplier in the last round."""
        face = self._face
        starts = np.cumsum([len(self._rows), len(self._low)])
        row, low, high = np.split(self._multipliers > SAME_PRICE, starts)
        equal = face.equal.copy()
        equal[self._rows[row]] = True
        upper = face.upper.copy()
        upper[self._low[low]] = face.lower[self._low[low]]
        lower = face.lower.copy()
        lower[self._high[high]] = face.upper[self._high[high]]
        return replace(face, lower=lower, upper=upper, equal=equal)
