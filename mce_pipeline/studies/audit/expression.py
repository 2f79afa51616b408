"""Linear expressions that know their value in the schedule, and what each variable adds to it.

So a constraint is written once, and serves both to test the schedule and to test the prices.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mce_pipeline.studies.audit.grid import Array, summed, taken, total

Parts = Iterator[tuple["Variable", Array]]


class Expression:
    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(self, value: Array, back: Callable[[Array], Parts]) -> None:
        self.value, self._back = value, back

    def gradient(self, weight: Array) -> Parts:
        """What one more MW of each variable adds to the sum of `weight` x this expression."""
        spread = tuple(axis for axis in range(3) if self.value.shape[axis] == 1 != weight.shape[axis])
        return self._back(np.broadcast_to(weight.sum(axis=spread, keepdims=True), self.value.shape))

    def __add__(self, other: "Expression | Array | float") -> "Expression":
        if not isinstance(other, Expression):
            return Expression(self.value + other, self.gradient)

        def back(weight: Array) -> Parts:
            yield from self.gradient(weight)
            yield from other.gradient(weight)

        return Expression(self.value + other.value, back)

    def __mul__(self, factor: Array | float) -> "Expression":
        # A factor is NaN only in rows that do not apply, and those have no weight.
        return Expression(self.value * factor, lambda w: self.gradient(np.where(w == 0, 0.0, w * factor)))

    def __sub__(self, other: "Expression | Array | float") -> "Expression":
        return self + other * -1.0

    def __rsub__(self, other: Array | float) -> "Expression":
        return self * -1.0 + other

    def __radd__(self, other: Array | float) -> "Expression":
        return self + other

    def __rmul__(self, factor: Array | float) -> "Expression":
        return self * factor

    def total(self) -> "Expression":
        return Expression(total(self.value), self.gradient)

    def summed(self, index: Array, size: int) -> "Expression":
        return Expression(summed(self.value, index, size), lambda w: self.gradient(taken(w, index)))

    def taken(self, index: Array) -> "Expression":
        size = self.value.shape[1]
        return Expression(taken(self.value, index), lambda w: self.gradient(summed(w, index, size)))


class Variable(Expression):
    def __init__(self, value: Array) -> None:
        super().__init__(value, lambda weight: iter([(self, weight)]))
