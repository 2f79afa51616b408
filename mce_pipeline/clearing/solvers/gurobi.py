"""Gurobi."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_array, csr_array

from mce_pipeline.clearing.arrays import Flags, Floats, Ints
from mce_pipeline.clearing.program.program import Vectors
from mce_pipeline.clearing.solvers.interface import INTEGRALITY, MIP_GAP, Basis, Deadline
from mce_pipeline.errors import SolveError, SolverLicenceError

_SETTLED = (GRB.OPTIMAL, GRB.INFEASIBLE, GRB.TIME_LIMIT)
_PARAMETERS = {
    "Threads": 1,  # days run side by side instead
    "MIPGap": 0.0,
    "MIPGapAbs": MIP_GAP,
    "IntFeasTol": INTEGRALITY,
    "FeasibilityTol": 1e-8,
    "OptimalityTol": 1e-8,
    "InfUnbdInfo": 1,
    "DualReductions": 0,
}


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        licence = error.errno in (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED)
        raise (SolverLicenceError if licence else SolveError)(f"Gurobi: {error.message}") from error


@cache
def _environment() -> gp.Env:
    try:
        environment = gp.Env(empty=True)
        environment.setParam("OutputFlag", 0)
        environment.start()
    except gp.GurobiError as error:
        raise SolverLicenceError(f"Gurobi has no usable licence: {error.message}") from error
    for name, value in _PARAMETERS.items():
        environment.setParam(name, value)
    return environment


def check_licence(rows: int, columns: int) -> None:
    """Raises SolverLicenceError unless the licence takes a program of this size."""
    with _plain_errors(), gp.Model(env=_environment()) as model:
        _add_matrix(
            model, csr_array((rows, columns)), model.addMVar(columns), np.zeros(rows), np.zeros(rows, bool)
        )
        model.optimize()


class Gurobi:
    def __init__(self) -> None:
        self._model = gp.Model(env=_environment())
        self._columns: list[gp.Var] = []
        self._rows: list[gp.Constr] = []

    def load(self, matrix: csc_array, vectors: Vectors, basis: Basis | None) -> None:
        self._model.dispose()
        self._model = model = gp.Model(env=_environment())
        with _plain_errors():
            x = model.addMVar(len(vectors.cost), lb=vectors.lower, ub=vectors.upper, obj=vectors.cost)
            _add_matrix(model, matrix.tocsr(), x, vectors.rhs, vectors.equal)
            model.update()
        self._columns, self._rows = model.getVars(), model.getConstrs()
        if basis is not None:
            outside = np.where(basis.at_upper, GRB.NONBASIC_UPPER, GRB.NONBASIC_LOWER)
            model.setAttr("VBasis", self._columns, np.where(basis.basic_column, GRB.BASIC, outside).tolist())
            model.setAttr(
                "CBasis", self._rows, np.where(basis.basic_row, GRB.BASIC, GRB.NONBASIC_LOWER).tolist()
            )

    def add_columns(self, matrix: csc_array, cost: Floats, lower: Floats, upper: Floats) -> None:
        values, rows = matrix.data.tolist(), [self._rows[i] for i in matrix.indices]
        for j, (first, after) in enumerate(itertools.pairwise(matrix.indptr)):
            entries = gp.Column(values[first:after], rows[first:after])
            self._columns.append(self._model.addVar(lower[j], upper[j], cost[j], column=entries))

    def add_rows(self, matrix: csr_array, rhs: Floats, equal: Flags) -> None:
        values, columns = matrix.data.tolist(), [self._columns[j] for j in matrix.indices]
        for i, (first, after) in enumerate(itertools.pairwise(matrix.indptr)):
            entries = gp.LinExpr(values[first:after], columns[first:after])
            self._rows.append(self._model.addLConstr(entries, "=" if equal[i] else "<", rhs[i]))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[j] for j in columns], cost.tolist())

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        chosen = [self._columns[j] for j in columns]
        self._model.setAttr("LB", chosen, lower.tolist())
        self._model.setAttr("UB", chosen, upper.tolist())

    def set_rows(self, rows: Ints, rhs: Floats, equal: Flags) -> None:
        chosen = [self._rows[i] for i in rows]
        self._model.setAttr("RHS", chosen, rhs.tolist())
        self._model.setAttr("Sense", chosen, _senses(equal).tolist())

    def solve(self, deadline: Deadline) -> tuple[Floats, Floats] | None:
        if not self._optimise(deadline):
            return None
        return np.array(self._model.getAttr("X", self._columns)), np.array(
            self._model.getAttr("Pi", self._rows)
        )

    def infeasibility_ray(self) -> Floats | None:
        try:
            return -np.array(self._model.getAttr("FarkasDual", self._rows))
        except gp.GurobiError:
            return None

    def basic(self) -> tuple[Flags, Flags]:
        columns, rows = (
            self._model.getAttr("VBasis", self._columns),
            self._model.getAttr("CBasis", self._rows),
        )
        return np.equal(columns, GRB.BASIC), np.equal(rows, GRB.BASIC)

    def bookmark(self) -> Callable[[], None]:
        columns, rows = (
            self._model.getAttr("VBasis", self._columns),
            self._model.getAttr("CBasis", self._rows),
        )

        def go_back() -> None:
            new_columns, new_rows = len(self._columns) - len(columns), len(self._rows) - len(rows)
            self._model.update()  # a basis set before pending changes would be dropped with them
            self._model.setAttr("VBasis", self._columns, columns + [GRB.NONBASIC_LOWER] * new_columns)
            self._model.setAttr("CBasis", self._rows, rows + [GRB.BASIC] * new_rows)

        return go_back

    def solve_with_binaries(self, columns: Ints, start: Floats | None, deadline: Deadline) -> Floats | None:
        chosen = [self._columns[j] for j in columns]
        self._model.setAttr("VType", chosen, [GRB.INTEGER] * len(chosen))
        if start is not None:
            self._model.setAttr("Start", chosen, start.tolist())
        return np.array(self._model.getAttr("X", self._columns)) if self._optimise(deadline) else None

    def _optimise(self, deadline: Deadline) -> bool:
        model = self._model
        with _plain_errors():
            model.setParam("TimeLimit", deadline.remaining_s())
            model.optimize()
            if model.Status not in _SETTLED:  # numerical trouble: start afresh
                model.reset()
                model.setParam("NumericFocus", 3)
                model.optimize()
        if model.Status == GRB.TIME_LIMIT:
            raise deadline.passed()
        if model.Status not in _SETTLED:
            raise SolveError(f"Gurobi ended with status {model.Status}")
        return model.Status == GRB.OPTIMAL


def _add_matrix(model: gp.Model, matrix: csr_array, x: gp.MVar, rhs: Floats, equal: Flags) -> None:
    model.addMConstr(matrix, x, _senses(equal), rhs)  # type: ignore[call-overload]  # the stubs omit sparse input


def _senses(equal: Flags) -> np.typing.NDArray[np.str_]:
    return np.where(equal, "=", "<")
