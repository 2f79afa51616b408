"""Linear expressions that know their value in the schedule, and what each variable adds to it.

So a constraint is written once, and serves both to test the schedule and to test the prices.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mce_pipeline.studies.audit.grid import NOWHERE, Array, summed, taken, total


class _Link(NamedTuple):
    """Each `cell` of an expression holds `factor` times the matching `source` cell of its operand."""

    operand: "Expression"
    cell: Array
    source: Array
    factor: Array | float = 1.0

    def flat(self) -> tuple[Array, Array, Array]:
        # A factor is NaN or infinite only in rows that do not apply.
        factor = np.where(np.isfinite(self.factor), self.factor, 0.0)
        cell, source, factor = np.broadcast_arrays(self.cell, self.source, factor)
        linked = (cell != NOWHERE) & (source != NOWHERE)
        return cell[linked], source[linked], factor[linked]


class Expression:
    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(self, value: Array, links: Callable[[Array], Iterable[_Link]]) -> None:
        """`links` is given this expression's cell numbers, and is called only if they are needed."""
        self.value, self._links = value, links

    @property
    def cells(self) -> Array:
        return np.arange(self.value.size).reshape(self.value.shape)

    def gradient(self, weight: Array) -> Iterator[tuple["Variable", Array]]:
        """What one more MW of each variable adds to the sum of `weight` x this expression."""
        if isinstance(self, Variable):
            yield self, weight
        for link in self._links(self.cells):
            (cell, source, factor), value = link.flat(), link.operand.value
            onward = np.bincount(source, weight.ravel()[cell] * factor, value.size)
            if onward.any():
                yield from link.operand.gradient(onward.reshape(value.shape))

    def coefficients(self, rows: csr_array) -> Iterator[tuple["Variable", csr_array]]:
        """The same for many weights at once: `rows` has a column for each cell."""
        if isinstance(self, Variable):
            yield self, rows
        for link in self._links(self.cells):
            cell, source, factor = link.flat()
            step = csr_array((factor, (cell, source)), shape=(self.value.size, link.operand.value.size))
            yield from link.operand.coefficients(rows @ step)

    def __add__(self, other: "Expression | Array | float") -> "Expression":
        operands = [each for each in (self, other) if isinstance(each, Expression)]
        value = self.value + (other.value if isinstance(other, Expression) else other)
        return Expression(value, lambda cells: [_Link(each, cells, each.cells) for each in operands])

    def __mul__(self, factor: Array | float) -> "Expression":
        return Expression(self.value * factor, lambda cells: [_Link(self, cells, self.cells, factor)])

    def __sub__(self, other: "Expression | Array | float") -> "Expression":
        return self + other * -1.0

    def __rsub__(self, other: Array | float) -> "Expression":
        return self * -1.0 + other

    def __radd__(self, other: Array | float) -> "Expression":
        return self + other

    def __rmul__(self, factor: Array | float) -> "Expression":
        return self * factor

    def total(self) -> "Expression":
        return Expression(total(self.value), lambda cells: [_Link(self, cells, self.cells)])

    def summed(self, index: Array, size: int) -> "Expression":
        value = summed(self.value, index, size)
        return Expression(value, lambda cells: [_Link(self, taken(cells + 1, index) - 1, self.cells)])

    def taken(self, index: Array) -> "Expression":
        value = taken(self.value, index)
        return Expression(value, lambda cells: [_Link(self, cells, taken(self.cells + 1, index) - 1)])


class Variable(Expression):
    def __init__(self, value: Array) -> None:
        super().__init__(value, lambda _: [])
