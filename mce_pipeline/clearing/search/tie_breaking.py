"""Chooses among the schedules of least cost: by loss, then by D.20A, then by our own preference.

It is a second branch and bound, which never leaves the schedules of least cost. A branch is measured by one
thing after another, and is dropped or split as soon as a measure tells it from the best so far.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from mce_pipeline.clearing.arrays import Floats, dot, scatter
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.both_ways import both_ways_mw, charging_to_spare
from mce_pipeline.clearing.search.branches import Branch, Tree, with_switches
from mce_pipeline.clearing.search.sharing import feasible, most_even
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.clearing.tolerances import (
    SAME_LOSS_MW,
    SAME_PENALTY,
    SAME_PREFERENCE,
    SAME_PRICE,
    SCALE,
    TIE_COST,
    TIE_PRICES,
    TOLERANCE_MW,
)
from mce_pipeline.errors import SolveError

TIED_BRANCHES = 2000
_PAIRS_A_BRANCH = 2000  # about the same work. A count, not a clock, so that a re-run stops at the same place
_SAME = (SAME_LOSS_MW, SAME_PENALTY, SAME_PREFERENCE)


class _Verdict(Enum):
    BETTER = auto()
    LEVEL = auto()  # as far as the measures taken so far tell
    WORSE = auto()


@dataclass(frozen=True)
class _Schedule:
    x: Floats
    measures: tuple[float, ...]  # loss, penalty and preference, as far as each is the least in its branch

    @property
    def fully_measured(self) -> bool:
        return len(self.measures) == len(_SAME)

    def against(self, other: "_Schedule | None") -> _Verdict:
        if other is None:
            return _Verdict.BETTER
        for own, theirs, same in zip(self.measures, other.measures, _SAME, strict=False):
            if abs(own - theirs) > same:
                return _Verdict.BETTER if own < theirs else _Verdict.WORSE
        return _Verdict.LEVEL


@dataclass(frozen=True)
class Ending:
    """A branch of least cost that was not split further, and its last schedule, which may break a switch."""

    branch: Branch
    x: Floats
    face: Vectors  # allows just the schedules that are as cheap as `optimum`
    optimum: Point


class _TooDearError(SolveError):
    """Prices that were called the same have added up to more than TIE_COST."""


class TieBreaker:
    def __init__(self, relaxation: WorkingSet, tree: Tree, new_solver: Callable[[], Solver]) -> None:
        self._relaxation = relaxation
        self._tree = tree
        self._new_solver = new_solver
        self._best: _Schedule | None = None
        self._work = 0.0
        self.x: Floats | None = None  # the best schedule so far, even if the search fails
        self.endings: list[Ending] = []

    def search(self, branches: list[Branch]) -> bool:
        """Looks for the best schedule in these branches. Returns whether it went through them all.

        If a battery charges and discharges in that schedule, it looks again for one that charges less.
        """
        model = self._tree.model
        spared = np.zeros(0, np.int64)
        finished = self._search_all(branches)
        while finished and self.x is not None:
            before = self.x
            more = np.setdiff1d(charging_to_spare(model, before), spared)
            if not len(more):
                break
            spared = np.append(spared, more)
            self._tree = Tree(model, spared)
            self._work = 0.0
            finished = self._search_all(branches)
            if both_ways_mw(model, self.x).sum() > both_ways_mw(model, before).sum() - TOLERANCE_MW:
                self.x = before  # doing both pays
                break
        return finished

    def _search_all(self, branches: list[Branch]) -> bool:
        cheapest_first = sorted(branches, key=lambda branch: branch.bound)
        for same_price in TIE_PRICES:
            self._best = None
            self.endings = []
            try:
                finished = all(self._search(branch, same_price) for branch in cheapest_first)
            except _TooDearError:
                continue
            if finished and self._best is None:
                break
            return finished
        raise SolveError("the solver lost an optimal schedule while breaking ties")

    def _search(self, root: Branch, same_price: float) -> bool:
        """Searches one branch of least cost, depth first. Returns False if the work allowed runs out."""
        optimum = feasible(root.optimum)
        face = _optimal_face(optimum, same_price)
        stack = [root]
        while stack:
            allowed = 2 * TIED_BRANCHES if self._best is None else TIED_BRANCHES
            if self._work >= allowed:
                return False
            self._work += 1
            stack += self._measure(stack.pop(), face, optimum)
        return True

    def _measure(self, branch: Branch, face: Vectors, optimum: Point) -> list[Branch]:
        """Measures a branch until it can be dropped, kept or split. Returns its children, if it is split."""
        tree = self._tree
        branch.go_back()
        go_back = None
        schedule = None
        vectors = with_switches(face, tree.switches.column, branch.setting)
        for schedule in self._refined(vectors, branch.optimum):
            go_back = go_back or self._relaxation.bookmark()
            verdict = self._verdict(schedule, branch)
            if verdict is _Verdict.WORSE:
                break
            broken = tree.broken(schedule.x)
            if len(broken):
                if verdict is _Verdict.BETTER or schedule.fully_measured:
                    first_by_name = int(broken[tree.switches.facility[broken].argmin()])
                    return tree.children(replace(branch, go_back=go_back), first_by_name, on_first=True)
            elif schedule.fully_measured or self._best is None:
                if optimum.extra_cost(schedule.x, tree.program.matrix @ schedule.x) > TIE_COST:
                    raise _TooDearError
                self._keep(schedule, branch)
        if schedule is not None:
            self.endings.append(Ending(branch, schedule.x, face, optimum))
        return []

    def _verdict(self, schedule: _Schedule, branch: Branch) -> _Verdict:
        """Compares the branch with the best so far. One that can only equal it counts as worse."""
        if branch.mirrored:
            # The preference goes by name, so it says nothing of the branches that this one mirrors.
            return replace(schedule, measures=schedule.measures[:2]).against(self._best)
        verdict = schedule.against(self._best)
        if verdict is _Verdict.LEVEL and schedule.fully_measured:
            return _Verdict.WORSE
        return verdict

    def _keep(self, schedule: _Schedule, branch: Branch) -> None:
        if not schedule.fully_measured:
            self.x = schedule.x
            return
        if branch.mirrored:
            preference = self._tree.program.preference
            x = self._tree.symmetry.in_order(schedule.x, preference)
            schedule = _Schedule(x, (*schedule.measures[:2], dot(preference, x)))
        if schedule.against(self._best) is _Verdict.BETTER:
            self._best = schedule
            self.x = schedule.x

    def _refined(self, face: Vectors, on_it: Point | None) -> Iterator[_Schedule]:
        """Yields ever better schedules on the face, each with more of its measures. None if it is empty."""
        relaxation = self._relaxation
        program = self._tree.program
        ties = self._tree.ties
        lossy = self._tree.loss.any()
        face = replace(face, cost=SCALE * self._tree.loss if lossy else program.preference)
        point = relaxation.solve(face) if on_it is None else relaxation.improved(on_it, face)
        if point is None:
            return
        loss_mw = 0.0
        if lossy:
            loss_mw = point.cost / SCALE
            yield _Schedule(point.x, (loss_mw,))
            face = replace(_optimal_face(point, SAME_PRICE), cost=program.preference)
            point = feasible(relaxation.improved(point, face))
        x = point.x
        movable = face.lower < face.upper
        if not ties.are_even(x, movable[ties.column], SAME_PENALTY):
            # The penalty is convex: if nothing on the face lies downhill from x, x has the least.
            slope = scatter(SCALE * ties.slope(x), ties.column, len(x), 0.0)
            downhill = feasible(relaxation.improved(point, replace(face, cost=slope)))
            if downhill.cost < dot(slope, x) - SCALE * SAME_PENALTY:
                basis = relaxation.basis(downhill)
                deadline = relaxation.deadline
                shared = most_even(program, face, ties, basis, self._new_solver(), deadline)
                self._work += shared.pairs_compared / _PAIRS_A_BRANCH
                yield _Schedule(shared.x, (loss_mw, ties.penalty(shared.x)))
                narrowed = shared.narrowed()
                among = WorkingSet(self._new_solver(), narrowed, relaxation.warm_start(basis), deadline)
                x = feasible(among.solve(narrowed.vectors)).x
        yield _Schedule(x, (loss_mw, ties.penalty(x), dot(program.preference, x)))


def _optimal_face(optimum: Point, same_price: float) -> Vectors:
    """The vectors that allow just the optima. By complementary slackness, all that has a price stays put."""
    vectors = optimum.vectors
    x = optimum.x
    at_a_bound = (x == vectors.lower) | (x == vectors.upper)  # any other's reduced cost is only rounding
    stays = (np.abs(optimum.reduced_cost) > same_price) & at_a_bound
    return replace(
        vectors,
        lower=np.where(stays, x, vectors.lower),
        upper=np.where(stays, x, vectors.upper),
        equal=vectors.equal | (np.abs(optimum.dual) > same_price),
    )
