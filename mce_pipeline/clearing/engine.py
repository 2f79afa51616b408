"""Clears one period after another, each solve starting from the basis of the one before."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from mce_pipeline.clearing import loss_correction
from mce_pipeline.clearing.formulation.model import Model, formulate
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.search.branches import Leaf, with_switches
from mce_pipeline.clearing.search.crash_basis import crash_basis
from mce_pipeline.clearing.search.dispatch import Dispatch, find_dispatch
from mce_pipeline.clearing.search.experience import Experience
from mce_pipeline.clearing.search.guide import burning_pays, guide
from mce_pipeline.clearing.search.next_mw import Prices, next_mw_prices
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.choice import Choice
from mce_pipeline.clearing.solvers.highs import own_scheduler
from mce_pipeline.clearing.solvers.interface import Deadline
from mce_pipeline.clearing.tolerances import SOLVER_TOLERANCE
from mce_pipeline.errors import SolveError, SolverLicenceError, SolverTimeLimitError
from mce_pipeline.market.options import RunOptions

_INFEASIBLE = (
    "no schedule is feasible, because a penalty in the parameters has run out of blocks. Each needs a last "
    "block with no max_mw; a reserve deficit needs three blocks (D.21.3), and regulation's two (D.21.4)"
)


@dataclass(frozen=True)
class Method:
    """The plain method gives the solver the whole program, no start, and the search over the switches."""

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
    experience: Experience | None = None


class Engine:
    """A context manager, which gives back any Gurobi licence when it ends."""

    def __init__(self, options: RunOptions, start: Start | None = None) -> None:
        self._options, self._choice = options, Choice(options.solver)
        start = start or Start()
        self._warm, self._experience, self._burning = start.warm, Experience(start.experience), False

    @property
    def start(self) -> Start:
        """Where the next period would start from."""
        return Start(self._warm, self._experience)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._choice.release()

    @own_scheduler()
    def clear(self, period: Period) -> tuple[Solution, Solution]:
        """The first solve, and the last of D.22's loop. Mostly they are the same one."""
        deadline = Deadline(self._options.time_limit_s)
        try:
            try:
                return self._by_any_method(period, deadline)
            except SolverLicenceError as refusal:
                self._choice.fall_back(refusal)
                return self._by_any_method(period, deadline)
        except SolveError as error:
            raise type(error)(f"Period {period.number} has no prices: {error}") from error

    def _by_any_method(self, period: Period, deadline: Deadline) -> tuple[Solution, Solution]:
        """The fast method, then the plain one, then the plain one on the other solver."""
        choice, method = self._choice, Method(self._choice.name, self._choice.reason)
        for _ in ("fast", "plain"):
            try:
                return self._correct_losses(period, method, deadline)
            except (SolverLicenceError, SolverTimeLimitError):
                raise
            except SolveError as error:
                failure, self._warm = error, None
                method = replace(method, after_failure=method.after_failure or str(error))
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
        max_solves = period.registry.parameters.losses.max_solves
        relaxation, model, dispatch, error_mw = self._solve(
            period, period.network.whole_curves, [], method, deadline
        )
        initial, first_warm, solves = _priced(relaxation, model, dispatch, error_mw, method), self._warm, 1
        while not (accepted := loss_correction.is_acceptable(model, dispatch.x, error_mw)):
            if solves >= max_solves:
                break
            window = loss_correction.narrowed(model, dispatch.x, error_mw)
            moved_mw = np.maximum(window.min_mw - model.window.min_mw, model.window.max_mw - window.max_mw)
            if moved_mw.max(initial=0.0) <= SOLVER_TOLERANCE:
                solves = max_solves  # to the solver, every further solve would be of this same program
                break
            relaxation, model, dispatch, error_mw = self._solve(
                period, window, dispatch.leaves, method, deadline
            )  # D.22.7
            solves += 1
        self._warm = first_warm  # the next period starts from whole curves too
        if accepted and solves == 1:
            return initial, initial
        last = initial if model is initial.model else _priced(relaxation, model, dispatch, error_mw, method)
        return initial, replace(
            last, solves=solves, halted=not accepted and self._options.run_type == "real_time"
        )  # D.22.5.1

    def _solve(
        self, period: Period, window: Window, leaves: list[Leaf], method: Method, deadline: Deadline
    ) -> tuple[WorkingSet, Model, Dispatch, float]:
        model = formulate(period, window)
        self._choice.admit(method.solver, model.program)
        new_solver = partial(self._choice.new_solver, method.solver, careful=method.plain)
        if method.plain:
            relaxation = WorkingSet(new_solver(), model.program.whole(), None, deadline)
        else:
            relaxation = WorkingSet(new_solver(), model.program, self._warm or crash_basis(model), deadline)
            relaxation.guide = guide(model) if self._burning else None
        vectors, switches, first = model.program.vectors, model.program.switches.column, None
        if leaves:  # the search goes on from where it ended with the wider curves
            first = relaxation.least_cost(with_switches(vectors, switches, leaves[0].setting))
        if first is None:
            first, leaves = relaxation.least_cost(vectors), []
        if first is None:
            raise SolveError(_INFEASIBLE)
        self._burning = burning_pays(model, first) and not method.plain
        relaxation.guide = guide(model) if self._burning else None
        basis = relaxation.basis(first)
        relaxation.note_use(first, basis.basic_column)
        dispatch = find_dispatch(
            relaxation, model, first, leaves, new_solver, self._experience, by_the_solver=method.plain
        )
        self._warm = relaxation.warm_start(basis)
        return relaxation, model, dispatch, loss_correction.sys_error_mw(model, dispatch.x)


def _priced(
    relaxation: WorkingSet, model: Model, dispatch: Dispatch, error_mw: float, method: Method
) -> Solution:
    return Solution(model, dispatch, next_mw_prices(relaxation, model, dispatch), error_mw, 1, False, method)
