"""Linear expressions that know their value in the schedule, and what each variable adds to it.

So a constraint is written once, and serves both to test the schedule and to test the prices.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mce_pipeline.audit.grid import NOWHERE, Array, summed, taken, total


class _Link(NamedTuple):
    """An expression is `factor` times its operand, spread, summed or picked along the elements."""

    operand: "Expression"
    factor: Array | float = 1.0
    summed_into: Array | None = None
    taken_from: Array | None = None

    @property
    def finite_factor(self) -> Array:
        """The factor, with 0 where it is NaN or infinite. That is only in rows that do not apply."""
        return np.where(np.isfinite(self.factor), self.factor, 0.0)

    def back(self, weight: Array) -> Array:
        """Turns a weight on the expression's cells into one on the operand's."""
        shape = self.operand.value.shape
        if self.summed_into is not None:
            return taken(weight, self.summed_into)
        if self.taken_from is not None:
            return summed(weight, self.taken_from, shape[1])
        weight = weight * self.finite_factor
        spread = tuple(axis for axis in range(3) if shape[axis] == 1 and weight.shape[axis] != 1)
        if spread:
            weight = weight.sum(axis=spread, keepdims=True)
        return weight if weight.shape == shape else np.broadcast_to(weight, shape)

    def matrix(self, cells: Array) -> csr_array:
        """Returns what `back` does as a matrix, from the expression's `cells` to the operand's."""
        size = cells.size
        sources = self.operand.cells
        if self.summed_into is not None:
            cells = taken(cells + 1, self.summed_into) - 1
        if self.taken_from is not None:
            sources = taken(sources + 1, self.taken_from) - 1
        cells, sources, factor = np.broadcast_arrays(cells, sources, self.finite_factor)
        linked = (cells != NOWHERE) & (sources != NOWHERE)
        entries = (factor[linked], (cells[linked], sources[linked]))
        return csr_array(entries, shape=(size, self.operand.value.size))


class Expression:
    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(self, value: Array, *links: _Link) -> None:
        self.value = value
        self._links = links

    @property
    def cells(self) -> Array:
        return np.arange(self.value.size).reshape(self.value.shape)

    def gradient(self, weight: Array) -> Iterator[tuple["Variable", Array]]:
        """Yields what one more MW of each variable adds to the sum of `weight` x this expression."""
        if isinstance(self, Variable):
            yield self, weight
        for link in self._links:
            onward = link.back(weight)
            if onward.any():
                yield from link.operand.gradient(onward)

    def coefficients(self, rows: csr_array) -> Iterator[tuple["Variable", csr_array]]:
        """Yields the gradients of many weights at once. `rows` has a column for each cell."""
        if isinstance(self, Variable):
            yield self, rows
        for link in self._links:
            yield from link.operand.coefficients(rows @ link.matrix(self.cells))

    def __add__(self, other: "Expression | Array | float") -> "Expression":
        if isinstance(other, Expression):
            return Expression(self.value + other.value, _Link(self), _Link(other))
        return Expression(self.value + other, _Link(self))

    def __mul__(self, factor: Array | float) -> "Expression":
        return Expression(self.value * factor, _Link(self, factor))

    def __sub__(self, other: "Expression | Array | float") -> "Expression":
        return self + other * -1.0

    def __rsub__(self, other: Array | float) -> "Expression":
        return self * -1.0 + other

    def __radd__(self, other: Array | float) -> "Expression":
        return self + other

    def __rmul__(self, factor: Array | float) -> "Expression":
        return self * factor

    def total(self) -> "Expression":
        return Expression(total(self.value), _Link(self))

    def over_classes(self) -> "Expression":
        return Expression(self.value.sum(axis=2, keepdims=True), _Link(self))

    def summed(self, index: Array, size: int) -> "Expression":
        return Expression(summed(self.value, index, size), _Link(self, summed_into=index))

    def taken(self, index: Array) -> "Expression":
        return Expression(taken(self.value, index), _Link(self, taken_from=index))


class Variable(Expression):
    """An expression that is made of no other."""
