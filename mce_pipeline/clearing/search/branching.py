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
    optimum: Point | None = None


class Search:
    def __init__(self, relaxation: WorkingSet, ties: Ties, new_solver: Callable[[], Solver]) -> None:
        self._relaxation, self._ties, self._new_solver = relaxation, ties, new_solver
        self._program, self._switches = relaxation.program, relaxation.program.switches
        self._least_cost = np.inf
        self._best_on: Flags | None = None
        self.branches = 0

    def run(self, root: Point) -> Dispatch:
        open_setting = np.full(len(self._switches.column), _OPEN)
        candidates, complete = self._prove_least_cost(_Branch(open_setting, root.cost, root))
        if not complete:
            candidates, complete = self._fall_back()
        schedule, searched = self._break_ties(candidates)
        if schedule is None:
            raise SolveError("no setting of the switches gives a feasible schedule")
        cost = dot(self._program.vectors.cost, schedule.x)
        return Dispatch(schedule.x, cost, self._breaches(schedule.x)[1] == 0, complete and searched)

    def _prove_least_cost(self, root: _Branch) -> tuple[list[_Branch], bool]:
        """Lowest bound first. Returns the branches that may hold an optimum, and whether it finished."""
        newest_first = itertools.count(0, -1)
        heap, candidates = [(0, next(newest_first), root)], []
        limit = self.branches + BRANCHES_BEFORE_FALL_BACK
        while heap and self.branches < limit:
            branch = heapq.heappop(heap)[-1]
            optimum = self._optimum(branch)
            if optimum is None:
                continue
            off_mw, on_mw = self._switches.breaches(optimum.x, optimum.activity, optimum.vectors.rhs)
            broken_mw = np.minimum(off_mw, on_mw)
            if not broken_mw.any() and optimum.cost < self._least_cost:
                self._least_cost, self._best_on = optimum.cost, on_mw == 0
            if optimum.cost >= self._least_cost - SAME_COST:
                candidates.append(_Branch(branch.setting, optimum.cost, optimum))
                continue
            switch = int(broken_mw.argmax())
            for child in _children(branch, switch, optimum.cost, on_first=on_mw[switch] <= off_mw[switch]):
                # Bounds that differ only by rounding rank alike, so that the search dives through them.
                heapq.heappush(heap, (round(optimum.cost / SAME_COST), next(newest_first), child))
        return candidates, not heap

    def _fall_back(self) -> tuple[list[_Branch], bool]:
        """A hard period goes to the solver's own search. Ties are then looked for around its answer."""
        program, solver = self._program, self._new_solver()
        solver.load(program.by_column, program.vectors, None)
        start = None if self._best_on is None else self._best_on.astype(float)
        x = solver.solve_with_binaries(self._switches.column, start, self._relaxation.deadline)
        if x is None:
            return [], True
        setting = np.rint(x[self._switches.column]).astype(np.int64)
        self._least_cost = np.inf
        answer, _ = self._prove_least_cost(_Branch(setting, -np.inf))
        may_tie = np.isin(self._switches.facility, self._ties.facility)
        others, complete = self._prove_least_cost(_Branch(np.where(may_tie, _OPEN, setting), -np.inf))
        return others + answer, complete

    def _break_ties(self, candidates: list[_Branch]) -> tuple[Schedule | None, bool]:
        """The same search on D.20A's penalty, through the branches that cost the least."""
        tie_breaker = TieBreaker(self._relaxation, self._ties, self._new_solver)
        stack = sorted(candidates, key=lambda branch: -branch.bound)
        best: Schedule | None = None
        searched = 0
        while stack and (best is None or searched < TIED_BRANCHES):
            branch = stack.pop()
            optimum = self._optimum(branch)
            if optimum is None:
                continue
            searched += 1
            schedule = tie_breaker.best_of(optimum)
            if best is not None and not schedule.beats(best):
                continue
            broken = np.flatnonzero(np.minimum(*self._breaches(schedule.x)))
            if len(broken):
                first_by_name = int(broken[self._switches.facility[broken].argmin()])
                stack += _children(branch, first_by_name, optimum.cost, on_first=True)
            else:
                best = schedule
        return best, not stack

    def _optimum(self, branch: _Branch) -> Point | None:
        """The branch's relaxation, or None if nothing in it can match the least cost found."""
        if branch.bound > self._least_cost + SAME_COST:
            return None
        optimum = branch.optimum
        if optimum is None:
            self.branches += 1
            optimum = self._relaxation.solve(
                with_switches(self._program.vectors, self._switches.column, branch.setting)
            )
            if optimum is not None:
                self._relaxation.note_use(optimum)
        return optimum if optimum is not None and optimum.cost <= self._least_cost + SAME_COST else None

    def _breaches(self, x: Floats) -> tuple[Floats, Floats]:
        return self._switches.breaches(x, self._program.matrix @ x, self._program.vectors.rhs)


def with_switches(vectors: Vectors, columns: Ints, setting: Ints) -> Vectors:
    lower, upper = vectors.lower.copy(), vectors.upper.copy()
    lower[columns], upper[columns] = setting == 1, setting != 0
    return replace(vectors, lower=lower, upper=upper)


def _children(branch: _Branch, switch: int, bound: float, *, on_first: bool) -> list[_Branch]:
    """In the order in which a stack wants them."""
    if branch.setting[switch] != _OPEN:
        raise SolveError("the solver's schedule breaks a switch that was fixed")
    children = []
    for value in (0, 1) if on_first else (1, 0):
        setting = branch.setting.copy()
        setting[switch] = value
        children.append(_Branch(setting, bound))
    return children
