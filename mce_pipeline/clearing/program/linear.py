"""Vectors of linear expressions, so that a family of constraints is written as the rules print it."""

from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, ranks_within, sum_by

Constant = float | Floats


class Linear:
    """Element i is constant[i] plus the sum of coefficient * x[column] over the terms whose row is i."""

    __slots__ = ("coefficient", "column", "constant", "row")
    __array_ufunc__ = None  # makes `array * linear` come here

    def __init__(self, row: Ints, column: Ints, coefficient: Floats, constant: Floats) -> None:
        self.row = row
        self.column = column
        self.coefficient = coefficient
        self.constant = constant

    @staticmethod
    def zeros(size: int) -> "Linear":
        return Linear(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(size))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Linear | Constant") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.row, self.column, self.coefficient, self.constant + other)
        if len(other.constant) != len(self.constant):
            raise ValueError(f"cannot add {len(other)} expressions to {len(self)}")
        return Linear(
            np.concatenate((self.row, other.row)),
            np.concatenate((self.column, other.column)),
            np.concatenate((self.coefficient, other.coefficient)),
            self.constant + other.constant,
        )

    def __mul__(self, factor: Constant) -> "Linear":
        by_term = factor[self.row] if isinstance(factor, np.ndarray) else factor
        return Linear(self.row, self.column, self.coefficient * by_term, self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Linear":
        return Linear(self.row, self.column, -self.coefficient, -self.constant)

    def __sub__(self, other: "Linear | Constant") -> "Linear":
        return self + -other

    def __rsub__(self, other: Constant) -> "Linear":
        return -self + other

    def __getitem__(self, which: Ints | Flags) -> "Linear":
        """Returns the chosen elements, with their terms in that order. An index may repeat."""
        index = which.nonzero()[0] if which.dtype == bool else which
        place = np.zeros(len(self.constant), np.int64)
        place[index] = np.arange(1, len(index) + 1)
        if np.count_nonzero(place) == len(index):  # none repeats, so only the chosen terms are sorted
            row = place[self.row]
            terms = row.nonzero()[0]
            terms = terms[row[terms].argsort(kind="stable")]
            return Linear(row[terms] - 1, self.column[terms], self.coefficient[terms], self.constant[index])
        return self._with_repeats(index.astype(np.int64, copy=False))

    def _with_repeats(self, index: Ints) -> "Linear":
        counts = np.bincount(self.row, minlength=len(self))
        taken = counts[index]
        first = np.repeat((np.cumsum(counts) - counts)[index], taken)
        terms = np.argsort(self.row, kind="stable")[first + ranks_within(taken)]
        row = np.repeat(np.arange(len(index)), taken)
        return Linear(row, self.column[terms], self.coefficient[terms], self.constant[index])

    def sum_by(self, group: Ints, size: int) -> "Linear":
        """Sums by group: element g is the sum of the elements whose group is g."""
        return Linear(group[self.row], self.column, self.coefficient, sum_by(group, self.constant, size))

    def sum(self) -> "Linear":
        return self.sum_by(np.zeros(len(self), np.int64), 1)

    def repeat(self, size: int) -> "Linear":
        """Repeats a single expression, once for each member of a set."""
        return self[np.zeros(size, np.int64)]

    def at(self, x: Floats) -> Floats:
        return sum_by(self.row, self.coefficient * x[self.column], len(self)) + self.constant

    def __le__(self, other: "Linear | Constant") -> "Relation":
        return Relation(self - other, equal=False)

    def __ge__(self, other: "Linear | Constant") -> "Relation":
        return Relation(-self + other, equal=False, turned=True)

    def equals(self, other: "Linear | Constant") -> "Relation":
        return Relation(self - other, equal=True)


class Relation(NamedTuple):
    """excess <= 0, or excess == 0."""

    excess: Linear
    equal: bool
    turned: bool = False  # the rules print it with the other sign, as they do any >=
