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
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.bounds import least_at
from mce_pipeline.clearing.search.branches import OPEN, Branch, Leaf, Mended, Tree, with_switches
from mce_pipeline.clearing.search.experience import Experience
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.clearing.tolerances import GAP, SAME_COST
from mce_pipeline.errors import SolveError

BRANCHES_BEFORE_FALL_BACK = 3000
_SURELY_DEARER = 10 * GAP


@dataclass(frozen=True)
class LeastCost:
    optimum: Point  # one that breaks no switch
    branches: list[Branch]  # solved, and as cheap as it is
    complete: bool  # no other branch is as cheap
    leaves: list[Leaf]  # cheapest first. Together they hold every schedule, unless there are none


class Search:
    def __init__(
        self, relaxation: WorkingSet, tree: Tree, new_solver: Callable[[], Solver], experience: Experience
    ) -> None:
        self._experience, self._keys = experience, tree.program.column_key[tree.switches.column]
        self._relaxation, self._tree, self._new_solver = relaxation, tree, new_solver
        self._program, self._switches = tree.program, tree.switches
        self._best: Point | None = None
        self._branches = 0

    def run(self, first: Point, leaves: list[Leaf], *, by_the_solver: bool) -> LeastCost:
        """`first` is the last thing that the relaxation solved: the first of the leaves, or else the root."""
        go_back = self._relaxation.bookmark()
        everything = Branch(np.full(len(self._switches.column), OPEN), -np.inf, go_back)
        start = [Branch(leaf.setting, leaf.bound, go_back) for leaf in leaves] or [everything]
        start[0] = replace(start[0], bound=first.cost, optimum=first)
        ends, complete = ([], False) if by_the_solver else self._prove_least_cost(start)
        # Narrowing can tell identical units apart, by their own lines.
        reusable = complete and not any(end.mirrored for end in ends)
        leaves = sorted(
            (Leaf(end.bound, end.setting) for end in ends if reusable), key=lambda leaf: leaf.bound
        )
        if not complete:
            ends, complete = self._fall_back(everything)
        if self._best is None:
            raise SolveError("no setting of the switches gives a feasible schedule")
        tied = [end for end in ends if end.optimum is not None and self._may_tie(end)]
        return LeastCost(self._best, tied, complete, leaves)

    @property
    def _least_cost(self) -> float:
        return np.inf if self._best is None else self._best.cost

    def _may_tie(self, branch: Branch) -> bool:
        return branch.bound < np.inf and branch.bound <= self._least_cost + SAME_COST

    def _prove_least_cost(self, start: list[Branch]) -> tuple[list[Branch], bool]:
        """Most promising first. Returns the branches that were not split, and whether it finished."""
        newest_first = itertools.count(0, -1)
        heap = [(-np.inf if each is start[0] else each.bound, next(newest_first), each) for each in start]
        heapq.heapify(heap)
        ends, limit = [], self._branches + BRANCHES_BEFORE_FALL_BACK
        while heap and self._branches < limit:
            expected, _, branch = heapq.heappop(heap)
            branch = self._solved(branch, expected)
            if (optimum := branch.optimum) is None or not self._may_tie(branch):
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
                heapq.heappush(heap, (round(rank / SAME_COST) * SAME_COST, next(newest_first), child))
        left = [branch for *_, branch in heap]
        return ends + left, not any(self._may_tie(branch) for branch in left)

    def _split(
        self, branch: Branch, optimum: Point, off_mw: Floats, on_mw: Floats
    ) -> Iterator[tuple[float, Branch]]:
        """Each child with its rank. The likelier keeps its parent's, so as to dive to a first schedule."""
        experience = self._experience
        switch = experience.weightiest(self._keys, off_mw, on_mw)
        key, breach_mw = int(self._keys[switch]), (float(off_mw[switch]), float(on_mw[switch]))
        pivot = self._relaxation.pivot(optimum, int(self._switches.column[switch]))
        steps = [pivot.to(setting) for setting in (0, 1)] if pivot else []
        for setting, step in enumerate(steps):
            experience.note(key, setting, breach_mw[setting], step.rise, or_more=True)
        rises = [experience.rise(key, setting, breach_mw[setting]) for setting in (0, 1)]
        other, likelier = (
            replace(child, mends=Mended(switch, breach_mw[child.setting[switch]], optimum.cost))
            for child in self._tree.children(branch, switch, on_first=rises[1] <= rises[0])
        )
        if steps:  # often enough to close it without a solve
            bound = least_at(self._program, self._vectors(other), steps[other.setting[switch]].dual)
            other = replace(other, bound=max(other.bound, bound - _SURELY_DEARER))
        yield optimum.cost + max(rises) - SAME_COST, other
        yield optimum.cost, likelier

    def _vectors(self, branch: Branch) -> Vectors:
        return with_switches(self._program.vectors, self._switches.column, branch.setting)

    def _fall_back(self, root: Branch) -> tuple[list[Branch], bool]:
        """A hard period goes to the solver's own search. Ties are then looked for around its answer."""
        program, solver = self._program, self._new_solver()
        solver.load(program.by_column, program.vectors, None)
        start = None if self._best is None else (self._tree.breaches(self._best.x)[1] == 0).astype(float)
        x = solver.solve_with_binaries(self._switches.column, start, self._relaxation.deadline)
        self._best = None
        if x is None:
            return [], True
        setting = np.rint(x[self._switches.column]).astype(np.int64)
        answer, _ = self._prove_least_cost([replace(root, setting=setting)])
        if self._best is None:
            raise SolveError("the solver's own search ended on switches that allow no schedule")
        around = np.where(np.isin(self._switches.facility, self._tree.ties.facility), OPEN, setting)
        others, complete = self._prove_least_cost([replace(root, setting=around)])
        return others + answer, complete

    def _solved(self, branch: Branch, expected: float) -> Branch:
        """The branch with its relaxation's optimum, unless it has none or cannot match the least cost."""
        if branch.optimum is not None or not self._may_tie(branch):
            return branch
        self._branches += 1
        branch.go_back()
        vectors = self._vectors(branch)
        if expected > self._least_cost:
            aim = self._least_cost + (self._least_cost - branch.bound) / 4 + 1
            bound = self._relaxation.bound_above(vectors, self._least_cost + _SURELY_DEARER, aim)
            if bound is not None:
                self._note(branch, max(expected, aim))
                return replace(branch, bound=bound - _SURELY_DEARER / 2)
        if (optimum := self._relaxation.least_cost(vectors)) is None:
            return replace(branch, bound=np.inf)
        self._relaxation.note_use(optimum)
        self._note(branch, optimum.cost)
        return replace(branch, bound=optimum.cost, go_back=self._relaxation.bookmark(), optimum=optimum)

    def _note(self, branch: Branch, cost: float) -> None:
        if branch.mends is not None:
            switch, breach_mw, parent_cost = branch.mends
            key, setting = int(self._keys[switch]), int(branch.setting[switch])
            self._experience.note(key, setting, breach_mw, cost - parent_cost)
