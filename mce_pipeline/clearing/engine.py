"""Clears one period after another, each solve starting from the basis of the one before."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from mce_pipeline.clearing import loss_correction
from mce_pipeline.clearing.formulation.model import Model, formulate
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.search.branches import Leaf, vectors_of
from mce_pipeline.clearing.search.branching import FleetsNeededError
from mce_pipeline.clearing.search.crash_basis import after_narrowing
from mce_pipeline.clearing.search.dispatch import Dispatch, find_dispatch
from mce_pipeline.clearing.search.guide import burning_pays, guide
from mce_pipeline.clearing.search.lossless_start import first_start
from mce_pipeline.clearing.search.next_mw import Prices, next_mw_prices
from mce_pipeline.clearing.search.pseudo_costs import PseudoCosts
from mce_pipeline.clearing.search.rivals import flagged_by_rivals
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.choice import Choice
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.highs import own_scheduler
from mce_pipeline.clearing.solvers.interruption import interruptibly
from mce_pipeline.clearing.tolerances import SOLVER_TOLERANCE
from mce_pipeline.errors import SolveError, SolverLicenceError, SolverTimeLimitError
from mce_pipeline.market.options import RunOptions

_FAST_SHARE = 0.75  # of the time limit. The rest is kept for the plain method
_INFEASIBLE = (
    "no schedule is feasible, because a penalty in the parameters has run out of blocks. Each needs a last "
    "block with no max_mw; a reserve deficit needs three blocks (D.21.3), and regulation's two (D.21.4)"
)


@dataclass(frozen=True)
class Method:
    """How a period is cleared.

    The plain method gives the solver the whole program, no start, and the search over the switches.
    """

    solver: str
    reason: str
    after_failure: str | None = None  # of the fast method

    @property
    def plain(self) -> bool:
        return self.after_failure is not None


@dataclass(frozen=True)
class Solution:
    model: Model
    dispatch: Dispatch
    prices: Prices
    sys_error_mw: float
    solves: int
    halted: bool
    method: Method


@dataclass(frozen=True)
class Start:
    """What an engine has learnt, from which another clears a period much like its last one sooner."""

    warm: WarmStart | None = None
    pseudo_costs: PseudoCosts | None = None
    with_fleets: bool = False


@dataclass(frozen=True)
class _Solve:
    """One solve of D.22's loop, not yet priced."""

    relaxation: WorkingSet
    model: Model
    dispatch: Dispatch
    sys_error_mw: float

    @property
    def acceptable(self) -> bool:
        return loss_correction.is_acceptable(self.model, self.dispatch.x, self.sys_error_mw)


class Engine:
    """Clears periods. It is a context manager, which gives back any Gurobi licence when it ends."""

    def __init__(self, options: RunOptions, start: Start | None = None) -> None:
        start = start or Start()
        self._options = options
        self._choice = Choice(options.solver)
        self._warm = start.warm
        self._pseudo_costs = PseudoCosts(start.pseudo_costs)
        self._with_fleets = start.with_fleets
        self._burning = False

    @property
    def start(self) -> Start:
        """Where the next period would start from."""
        return Start(self._warm, self._pseudo_costs, self._with_fleets)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._choice.release()

    def clear(self, period: Period) -> tuple[Solution, Solution]:
        """Returns the first solve, and the last of D.22's loop. Mostly they are the same one."""
        deadline = Deadline(self._options.time_limit_s)
        try:
            return interruptibly(partial(self._by_any_solver, period, deadline), deadline.abandon)
        except SolveError as error:
            raise type(error)(f"Period {period.number} has no prices: {error}") from error

    @own_scheduler()
    def _by_any_solver(self, period: Period, deadline: Deadline) -> tuple[Solution, Solution]:
        try:
            return self._by_any_method(period, deadline)
        except SolverLicenceError as refusal:
            self._choice.fall_back(refusal)
            return self._by_any_method(period, deadline)

    def _by_any_method(self, period: Period, deadline: Deadline) -> tuple[Solution, Solution]:
        """Tries the fast method, and then the plain one in the time that was kept for it."""
        fast = Method(self._choice.name, self._choice.reason)
        try:
            return self._correct_losses(period, fast, deadline.share(_FAST_SHARE))
        except SolverLicenceError:
            raise
        except SolverTimeLimitError:
            failure = f"it had no answer after {_FAST_SHARE:.0%} of the time limit"
        except SolveError as error:
            failure = str(error)
        self._warm = None
        return self._by_the_plain_method(period, replace(fast, after_failure=failure), deadline)

    def _by_the_plain_method(
        self, period: Period, method: Method, deadline: Deadline
    ) -> tuple[Solution, Solution]:
        """Tries it on the solver in use, and then on the other."""
        choice = self._choice
        try:
            return self._correct_losses(period, method, deadline)
        except (SolverLicenceError, SolverTimeLimitError):
            raise
        except SolveError as error:
            failure = error
        self._warm = None
        try:
            other = replace(method, solver=choice.other, reason=f"{choice.name} failed: {failure}")
            return self._correct_losses(period, other, deadline)
        except SolveError:
            raise failure from None
        finally:
            if choice.other == "gurobi":
                choice.release()

    def _correct_losses(
        self, period: Period, method: Method, deadline: Deadline
    ) -> tuple[Solution, Solution]:
        """D.22: solves with ever narrower loss curves, until the losses are acceptable."""
        max_solves = period.registry.parameters.losses.max_solves
        solve = self._solve(period, period.network.whole_curves, [], method, deadline)
        initial = _priced(solve, method)
        if solve.acceptable:
            return initial, initial
        from_whole_curves = self._warm
        solves = 1
        while solves < max_solves and not solve.acceptable:
            window = loss_correction.narrowed(solve.model, solve.dispatch.x, solve.sys_error_mw)
            if _same_to_the_solver(window, solve.model.window):
                solves = max_solves  # every further solve would be of this same program
                break
            solve = self._solve(period, window, solve.dispatch.leaves, method, deadline)  # D.22.7
            solves += 1
        self._warm = from_whole_curves  # as the next period's will be
        last = initial if solve.model is initial.model else _priced(solve, method)
        halted = not solve.acceptable and self._options.run_type == "real_time"  # D.22.5.1
        return initial, replace(last, solves=solves, halted=halted)

    def _solve(
        self, period: Period, window: Window, leaves: list[Leaf], method: Method, deadline: Deadline
    ) -> _Solve:
        """Finds the schedule. `leaves` are where the search ended with the wider curves, if it has run."""
        deadline.remaining_s()  # so that no licence is taken for work that has ended
        with_fleets = self._with_fleets and not method.plain
        try:
            return self._search(formulate(period, window, with_fleets=with_fleets), leaves, method, deadline)
        except FleetsNeededError:
            self._with_fleets = True  # from now on, since later periods have the same units
            return self._search(formulate(period, window, with_fleets=True), [], method, deadline)

    def _search(self, model: Model, leaves: list[Leaf], method: Method, deadline: Deadline) -> _Solve:
        program = model.program
        self._choice.admit(method.solver, program)
        new_solver = partial(self._choice.new_solver, method.solver, careful=method.plain)
        if method.plain:
            relaxation = WorkingSet(new_solver(), program.whole(), None, deadline)
        else:
            warm = self._warm or first_start(model, new_solver, deadline)
            if model.window is not model.period.network.whole_curves:
                warm = after_narrowing(warm, model)
            relaxation = WorkingSet(new_solver(), program, warm, deadline)
            relaxation.guide = guide(model) if self._burning else None
        first = None
        if leaves:
            first = relaxation.least_cost(vectors_of(program, leaves[0]))
        if first is None:
            leaves = []
            first = relaxation.least_cost(program.vectors)
        if first is None:
            raise SolveError(_INFEASIBLE)
        self._burning = burning_pays(model, first) and not method.plain
        relaxation.guide = guide(model) if self._burning else None
        basis = relaxation.basis(first)
        relaxation.note_use(first, basis.basic_column)
        dispatch = find_dispatch(
            relaxation, model, first, leaves, new_solver, self._pseudo_costs, by_the_solver=method.plain
        )
        self._warm = relaxation.warm_start(basis)
        return _Solve(relaxation, model, dispatch, loss_correction.sys_error_mw(model, dispatch.x))


def _same_to_the_solver(narrower: Window, wider: Window) -> bool:
    moved_mw = np.maximum(narrower.min_mw - wider.min_mw, wider.max_mw - narrower.max_mw)
    return bool(moved_mw.max(initial=0.0) <= SOLVER_TOLERANCE)


def _priced(solve: _Solve, method: Method) -> Solution:
    prices = next_mw_prices(solve.relaxation, solve.model, solve.dispatch)
    prices = flagged_by_rivals(prices, solve.relaxation, solve.model, solve.dispatch)
    return Solution(
        solve.model, solve.dispatch, prices, solve.sys_error_mw, solves=1, halted=False, method=method
    )
