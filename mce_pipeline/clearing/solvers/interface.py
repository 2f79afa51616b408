"""What the search asks of a solver: one linear program that it can change and solve again."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from scipy.sparse import csc_array, csr_array

from mce_pipeline.clearing.arrays import Flags, Floats, Ints
from mce_pipeline.clearing.program.program import Vectors
from mce_pipeline.clearing.solvers.deadline import Deadline


@dataclass(frozen=True)
class Basis:
    basic_column: Flags
    at_upper: Flags  # where a column that is not basic stands
    basic_row: Flags


class Solver(Protocol):
    def load(self, matrix: csc_array, vectors: Vectors, basis: Basis | None) -> None:
        """Replaces the program. The basis is a hint, and need not be a valid one."""

    def add_columns(self, matrix: csc_array, cost: Floats, lower: Floats, upper: Floats) -> None: ...

    def add_rows(self, matrix: csr_array, rhs: Floats, equal: Flags) -> None: ...

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_rows(self, rows: Ints, rhs: Floats, equal: Flags) -> None: ...

    def solve(self, deadline: Deadline, ceiling: float = math.inf) -> tuple[Floats, Floats] | None:
        """An optimal x and its rows' duals, or None if no x is feasible. Raises SolveError otherwise.

        It may also return None as soon as it knows that no x costs less than the ceiling.
        """

    def duals_on_passing(self, cost: float, deadline: Deadline) -> Floats | None:
        """Solves only until the cost is known to pass this. The rows' duals there, if it can give them."""

    def duals_for(self, cost: Floats) -> Floats | None:
        """The rows' duals that the present basis would have under these costs, if it can give them."""

    def infeasibility_ray(self) -> Floats | None:
        """After a solve that gave None: duals along which the cost was rising without end, if known."""

    def basic(self) -> tuple[Flags, Flags]:
        """After an optimal solve: which columns and which rows are basic."""

    def bookmark(self) -> Callable[[], None]:
        """After an optimal solve: a call that returns to its basis, even once the program has grown."""

    def solve_with_binaries(self, columns: Ints, start: Floats | None, deadline: Deadline) -> Floats | None:
        """The solver's own branch and bound on the loaded program, to MIP_GAP."""
