"""A finished program. It minimises cost, which is NetBenefit with the sign turned."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, dot
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


@dataclass(frozen=True)
class Vectors:
    """All of a linear program but its matrix: lower <= x <= upper, and each row <= rhs, or == where equal."""

    cost: Floats
    lower: Floats
    upper: Floats
    rhs: Floats  # inf lifts the row
    equal: Flags


@dataclass(frozen=True)
class Point:
    """An optimum of the linear program with these vectors."""

    vectors: Vectors
    x: Floats
    activity: Floats
    dual: Floats  # the rise in cost for one more of a row's rhs
    reduced_cost: Floats
    cost: float

    def extra_cost(self, x: Floats, activity: Floats, ignoring_price: float = 0.0) -> float:
        """Returns how much more another schedule costs, by the prices of what it moves.

        The difference of the two costs would not do: within TOLERANCE_MW of a penalty lie ten cents.
        """
        of_columns = dot(_beyond(self.reduced_cost, ignoring_price), _beyond(x - self.x, TOLERANCE_MW))
        of_rows = dot(_beyond(self.dual, ignoring_price), _beyond(activity - self.activity, TOLERANCE_MW))
        return of_columns + of_rows


def _beyond(values: Floats, noise: float) -> Floats:
    beyond: Floats = values - values.clip(-noise, noise)
    return beyond


@dataclass(frozen=True)
class Switches:
    """The binary columns, and the big-M rows that each of them turns on or off."""

    column: Ints
    facility: Ints
    row: Ints
    switch: Ints  # of each row, as a position in `column`
    holds_when_on: Flags
    big_m: Floats
    cuts: Ints  # rows that only tighten the relaxation

    def breaches(self, x: Floats, activity: Floats, rhs: Floats) -> tuple[Floats, Floats]:
        """Returns by how many MW the schedule would break each switch's rows, were it off and were it on."""
        value = x[self.column][self.switch]
        lifted = self.big_m * np.where(self.holds_when_on, 1 - value, value)
        excess = activity[self.row] - rhs[self.row] + lifted
        worst = np.zeros((2, len(self.column)))
        np.maximum.at(worst, (self.holds_when_on.astype(np.int64), self.switch), excess)
        worst[worst <= TOLERANCE_MW] = 0
        return worst[0], worst[1]


@dataclass(frozen=True)
class Program:
    matrix: csr_array
    vectors: Vectors
    # Keys name the same column or row in every period, so that one period can start from another's basis.
    column_key: Ints
    row_key: Ints
    # What is lazy stays out of the solver until it matters. A lazy column waits at one of its bounds.
    lazy_column: Flags
    waits_at_upper: Flags
    lazy_row: Flags
    follows_previous: Flags  # this column is the next step of the same curve as the one before it
    preference: Floats  # a second cost, which chooses among schedules that the rules rank alike
    switches: Switches

    def whole(self) -> "Program":
        """Returns the same program with nothing lazy."""
        return replace(
            self, lazy_column=np.zeros_like(self.lazy_column), lazy_row=np.zeros_like(self.lazy_row)
        )

    @cached_property
    def by_column(self) -> csc_array:
        return self.matrix.tocsc()

    @cached_property
    def transposed(self) -> csr_array:
        return self.by_column.T
