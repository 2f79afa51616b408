"""A HiGHS model whose variables and constraints are looked up by the rules' names."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import highspy

ABSOLUTE_GAP = 0.001
# The program is always bounded. At tight tolerances, HiGHS now and then says otherwise.
_DOUBTFUL = (highspy.HighsModelStatus.kUnbounded, highspy.HighsModelStatus.kUnknown)

Term = Any  # a highspy variable or linear expression, or a number


class NoOptimumError(Exception):
    """HiGHS stopped without a proven optimum."""


class OutOfTimeError(NoOptimumError):
    """The time limit came first."""


def total(terms: Iterable[Term]) -> Term:
    return highspy.Highs.qsum(terms)


class Program:
    def __init__(self) -> None:
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.silent()
        self.set_options(threads=1, mip_rel_gap=0.0, mip_abs_gap=ABSOLUTE_GAP)
        self.variables: dict[str, dict[Any, Term]] = defaultdict(dict)
        self.constraints: dict[str, dict[Any, Term]] = defaultdict(dict)
        self.switches: list[tuple[str, str]] = []
        self.net_benefit: Term = None  # D.14.1, without TieBreakingPenalties
        self.tie_slack: Term = None  # the bracket of D.20A.4
        self.solver_s = 0.0
        self.deadline = math.inf  # on the clock of time.perf_counter
        self._values: list[float] = []
        self._duals: list[float] = []

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def new(self, name: str, key: Hashable = None, upper: float = math.inf, lower: float = 0.0) -> Term:
        self.variables[name][key] = self.highs.addVariable(lower, upper)
        return self.variables[name][key]

    def free(self, name: str, key: Hashable) -> Term:
        return self.new(name, key, lower=-math.inf)

    def switch(self, name: str, facility: str) -> Term:
        """A facility has one switch of each name, however many of its offers use it."""
        if facility not in self.variables[name]:
            self.variables[name][facility] = self.highs.addBinary()
            self.switches.append((name, facility))
        return self.variables[name][facility]

    def __getitem__(self, name_and_key: tuple[str, Hashable]) -> Term:
        name, key = name_and_key
        return self.variables[name][key]

    def get(self, name: str, key: Hashable) -> Term:
        """The variable, or 0 where the period has none."""
        return self.variables[name].get(key, 0.0)

    def require(self, clause: str, key: Hashable, constraint: Term) -> None:
        row = constraint.simplify()
        # highspy refuses a coefficient that only rounding has kept from being 0.
        row.vals = [0.0 if abs(v) <= 1e-9 else v for v in row.vals]
        self.constraints[clause][key] = self.highs.addConstr(row)

    def maximise(self, objective: Term) -> None:
        self.highs.setObjective(objective, highspy.ObjSense.kMaximize)

    def bound(self, variable: Term, lower: float, upper: float) -> None:
        self.highs.changeColBounds(variable.index, lower, upper)

    def fix_switches(self, settings: dict[tuple[str, str], bool]) -> None:
        for switch in self.switches:
            self.highs.setContinuous(self[switch])
            self.bound(self[switch], float(settings[switch]), float(settings[switch]))

    def solve(self) -> None:
        started = time.perf_counter()
        # HiGHS counts its limit over every run of the model.
        self.set_options(time_limit=self.highs.getRunTime() + max(self.deadline - started, 0.0))
        self.highs.run()
        if self.highs.getModelStatus() in _DOUBTFUL:
            self.highs.clearSolver()
            self.set_options(dual_feasibility_tolerance=1e-7, presolve="off")
            self.highs.run()
        self.solver_s += time.perf_counter() - started
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            raise OutOfTimeError
        if status != highspy.HighsModelStatus.kOptimal:
            raise NoOptimumError(self.highs.modelStatusToString(status))
        solution = self.highs.getSolution()
        self._values = list(solution.col_value)
        self._duals = list(solution.row_dual)

    def value(self, term: Term) -> float:
        if isinstance(term, highspy.highs_var):
            return self._values[term.index]
        if isinstance(term, highspy.highs_linear_expression):
            pairs = zip(term.idxs, term.vals, strict=True)
            return math.fsum(self._values[i] * weight for i, weight in pairs) + (term.constant or 0.0)
        return float(term)

    def values(self, name: str) -> dict[Any, float]:
        return {key: self._values[variable.index] for key, variable in self.variables[name].items()}

    def settings(self) -> dict[tuple[str, str], bool]:
        return {switch: self.value(self[switch]) > 0.5 for switch in self.switches}

    def prices(self, clause: str) -> dict[Any, float]:
        """What one more MW on the right of each of the clause's rows would cost."""
        return {key: -self._duals[row.index] for key, row in self.constraints[clause].items()}
