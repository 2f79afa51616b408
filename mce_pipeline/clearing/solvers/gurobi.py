"""Gurobi."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from weakref import WeakSet

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_array, csr_array

from mce_pipeline.clearing.arrays import Flags, Floats, Ints
from mce_pipeline.clearing.program.program import Vectors
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.interface import Basis
from mce_pipeline.clearing.tolerances import INTEGRALITY, MIP_GAP, SOLVER_TOLERANCE
from mce_pipeline.errors import SolveError, SolverLicenceError

_SETTLED = (GRB.OPTIMAL, GRB.INFEASIBLE, GRB.TIME_LIMIT)
_PARAMETERS = {
    "Threads": 1,  # days run side by side instead
    "MIPGap": 0.0,
    "MIPGapAbs": MIP_GAP,
    "IntFeasTol": INTEGRALITY,
    # Gurobi holds these on rows that it has scaled.
    "FeasibilityTol": SOLVER_TOLERANCE / 10,
    "OptimalityTol": SOLVER_TOLERANCE / 10,
    "InfUnbdInfo": 1,
    "DualReductions": 0,
}
_OF_THE_LICENCE = (
    GRB.ERROR_NO_LICENSE,
    GRB.ERROR_SIZE_LIMIT_EXCEEDED,
    GRB.ERROR_NETWORK,
    GRB.ERROR_JOB_REJECTED,
    GRB.ERROR_CLOUD,
    GRB.ERROR_CSWORKER,
    GRB.ERROR_SECURITY,
)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        kind = SolverLicenceError if error.errno in _OF_THE_LICENCE else SolveError
        words = error.message or f"error {error.errno}"  # it has none outside the main thread
        raise kind(f"Gurobi: {words}") from error


class Licence:
    """A Gurobi environment, which holds a token or a cloud machine until it and all its models are freed."""

    def __init__(self) -> None:
        self._solvers: WeakSet[Gurobi] = WeakSet()
        self._admitted_rows = 0
        self._admitted_columns = 0
        self._environment = quiet_environment()
        for name, value in _PARAMETERS.items():
            self._environment.setParam(name, value)

    def admit(self, rows: int, columns: int) -> None:
        """Raises SolverLicenceError unless the licence takes a program of this size."""
        if rows <= self._admitted_rows and columns <= self._admitted_columns:
            return
        rows = max(rows, self._admitted_rows)
        columns = max(columns, self._admitted_columns)
        with _plain_errors(), gp.Model(env=self._environment) as model:
            empty = csr_array((rows, columns))
            _add_matrix(model, empty, model.addMVar(columns), np.zeros(rows), np.zeros(rows, bool))
            model.optimizeAsync()  # which leaves Ctrl-C alone, and keeps the words of a refusal
            model.sync()
        self._admitted_rows = rows
        self._admitted_columns = columns

    def new_solver(self, *, careful: bool) -> "Gurobi":
        solver = Gurobi(self._environment, careful=careful)
        self._solvers.add(solver)
        return solver

    def release(self) -> None:
        disposed = [solver.dispose() for solver in self._solvers]
        if all(disposed):
            self._environment.dispose()


def quiet_environment() -> gp.Env:
    try:
        environment = gp.Env(empty=True)
        environment.setParam("OutputFlag", 0)
        environment.start()
    except gp.GurobiError as error:
        raise SolverLicenceError(f"Gurobi has no usable licence: {error.message}") from error
    return environment


class Gurobi:
    @_plain_errors()
    def __init__(self, environment: gp.Env, *, careful: bool) -> None:
        self._environment = environment
        self._careful = careful
        self._model = gp.Model(env=environment)
        self._columns: list[gp.Var] = []
        self._rows: list[gp.Constr] = []
        self._solving = threading.Lock()

    def dispose(self) -> bool:
        """Frees the model. Returns False if an interrupted solve has yet to stop, which then frees it."""
        if not self._solving.locked():
            self._model.dispose()
        return not self._solving.locked()

    @_plain_errors()
    def load(self, matrix: csc_array, vectors: Vectors, basis: Basis | None) -> None:
        self._model.dispose()
        model = gp.Model(env=self._environment)
        self._model = model
        model.setParam("NumericFocus", 3 if self._careful else 0)
        x = model.addMVar(len(vectors.cost), lb=vectors.lower, ub=vectors.upper, obj=vectors.cost)
        _add_matrix(model, matrix.tocsr(), x, vectors.rhs, vectors.equal)
        model.update()
        self._columns = model.getVars()
        self._rows = model.getConstrs()
        if basis is not None:
            bound = np.where(basis.at_upper, GRB.NONBASIC_UPPER, GRB.NONBASIC_LOWER)
            column_status = np.where(basis.basic_column, GRB.BASIC, bound)
            row_status = np.where(basis.basic_row, GRB.BASIC, GRB.NONBASIC_LOWER)
            model.setAttr("VBasis", self._columns, column_status.tolist())
            model.setAttr("CBasis", self._rows, row_status.tolist())

    @_plain_errors()
    def add_columns(self, matrix: csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        values = matrix.data.tolist()
        rows = [self._rows[i] for i in matrix.indices]
        for j, (first, after) in enumerate(itertools.pairwise(matrix.indptr)):
            entries = gp.Column(values[first:after], rows[first:after])
            self._columns.append(self._model.addVar(lower[j], upper[j], cost[j], column=entries))

    @_plain_errors()
    def add_rows(self, matrix: csr_array, rhs: Floats, equal: Flags) -> None:
        values = matrix.data.tolist()
        columns = [self._columns[j] for j in matrix.indices]
        for i, (first, after) in enumerate(itertools.pairwise(matrix.indptr)):
            entries = gp.LinExpr(values[first:after], columns[first:after])
            self._rows.append(self._model.addLConstr(entries, "=" if equal[i] else "<", rhs[i]))

    @_plain_errors()
    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[j] for j in columns.tolist()], cost.tolist())

    @_plain_errors()
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        chosen = [self._columns[j] for j in columns.tolist()]
        self._model.setAttr("LB", chosen, lower.tolist())
        self._model.setAttr("UB", chosen, upper.tolist())

    @_plain_errors()
    def set_rows(self, rows: Ints, rhs: Floats, equal: Flags) -> None:
        chosen = [self._rows[i] for i in rows.tolist()]
        self._model.setAttr("RHS", chosen, rhs.tolist())
        self._model.setAttr("Sense", chosen, _senses(equal).tolist())

    @_plain_errors()
    def solve(self, deadline: Deadline, ceiling: float = np.inf) -> tuple[Floats, Floats] | None:
        if not self._optimise(deadline):
            return None
        return self._floats("X"), self._floats("Pi")

    def duals_on_passing(self, cost: float, deadline: Deadline) -> Floats | None:
        return None  # a solve that Gurobi cuts off has no duals

    def duals_for(self, cost: Floats) -> Floats | None:
        return None  # gurobipy does not solve with its factors

    def infeasibility_ray(self) -> Floats | None:
        try:
            return -self._floats("FarkasDual")
        except gp.GurobiError:
            return None

    @_plain_errors()
    def basic(self) -> tuple[Flags, Flags]:
        return self._floats("VBasis") == GRB.BASIC, self._floats("CBasis") == GRB.BASIC

    @_plain_errors()
    def bookmark(self) -> Callable[[], None]:
        columns = self._model.getAttr("VBasis")
        rows = self._model.getAttr("CBasis")

        @_plain_errors()
        def go_back() -> None:
            new_columns = len(self._columns) - len(columns)
            new_rows = len(self._rows) - len(rows)
            self._model.update()  # a basis set before pending changes would be dropped with them
            self._model.setAttr("VBasis", self._columns, columns + [GRB.NONBASIC_LOWER] * new_columns)
            self._model.setAttr("CBasis", self._rows, rows + [GRB.BASIC] * new_rows)

        return go_back

    @_plain_errors()
    def solve_with_binaries(self, columns: Ints, start: Floats | None, deadline: Deadline) -> Floats | None:
        chosen = [self._columns[j] for j in columns]
        self._model.setAttr("VType", chosen, [GRB.INTEGER] * len(chosen))
        if start is not None:
            self._model.setAttr("Start", chosen, start.tolist())
        if not self._optimise(deadline):
            return None
        return self._floats("X")

    def _floats(self, attribute: str) -> Floats:
        """The attribute of every column or every row. Naming them would take twice as long."""
        values = self._model.getAttr(attribute)
        return np.fromiter(values, np.float64, len(values))

    def _optimise(self, deadline: Deadline) -> bool:
        """Solves. Returns True at an optimum, and False if the program is infeasible."""
        model = self._model
        self._run(deadline)
        if model.Status not in _SETTLED:  # numerical trouble: start afresh
            model.reset()
            model.setParam("NumericFocus", 3)
            self._run(deadline)
        if model.Status == GRB.TIME_LIMIT:
            raise deadline.passed()
        if model.Status not in _SETTLED:
            raise SolveError(f"Gurobi ended with status {model.Status}")
        return model.Status == GRB.OPTIMAL

    def _run(self, deadline: Deadline) -> None:
        """Solves. It is never called in the main thread, where Gurobi takes Ctrl-C and may lose it."""
        self._model.setParam("TimeLimit", deadline.remaining_s())
        with self._solving:
            deadline.run(self._model.optimize, self._model.terminate)


def _add_matrix(model: gp.Model, matrix: csr_array, x: gp.MVar, rhs: Floats, equal: Flags) -> None:
    model.addMConstr(matrix, x, _senses(equal), rhs)  # type: ignore[call-overload]  # the stubs omit sparse input


def _senses(equal: Flags) -> np.typing.NDArray[np.str_]:
    return np.where(equal, "=", "<")
