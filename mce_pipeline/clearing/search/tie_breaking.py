"""Chooses among the schedules of least cost: by loss, then by D.20A, then by our own preference.

It is a second branch and bound, which never leaves the schedules of least cost. A branch is measured by one
thing after another, and is dropped or split as soon as a measure tells it from the best so far.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Floats, dot, scatter
from mce_pipeline.clearing.program.program import Point, Vectors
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
)
from mce_pipeline.errors import SolveError

TIED_BRANCHES = 2000
_PAIRS_A_BRANCH = 2000  # about the same work. A count, not a clock, so that a re-run stops at the same place
_SAME = (SAME_LOSS_MW, SAME_PENALTY, SAME_PREFERENCE)


@dataclass(frozen=True)
class _Schedule:
    x: Floats
    measures: tuple[float, ...]  # loss, penalty and preference, as far as each is the least in its branch

    def against(self, other: "_Schedule | None") -> int:
        """-1 if it is better, 1 if it is worse, and 0 if its measures do not tell."""
        if other is None:
            return -1
        for own, theirs, same in zip(self.measures, other.measures, _SAME, strict=False):
            if abs(own - theirs) > same:
                return -1 if own < theirs else 1
        return 0


class _TooDearError(SolveError):
    """Prices that were called the same have added up to more than TIE_COST."""


class TieBreaker:
    def __init__(self, relaxation: WorkingSet, tree: Tree, new_solver: Callable[[], Solver]) -> None:
        self._relaxation, self._tree, self._new_solver = relaxation, tree, new_solver
        self._best: _Schedule | None = None
        self._work = 0.0
        self.x: Floats | None = None  # the best schedule so far, even if the search fails

    def search(self, branches: list[Branch]) -> bool:
        """Whether it went through all of the branches."""
        for same_price in TIE_PRICES:
            self._best = None
            try:
                finished = all(
                    self._search(each, same_price) for each in sorted(branches, key=lambda b: b.bound)
                )
            except _TooDearError:
                continue
            if finished and self._best is None:
                break
            return finished
        raise SolveError("the solver lost an optimal schedule while breaking ties")

    def _search(self, root: Branch, same_price: float) -> bool:
        tree, optimum, stack = self._tree, feasible(root.optimum), [root]
        face = _optimal_face(optimum, same_price)
        while stack:
            if self._work >= TIED_BRANCHES * (2 if self._best is None else 1):
                return False
            self._work += 1
            branch = stack.pop()
            branch.go_back()
            go_back = None
            vectors = with_switches(face, tree.switches.column, branch.setting)
            for schedule in self._refined(vectors, branch.optimum):
                go_back = go_back or self._relaxation.bookmark()
                last = len(schedule.measures) == len(_SAME)
                # The preference goes by name, so it says nothing of the branches that this one mirrors.
                known = replace(schedule, measures=schedule.measures[:2]) if branch.mirrored else schedule
                verdict = known.against(self._best)
                if verdict > 0 or (verdict == 0 and last and not branch.mirrored):
                    break
                broken = np.flatnonzero(np.minimum(*tree.breaches(schedule.x)))
                if len(broken) and (verdict < 0 or last):
                    switch = int(broken[tree.switches.facility[broken].argmin()])
                    stack += tree.children(replace(branch, go_back=go_back), switch, on_first=True)
                    break
                if not len(broken) and (last or self._best is None):
                    if optimum.extra_cost(schedule.x, tree.program.matrix @ schedule.x) > TIE_COST:
                        raise _TooDearError
                    self._keep(schedule, branch)
        return True

    def _keep(self, schedule: _Schedule, branch: Branch) -> None:
        if len(schedule.measures) < len(_SAME):
            self.x = schedule.x
            return
        if branch.mirrored:
            preference = self._tree.program.preference
            x = self._tree.sisters.in_order(schedule.x, preference)
            schedule = _Schedule(x, (*schedule.measures[:2], dot(preference, x)))
        if schedule.against(self._best) < 0:
            self._best, self.x = schedule, schedule.x

    def _refined(self, face: Vectors, on_it: Point | None) -> Iterator[_Schedule]:
        """Ever better schedules on the face, each with more of its measures. None if the face is empty."""
        relaxation, program, ties = self._relaxation, self._tree.program, self._tree.ties
        loss_mw, lossy = 0.0, self._tree.loss.any()
        face = replace(face, cost=SCALE * self._tree.loss if lossy else program.preference)
        point = relaxation.solve(face) if on_it is None else relaxation.improved(on_it, face)
        if point is None:
            return
        if lossy:
            loss_mw = point.cost / SCALE
            yield _Schedule(point.x, (loss_mw,))
            face = replace(_optimal_face(point, SAME_PRICE), cost=program.preference)
            point = feasible(relaxation.improved(point, face))
        x = point.x
        if not ties.are_even(x, (face.lower < face.upper)[ties.column], SAME_PENALTY):
            # The penalty is convex: if nothing on the face lies downhill from x, x has the least.
            slope = scatter(SCALE * ties.slope(x), ties.column, len(x), 0.0)
            downhill = feasible(relaxation.improved(point, replace(face, cost=slope)))
            if downhill.cost < dot(slope, x) - SCALE * SAME_PENALTY:
                basis, deadline = relaxation.basis(downhill), relaxation.deadline
                shared = most_even(program, face, ties, basis, self._new_solver(), deadline)
                self._work += shared.pairs_compared / _PAIRS_A_BRANCH
                yield _Schedule(shared.x, (loss_mw, ties.penalty(shared.x)))
                narrowed = shared.narrowed()
                among = WorkingSet(self._new_solver(), narrowed, relaxation.warm_start(basis), deadline)
                x = feasible(among.solve(narrowed.vectors)).x
        yield _Schedule(x, (loss_mw, ties.penalty(x), dot(program.preference, x)))


def _optimal_face(optimum: Point, same_price: float) -> Vectors:
    """By complementary slackness, the optima are the schedules in which all that has a price stays put."""
    vectors, x = optimum.vectors, optimum.x
    at_a_bound = (x == vectors.lower) | (x == vectors.upper)  # any other's reduced cost is only rounding
    stays = (np.abs(optimum.reduced_cost) > same_price) & at_a_bound
    return replace(
        vectors,
        lower=np.where(stays, x, vectors.lower),
        upper=np.where(stays, x, vectors.upper),
        equal=vectors.equal | (np.abs(optimum.dual) > same_price),
    )
