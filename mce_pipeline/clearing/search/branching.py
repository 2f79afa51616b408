"""Sets the switches, by branch and bound on only those that the relaxation really breaks.

A switch left at a fraction is harmless if the schedule obeys its rows with the switch at 0 or at 1, and most
are. The search first proves the least cost. It then goes through the branches that tie with that cost,
because a tie can reach across switches.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, dot
from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.tie_breaking import Schedule, TieBreaker
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.errors import SolveError

SAME_COST = 1e-4  # $/h: a tenth of the gap that the solvers' own search is held to
BRANCHES_BEFORE_FALL_BACK = 3000
TIED_BRANCHES = 2000
_PAIRS_A_BRANCH = 500  # about the same work. A count, not a clock, so that a re-run stops at the same place
_OPEN = -1


@dataclass(frozen=True)
class Dispatch:
    x: Floats
    cost: float
    on: Flags  # by switch; one that could stand either way is on
    every_tie_searched: bool


@dataclass(frozen=True)
class _Branch:
    setting: Ints  # by switch: 0, 1 or _OPEN
    bound: float
    go_back: Callable[[], None]  # to the basis of its optimum, or until it has one, of its parent's
    optimum: Point | None = None


class Search:
    def __init__(self, relaxation: WorkingSet, ties: Ties, new_solver: Callable[[], Solver]) -> None:
        self._relaxation, self._ties, self._new_solver = relaxation, ties, new_solver
        self._program, self._switches = relaxation.program, relaxation.program.switches
        self._least_cost = np.inf
        self._best_on: Flags | None = None
        self._branches = 0

    def run(self, root: Point) -> Dispatch:
        """`root` is the relaxation's optimum, and the last thing that it solved."""
        everything = _Branch(
            np.full(len(self._switches.column), _OPEN), root.cost, self._relaxation.bookmark(), root
        )
        candidates, complete = self._prove_least_cost(everything)
        if not complete:
            candidates, complete = self._fall_back(everything)
        schedule, searched = self._break_ties(candidates)
        if schedule is None:
            raise SolveError("no setting of the switches gives a feasible schedule")
        cost = dot(self._program.vectors.cost, schedule.x)
        return Dispatch(schedule.x, cost, self._breaches(schedule.x)[1] == 0, complete and searched)

    def _prove_least_cost(self, root: _Branch) -> tuple[list[_Branch], bool]:
        """Lowest bound first. Returns the branches that may hold an optimum, and whether it finished."""
        newest_first = itertools.count(0, -1)
        heap, candidates = [(0, next(newest_first), root)], []
        limit = self._branches + BRANCHES_BEFORE_FALL_BACK
        while heap and self._branches < limit:
            branch = self._solved(heapq.heappop(heap)[-1])
            if (optimum := branch.optimum) is None:
                continue
            off_mw, on_mw = self._switches.breaches(optimum.x, optimum.activity, optimum.vectors.rhs)
            broken_mw = np.minimum(off_mw, on_mw)
            if not broken_mw.any() and optimum.cost < self._least_cost:
                self._least_cost, self._best_on = optimum.cost, on_mw == 0
            if optimum.cost >= self._least_cost - SAME_COST:
                candidates.append(branch)
                continue
            switch = int(broken_mw.argmax())
            for child in _children(branch, switch, on_first=on_mw[switch] <= off_mw[switch]):
                # Bounds that differ only by rounding rank alike, so that the search dives through them.
                heapq.heappush(heap, (round(child.bound / SAME_COST), next(newest_first), child))
        return candidates, all(branch.bound > self._least_cost + SAME_COST for *_, branch in heap)

    def _fall_back(self, root: _Branch) -> tuple[list[_Branch], bool]:
        """A hard period goes to the solver's own search. Ties are then looked for around its answer."""
        program, solver = self._program, self._new_solver()
        solver.load(program.by_column, program.vectors, None)
        start = None if self._best_on is None else self._best_on.astype(float)
        x = solver.solve_with_binaries(self._switches.column, start, self._relaxation.deadline)
        if x is None:
            return [], True
        setting = np.rint(x[self._switches.column]).astype(np.int64)
        self._least_cost = np.inf
        answer, _ = self._prove_least_cost(_Branch(setting, root.bound, root.go_back))
        around = np.where(np.isin(self._switches.facility, self._ties.facility), _OPEN, setting)
        others, complete = self._prove_least_cost(_Branch(around, root.bound, root.go_back))
        return others + answer, complete

    def _break_ties(self, candidates: list[_Branch]) -> tuple[Schedule | None, bool]:
        """The same search on D.20A's penalty, through the branches that cost the least."""
        tie_breaker = TieBreaker(self._relaxation, self._ties, self._new_solver)
        stack = sorted(candidates, key=lambda branch: -branch.bound)
        best: Schedule | None = None
        searched = 0
        while stack and (
            best is None or searched + tie_breaker.pairs_compared / _PAIRS_A_BRANCH < TIED_BRANCHES
        ):
            branch = self._solved(stack.pop())
            if branch.optimum is None:
                continue
            searched += 1
            branch.go_back()
            schedule = tie_breaker.best_of(branch.optimum)
            if best is not None and not schedule.beats(best):
                continue
            broken = np.flatnonzero(np.minimum(*self._breaches(schedule.x)))
            if len(broken):
                stack += _children(
                    branch, int(broken[self._switches.facility[broken].argmin()]), on_first=True
                )
            else:
                best = schedule
                branch.go_back()  # pricing is nearer to the basis of least cost than to that of least penalty
        return best, not stack

    def _solved(self, branch: _Branch) -> _Branch:
        """The branch with its relaxation's optimum, or with none if it cannot match the least cost found."""
        if branch.optimum is None and branch.bound <= self._least_cost + SAME_COST:
            self._branches += 1
            branch.go_back()
            vectors = with_switches(self._program.vectors, self._switches.column, branch.setting)
            optimum = self._relaxation.solve(vectors)
            if optimum is not None:
                self._relaxation.note_use(optimum)
                branch = _Branch(branch.setting, optimum.cost, self._relaxation.bookmark(), optimum)
        return branch if branch.bound <= self._least_cost + SAME_COST else replace(branch, optimum=None)

    def _breaches(self, x: Floats) -> tuple[Floats, Floats]:
        return self._switches.breaches(x, self._program.matrix @ x, self._program.vectors.rhs)


def with_switches(vectors: Vectors, columns: Ints, setting: Ints) -> Vectors:
    lower, upper = vectors.lower.copy(), vectors.upper.copy()
    lower[columns], upper[columns] = setting == 1, setting != 0
    return replace(vectors, lower=lower, upper=upper)


def _children(branch: _Branch, switch: int, *, on_first: bool) -> list[_Branch]:
    """In the order in which a stack wants them."""
    if branch.setting[switch] != _OPEN:
        raise SolveError("the solver's schedule breaks a switch that was fixed")
    children = []
    for value in (0, 1) if on_first else (1, 0):
        setting = branch.setting.copy()
        setting[switch] = value
        children.append(_Branch(setting, branch.bound, branch.go_back))
    return children
