"""HiGHS."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, flags_at
from mce_pipeline.clearing.program.program import Vectors
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.interface import Basis
from mce_pipeline.clearing.tolerances import INTEGRALITY, MIP_GAP, SOLVER_TOLERANCE
from mce_pipeline.errors import SolveError

_Status = highspy.HighsModelStatus
_Place = highspy.HighsBasisStatus
_PLACES = np.array([_Place.kLower, _Place.kUpper, _Place.kBasic], dtype=object)
_LOWER, _UPPER, _BASIC = range(3)  # positions in _PLACES
_SETTLED = (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
# For many short solves from a warm basis. The rows are already in MW, and exact edge weights cost more to
# keep than they save in so few steps.
_WARM: dict[str, float | str] = {
    "solver": "choose",
    "presolve": "off",
    "simplex_strategy": 0,  # primal where only the costs have changed, and otherwise dual
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "dual_simplex_cost_perturbation_multiplier": 0.0,  # each solve would perturb them in a new way
}
_CAREFUL: dict[str, float | str] = {
    "solver": "choose",
    "presolve": "on",
    "simplex_strategy": 1,
    "simplex_scale_strategy": 2,
    "simplex_dual_edge_weight_strategy": -1,
    "dual_simplex_cost_perturbation_multiplier": 1.0,
}
_INTERIOR = _CAREFUL | {"solver": "ipm"}
_BRIEF_WORK = 2e7  # simplex steps times rows and columns: about a quarter of a second
_BRIEF_LIMIT_S = 10.0
_TROUBLE_S = 8.0  # of that, on the CPU, means numerical trouble. Less means only a busy machine
_NO_LIMIT = 2**31 - 1


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Resets this thread's HiGHS scheduler before and after.

    HiGHS keeps a scheduler for each calling thread, and refuses a solve that wants one of another size.
    A solve that finds none starts one, so the caller's own solves lose nothing by these resets.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class Highs:
    def __init__(self, *, careful: bool) -> None:
        self._usual = _CAREFUL if careful else _WARM
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]  # its stubs lack some methods
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)  # days run side by side instead
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.setOptionValue("mip_abs_gap", MIP_GAP)
        self._highs.setOptionValue("mip_feasibility_tolerance", INTEGRALITY)
        self._highs.setOptionValue("primal_feasibility_tolerance", SOLVER_TOLERANCE)
        self._highs.setOptionValue("dual_feasibility_tolerance", SOLVER_TOLERANCE)
        self._use(self._usual)

    def load(self, matrix: csc_array, vectors: Vectors, basis: Basis | None) -> None:
        rows, columns = matrix.shape
        status = self._highs.passModel(
            columns,
            rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            vectors.cost,
            vectors.lower,
            vectors.upper,
            _row_lower(vectors.rhs, vectors.equal),
            vectors.rhs,
            _int32(matrix.indptr),
            _int32(matrix.indices),
            matrix.data,
            np.zeros(columns, np.int32),
        )
        _accepted(status)
        if basis is not None:
            hint = highspy.HighsBasis()
            bound = np.where(basis.at_upper, _UPPER, _LOWER)
            hint.col_status = _PLACES[np.where(basis.basic_column, _BASIC, bound)].tolist()
            hint.row_status = _PLACES[np.where(basis.basic_row, _BASIC, _UPPER)].tolist()
            hint.alien = True  # HiGHS completes it where rows or columns have come and gone
            self._highs.setBasis(hint)

    def add_columns(self, matrix: csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        starts = _int32(matrix.indptr)
        index = _int32(matrix.indices)
        _accepted(self._highs.addCols(len(cost), cost, lower, upper, matrix.nnz, starts, index, matrix.data))

    def add_rows(self, matrix: csr_array, rhs: Floats, equal: Flags) -> None:
        starts = _int32(matrix.indptr)
        index = _int32(matrix.indices)
        lower = _row_lower(rhs, equal)
        _accepted(self._highs.addRows(len(rhs), lower, rhs, matrix.nnz, starts, index, matrix.data))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _accepted(self._highs.changeColsCost(len(columns), _int32(columns), cost))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _accepted(self._highs.changeColsBounds(len(columns), _int32(columns), lower, upper))

    def set_rows(self, rows: Ints, rhs: Floats, equal: Flags) -> None:
        _accepted(self._highs.changeRowsBounds(len(rows), _int32(rows), _row_lower(rhs, equal), rhs))

    def solve(self, deadline: Deadline, ceiling: float = np.inf) -> tuple[Floats, Floats] | None:
        columns, rows = self._size()
        stall = 1000 + columns + 5 * rows
        brief = self._brief_steps()
        self._highs.setOptionValue("objective_bound", ceiling)
        started_s = time.thread_time()
        status = self._run_briefly(deadline, min(brief, stall))
        has_steps_left = status == _Status.kIterationLimit and brief < stall
        was_starved = status == _Status.kTimeLimit and time.thread_time() - started_s < _TROUBLE_S
        if has_steps_left or was_starved:
            status = self._run_at_length(deadline, stall)
        self._highs.setOptionValue("objective_bound", np.inf)
        for options in (_CAREFUL, _INTERIOR):
            if status not in _SETTLED:  # numerical trouble: start afresh
                self._highs.clearSolver()
                status = self._run_with(options, deadline)
        if not self._is_optimal(status, deadline):
            return None
        solution = self._highs.getSolution()
        return _floats(solution.col_value), _floats(solution.row_dual)

    def duals_on_passing(self, cost: float, deadline: Deadline) -> Floats | None:
        self._highs.setOptionValue("objective_bound", cost)
        status = self._run_briefly(deadline, self._brief_steps())
        self._highs.setOptionValue("objective_bound", np.inf)
        if status not in (_Status.kObjectiveBound, _Status.kOptimal):
            return None
        return _floats(self._highs.getSolution().row_dual)

    def duals_for(self, cost: Floats) -> Floats | None:
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        of_basic = np.where(basic >= 0, cost[basic.clip(min=0)], 0.0)  # a row's slack costs nothing
        status, dual = self._highs.getBasisTransposeSolve(of_basic)
        return np.asarray(dual) if status == highspy.HighsStatus.kOk else None

    def infeasibility_ray(self) -> Floats | None:
        if self._highs.getModelStatus() == _Status.kObjectiveBound:
            return _floats(self._highs.getSolution().row_dual)
        _, known = self._highs.getDualRayExist()
        if not known:  # HiGHS would solve again to find one
            return None
        _, found, ray = self._highs.getDualRay()
        return np.asarray(ray) if found else None

    def basic(self) -> tuple[Flags, Flags]:
        status, basic = self._highs.getBasicVariables()
        _accepted(status)
        index = basic.astype(np.int64)  # a row r is given as -1 - r
        columns, rows = self._size()
        return flags_at(index[index >= 0], columns), flags_at(-1 - index[index < 0], rows)

    def bookmark(self) -> Callable[[], None]:
        basis = self._highs.getBasis()
        columns, rows = self._size()

        def go_back() -> None:
            nonlocal columns, rows
            columns_now, rows_now = self._size()
            if columns_now > columns:
                basis.col_status += [_Place.kLower] * (columns_now - columns)
            if rows_now > rows:
                basis.row_status += [_Place.kBasic] * (rows_now - rows)
            columns, rows = columns_now, rows_now
            self._highs.setBasis(basis)

        return go_back

    def solve_with_binaries(self, columns: Ints, start: Floats | None, deadline: Deadline) -> Floats | None:
        self._highs.changeColsIntegrality(len(columns), _int32(columns), np.ones(len(columns), np.uint8))
        if start is not None:
            self._highs.setSolution(len(columns), _int32(columns), start)
        status = self._run_with(_CAREFUL, deadline)
        if not self._is_optimal(status, deadline):
            return None
        return _floats(self._highs.getSolution().col_value)

    def _size(self) -> tuple[int, int]:
        return self._highs.getNumCol(), self._highs.getNumRow()

    def _brief_steps(self) -> int:
        return int(_BRIEF_WORK / (1 + sum(self._size())))

    def _run_briefly(self, deadline: Deadline, steps: int) -> highspy.HighsModelStatus:
        return self._run(deadline, steps, min(deadline.remaining_s(), _BRIEF_LIMIT_S))

    def _run_at_length(self, deadline: Deadline, steps: int) -> highspy.HighsModelStatus:
        """Runs so that it can be stopped. That is a call into Python at every step, so brief runs skip it."""
        self._highs.HandleUserInterrupt = True
        status = self._run(deadline, steps, deadline.remaining_s())
        self._highs.HandleUserInterrupt = False
        return status

    def _run_with(self, options: dict[str, float | str], deadline: Deadline) -> highspy.HighsModelStatus:
        self._use(options)
        try:
            return self._run_at_length(deadline, _NO_LIMIT)
        finally:
            self._use(self._usual)

    def _run(self, deadline: Deadline, steps: int, limit_s: float) -> highspy.HighsModelStatus:
        self._highs.setOptionValue("simplex_iteration_limit", steps)
        # The limit is set against a clock that runs on from solve to solve.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + limit_s)
        deadline.run(self._highs.run, self._highs.cancelSolve)
        status: highspy.HighsModelStatus = self._highs.getModelStatus()
        return status

    def _use(self, options: dict[str, float | str]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _is_optimal(self, status: highspy.HighsModelStatus, deadline: Deadline) -> bool:
        if status == _Status.kTimeLimit:
            raise deadline.passed()
        if status not in _SETTLED:
            raise SolveError(f"HiGHS ended with the status '{self._highs.modelStatusToString(status)}'")
        return status == _Status.kOptimal


def _accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolveError(
            "HiGHS refused the program: a figure in the market's tables is too large or too small"
        )


def _row_lower(rhs: Floats, equal: Flags) -> Floats:
    return np.where(equal, rhs, -np.inf)


def _int32(index: NDArray[np.integer]) -> NDArray[np.int32]:
    return index.astype(np.int32, copy=False)


def _floats(values: list[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))
