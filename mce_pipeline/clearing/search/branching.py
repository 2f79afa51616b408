"""Proves the least cost, by branch and bound on only those switches that the relaxation really breaks.

A switch left at a fraction is harmless if the schedule obeys its rows with the switch at 0 or at 1, and most
are. Every branch that ties with the least cost is kept, because a tie can reach across switches.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Floats
from mce_pipeline.clearing.program.program import Point
from mce_pipeline.clearing.search.bounds import least_at
from mce_pipeline.clearing.search.branches import OPEN, Branch, Leaf, Mended, Tree, vectors_of
from mce_pipeline.clearing.search.pseudo_costs import PseudoCosts
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.clearing.tolerances import GAP, SAME_COST
from mce_pipeline.errors import SolveError

BRANCHES_BEFORE_FLEETS = 100
BRANCHES_BEFORE_FALL_BACK = 3000
_SURELY_DEARER = 10 * GAP


class FleetsNeededError(Exception):
    """The search is long, and is to be begun again on a program that counts its fleets."""


@dataclass(frozen=True)
class LeastCost:
    optimum: Point  # one that breaks no switch
    branches: list[Branch]  # solved, and as cheap as it is
    complete: bool  # no other branch is as cheap
    leaves: list[Leaf]  # cheapest first. Together they hold every schedule, unless there are none


class _Queue:
    """The branches still to be tried: the lowest rank first, and of equal ranks the newest."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Branch]] = []
        self._newest_first = itertools.count(0, -1)

    def __bool__(self) -> bool:
        return bool(self._heap)

    def push(self, rank: float, branch: Branch) -> None:
        heapq.heappush(self._heap, (rank, next(self._newest_first), branch))

    def pop(self) -> tuple[float, Branch]:
        rank, _, branch = heapq.heappop(self._heap)
        return rank, branch

    def branches(self) -> list[Branch]:
        return [branch for _, _, branch in self._heap]


class Search:
    def __init__(
        self, relaxation: WorkingSet, tree: Tree, new_solver: Callable[[], Solver], pseudo_costs: PseudoCosts
    ) -> None:
        self._relaxation = relaxation
        self._tree = tree
        self._new_solver = new_solver
        self._pseudo_costs = pseudo_costs
        self._program = tree.program
        self._switches = tree.switches
        self._keys = tree.program.column_key[tree.switches.column]
        self._best: Point | None = None
        self._branches = 0

    def run(self, first: Point, leaves: list[Leaf], *, by_the_solver: bool) -> LeastCost:
        """Finds the least cost, and the branches that tie with it.

        `first` is the last thing that the relaxation solved: the first of the leaves, or else the root.
        """
        go_back = self._relaxation.bookmark()
        root = Branch(np.full(len(self._switches.column), OPEN), -np.inf, go_back)
        start = [Branch(leaf.setting, leaf.bound, go_back, limits=leaf.limits) for leaf in leaves] or [root]
        start[0] = replace(start[0], bound=first.cost, optimum=first)
        ends: list[Branch] = []
        complete = False
        if not by_the_solver:
            counted = self._tree.model.fleets is not None
            most = BRANCHES_BEFORE_FALL_BACK if counted else BRANCHES_BEFORE_FLEETS
            ends, complete = self._prove_least_cost(start, most)
            if not complete and not counted:
                raise FleetsNeededError
        leaves = _reusable_leaves(ends) if complete else []
        if not complete:
            ends, complete = self._fall_back(root)
        if self._best is None:
            raise SolveError("no setting of the switches gives a feasible schedule")
        tied = [end for end in ends if end.optimum is not None and self._may_tie(end)]
        return LeastCost(self._best, tied, complete, leaves)

    @property
    def _least_cost(self) -> float:
        return np.inf if self._best is None else self._best.cost

    def _may_tie(self, branch: Branch) -> bool:
        return branch.bound < np.inf and branch.bound <= self._least_cost + SAME_COST

    def _prove_least_cost(self, start: list[Branch], most: int) -> tuple[list[Branch], bool]:
        """Tries the most promising branch first. Returns those not split, and whether it finished."""
        queue = _Queue()
        queue.push(-np.inf, start[0])
        for branch in start[1:]:
            queue.push(branch.bound, branch)
        ends = []
        limit = self._branches + most
        while queue and self._branches < limit:
            expected, branch = queue.pop()
            branch = self._solved(branch, expected)
            optimum = branch.optimum
            if optimum is None or not self._may_tie(branch):
                ends.append(replace(branch, optimum=None, go_back=start[0].go_back))  # frees its own basis
                continue
            off_mw, on_mw = self._switches.breaches(optimum.x, optimum.activity, optimum.vectors.rhs)
            broken_mw = np.minimum(off_mw, on_mw)
            if not broken_mw.any() and optimum.cost < self._least_cost:
                self._best = optimum
            if optimum.cost >= self._least_cost - SAME_COST:
                ends.append(branch)
                continue
            for rank, child in self._split(branch, optimum, off_mw, on_mw):
                # Bounds that differ only by rounding rank alike.
                queue.push(round(rank / SAME_COST) * SAME_COST, child)
        left = queue.branches()
        return ends + left, not any(self._may_tie(branch) for branch in left)

    def _split(
        self, branch: Branch, optimum: Point, off_mw: Floats, on_mw: Floats
    ) -> Iterator[tuple[float, Branch]]:
        """Yields each child's rank and the child. The likelier keeps its parent's, to dive to a schedule."""
        broken_mw = np.minimum(off_mw, on_mw)
        if by_count := self._tree.children_by_count(branch, optimum.x, broken_mw > 0):
            yield from ((optimum.cost, child) for child in by_count)
            return
        pseudo_costs = self._pseudo_costs
        switch = int(broken_mw.argmax())
        key = int(self._keys[switch])
        breach_mw = [float(off_mw[switch]), float(on_mw[switch])]  # by setting
        pivot = self._relaxation.pivot(optimum, int(self._switches.column[switch]))
        steps = [pivot.to(setting) for setting in (0, 1)] if pivot else []
        for setting, step in enumerate(steps):
            pseudo_costs.note(key, setting, breach_mw[setting], step.rise, or_more=True)
        rises = [pseudo_costs.rise(key, setting, breach_mw[setting]) for setting in (0, 1)]
        children = []
        for child in self._tree.children(branch, switch, on_first=rises[1] <= rises[0]):
            mended = Mended(switch, breach_mw[child.setting[switch]], optimum.cost)
            children.append(replace(child, mends=mended))
        other, likelier = children
        if steps:  # often enough to close it without a solve
            step = steps[other.setting[switch]]
            bound = least_at(self._program, vectors_of(self._program, other), step.dual)
            other = replace(other, bound=max(other.bound, bound - _SURELY_DEARER))
        yield optimum.cost + max(rises) - SAME_COST, other
        yield optimum.cost, likelier

    def _fall_back(self, root: Branch) -> tuple[list[Branch], bool]:
        """Hands the period to the solver's own search, and then looks for ties around its answer."""
        program = self._program
        solver = self._new_solver()
        solver.load(program.by_column, program.vectors, None)
        start = None if self._best is None else self._tree.can_be_on(self._best.x).astype(float)
        x = solver.solve_with_binaries(self._switches.column, start, self._relaxation.deadline)
        self._best = None
        if x is None:
            return [], True
        setting = np.rint(x[self._switches.column]).astype(np.int64)
        answer, _ = self._prove_least_cost([replace(root, setting=setting)], BRANCHES_BEFORE_FALL_BACK)
        if self._best is None:
            raise SolveError("the solver's own search ended on switches that allow no schedule")
        in_a_tie = np.isin(self._switches.facility, self._tree.ties.facility)
        around = np.where(in_a_tie, OPEN, setting)
        others, complete = self._prove_least_cost([replace(root, setting=around)], BRANCHES_BEFORE_FALL_BACK)
        return others + answer, complete

    def _solved(self, branch: Branch, expected: float) -> Branch:
        """The branch with its relaxation's optimum, unless it has none or cannot match the least cost."""
        if branch.optimum is not None or not self._may_tie(branch):
            return branch
        self._branches += 1
        branch.go_back()
        vectors = vectors_of(self._program, branch)
        if expected > self._least_cost:
            aim = self._least_cost + (self._least_cost - branch.bound) / 4 + 1
            bound = self._relaxation.bound_above(vectors, self._least_cost + _SURELY_DEARER, aim)
            if bound is not None:
                self._note(branch, max(expected, aim))
                return replace(branch, bound=bound - _SURELY_DEARER / 2)
        optimum = self._relaxation.least_cost(vectors)
        if optimum is None:
            return replace(branch, bound=np.inf)
        self._relaxation.note_use(optimum)
        self._note(branch, optimum.cost)
        return replace(branch, bound=optimum.cost, go_back=self._relaxation.bookmark(), optimum=optimum)

    def _note(self, branch: Branch, cost: float) -> None:
        """Adds to the pseudo-costs what the branch's last switch has cost."""
        mended = branch.mends
        if mended is not None:
            key = int(self._keys[mended.switch])
            setting = int(branch.setting[mended.switch])
            self._pseudo_costs.note(key, setting, mended.breach_mw, cost - mended.cost)


def _reusable_leaves(ends: list[Branch]) -> list[Leaf]:
    """The ends of a finished search, cheapest first.

    There are none if one stands for identical units in other orders, since narrowing the loss curves can
    tell those units apart, by their own lines.
    """
    if any(end.mirrored for end in ends):
        return []
    leaves = [Leaf(end.bound, end.setting, end.limits) for end in ends]
    return sorted(leaves, key=lambda leaf: leaf.bound)
