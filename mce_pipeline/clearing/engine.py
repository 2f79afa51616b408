"""Clears one period after another, each solve starting from the basis of the one before."""

from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing import loss_correction
from mce_pipeline.clearing.formulation.model import Model, formulate
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.search.branching import Dispatch, Search
from mce_pipeline.clearing.search.crash_basis import crash_basis
from mce_pipeline.clearing.search.next_mw import Prices, next_mw_prices
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.choice import Choice
from mce_pipeline.clearing.solvers.highs import own_scheduler
from mce_pipeline.clearing.solvers.interface import Deadline
from mce_pipeline.errors import SolveError, SolverLicenceError
from mce_pipeline.market.options import RunOptions

_INFEASIBLE = (
    "no schedule is feasible, because a penalty in the parameters has run out of blocks. Each needs a last "
    "block with no max_mw; a reserve deficit needs three blocks (D.21.3), and regulation's two (D.21.4)"
)


@dataclass(frozen=True)
class Solution:
    model: Model
    dispatch: Dispatch
    prices: Prices
    sys_error_mw: float
    solves: int
    halted: bool
    solver: str
    solver_reason: str


class Engine:
    def __init__(self, options: RunOptions) -> None:
        self._options, self._choice = options, Choice(options.solver)
        self._warm: WarmStart | None = None

    @own_scheduler()
    def clear(self, period: Period) -> tuple[Solution, Solution]:
        """The first solve, and the last of D.22's loop. Mostly they are the same one."""
        deadline = Deadline(self._options.time_limit_s)
        try:
            try:
                return self._correct_losses(period, deadline)
            except SolverLicenceError as refusal:
                self._choice.fall_back(refusal)
                return self._correct_losses(period, deadline)
        except SolveError as error:
            raise type(error)(f"Period {period.number} has no prices: {error}") from error

    def _correct_losses(self, period: Period, deadline: Deadline) -> tuple[Solution, Solution]:
        max_solves = period.registry.parameters.losses.max_solves
        relaxation, model, dispatch, error_mw = self._solve(period, period.network.whole_curves, deadline)
        initial, first_warm, solves = self._priced(relaxation, model, dispatch, error_mw), self._warm, 1
        while not (accepted := loss_correction.is_acceptable(model, dispatch.x, error_mw)):
            if solves >= max_solves:
                break
            window = loss_correction.narrowed(model, dispatch.x, error_mw)
            if np.array_equal(window.min_mw, model.window.min_mw) and np.array_equal(
                window.max_mw, model.window.max_mw
            ):
                solves = max_solves  # every further solve would be of this same program
                break
            relaxation, model, dispatch, error_mw = self._solve(period, window, deadline)  # D.22.7
            solves += 1
        self._warm = first_warm  # the next period starts from whole curves too
        if accepted and solves == 1:
            return initial, initial
        last = initial if model is initial.model else self._priced(relaxation, model, dispatch, error_mw)
        return initial, replace(
            last, solves=solves, halted=not accepted and self._options.run_type == "real_time"
        )  # D.22.5.1

    def _solve(
        self, period: Period, window: Window, deadline: Deadline
    ) -> tuple[WorkingSet, Model, Dispatch, float]:
        model = formulate(period, window)
        self._choice.admit(model.program)
        relaxation = WorkingSet(
            self._choice.new_solver(), model.program, self._warm or crash_basis(model), deadline
        )
        root = relaxation.solve(model.program.vectors)
        if root is None:
            raise SolveError(_INFEASIBLE)
        basis = relaxation.basis(root)
        relaxation.note_use(root, basis.basic_column)
        dispatch = Search(relaxation, model.ties, self._choice.new_solver).run(root)
        self._warm = relaxation.warm_start(basis)
        return relaxation, model, dispatch, loss_correction.sys_error_mw(model, dispatch.x)

    def _priced(self, relaxation: WorkingSet, model: Model, dispatch: Dispatch, error_mw: float) -> Solution:
        prices = next_mw_prices(relaxation, model, dispatch)
        return Solution(model, dispatch, prices, error_mw, 1, False, self._choice.name, self._choice.reason)
