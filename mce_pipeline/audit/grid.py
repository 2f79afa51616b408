"""Tables as arrays of one shape: (period, element, reserve class), with length 1 where one does not apply."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any, SupportsIndex

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[Any]
Key = tuple[Any, ...]
NOWHERE = -1
_MANY_ROWS = 2000  # above this, a Polars query is quicker than a Python loop


class Axis:
    """Distinct keys in order of name, with the columns in which tables give them."""

    def __init__(self, columns: tuple[str, ...], keys: Iterable[Key]) -> None:
        self.columns = columns
        self.keys = sorted(set(keys), key=lambda key: [(part is not None, part) for part in key])
        self.position = {key: n for n, key in enumerate(self.keys)}

    @classmethod
    def of(cls, frame: pl.DataFrame, *columns: str) -> "Axis":
        return cls(columns, _keys(frame.unique(columns) if frame.height > _MANY_ROWS else frame, columns))

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, frame: pl.DataFrame, *columns: str) -> Array:
        """The position of each row, or NOWHERE."""
        if not self.columns:
            return np.zeros(frame.height, np.int64)
        columns = columns or self.columns
        if frame.height <= _MANY_ROWS:
            return self.positions(_keys(frame, columns))
        wanted = frame.select(columns)
        known = pl.DataFrame(self.keys, wanted.schema, orient="row").with_row_index()
        found = wanted.join(known, on=columns, how="left", nulls_equal=True, maintain_order="left")
        return found["index"].cast(pl.Int64).fill_null(NOWHERE).to_numpy()

    def positions(self, keys: Iterable[Key]) -> Array:
        return np.fromiter(map(self.position.get, keys, repeat(NOWHERE)), np.int64)

    def within(self, other: "Axis") -> Array:
        """Each key's position on an axis whose columns are among this one's."""
        parts = [self.columns.index(column) for column in other.columns]
        return other.positions(tuple(key[part] for part in parts) for key in self.keys)

    def label(self, position: SupportsIndex) -> str:
        parts = zip(self.columns, self.keys[position], strict=True)
        return " ".join(f"block {v}" if name == "block" else str(v) for name, v in parts if v is not None)

    @property
    def names(self) -> Array:
        return np.array([key[0] for key in self.keys], dtype=object)


SYSTEM = Axis((), [()])


def _keys(frame: pl.DataFrame, columns: tuple[str, ...]) -> Iterable[Key]:
    return zip(*(frame.get_column(column).to_list() for column in columns), strict=True)


class Sheet:
    """A frame laid out on three axes. `by` names the element's column where it is not the axis's own."""

    def __init__(
        self, frame: pl.DataFrame, periods: Axis, over: Axis, classes: Axis = SYSTEM, by: str | None = None
    ) -> None:
        self.frame, self.over = frame, over
        self.shape = (len(periods), len(over), len(classes))
        p, c = periods.find(frame), classes.find(frame)
        e = over.find(frame, by) if by else over.find(frame)
        self._known = (p >= 0) & (e >= 0) & (c >= 0)
        self._cell = ((p * len(over) + e) * len(classes) + c)[self._known]
        self.strays = int((~self._known).sum())
        self.count = np.bincount(self._cell, minlength=np.prod(self.shape)).reshape(self.shape)
        self.present = self.count > 0

    def numbers(self, column: str, otherwise: float | Array = np.nan) -> Array:
        """`otherwise` stands for an empty value and for a row that is not there."""
        values = self._laid(self.frame.get_column(column).to_numpy(), np.nan, float)
        return np.where(np.isnan(values), otherwise, values)

    def stated(self, column: str) -> Array:
        """0 for a row that is not there. An empty value stays NaN, which no check lets pass."""
        return np.where(self.present, self.numbers(column), 0.0)

    def totals(self, column: str) -> Array:
        values = self.frame.get_column(column).to_numpy()[self._known]
        return np.bincount(self._cell, values, self.count.size).reshape(self.shape).astype(float)

    def texts(self, column: str) -> Array:
        return self._laid(np.array(self.frame.get_column(column).to_list(), dtype=object), None, object)

    def holds(self, column: str, *values: str) -> Array:
        found = [value in values for value in self.frame.get_column(column).to_list()]
        return self._laid(np.array(found, dtype=bool), False, bool)

    def refers(self, column: str, axis: Axis) -> Array:
        return self._laid(axis.find(self.frame, column), NOWHERE, np.int64)

    def _laid(self, values: Array, blank: object, kind: type) -> Array:
        laid: Array = np.full(self.count.size, blank, dtype=kind)
        laid[self._cell] = values[self._known]
        return laid.reshape(self.shape)


def summed(values: Array, index: Array, size: int) -> Array:
    """Adds each element into the one that `index` names, in every period and class. NOWHERE is left out."""
    periods, _, classes = values.shape
    into = np.arange(periods)[:, None, None] * (size + 1) + _spread(index) + 1
    cell = np.broadcast_to(into * classes + np.arange(classes), values.shape)
    sums = np.bincount(cell.ravel(), values.ravel(), periods * (size + 1) * classes)
    return sums.reshape(periods, size + 1, classes)[:, 1:].astype(float)


def taken(values: Array, index: Array) -> Array:
    """For each entry of `index`, the value of the element that it names. NOWHERE gives 0."""
    padded = np.concatenate([values, np.zeros((len(values), 1, values.shape[2]), values.dtype)], axis=1)
    if index.ndim == 1:
        return padded[:, index]
    return np.take_along_axis(padded, index, axis=1)


def total(values: Array) -> Array:
    """The sum over the elements."""
    sums: Array = values.sum(axis=1, keepdims=True)
    return sums


def _spread(index: Array) -> Array:
    return index[None, :, None] if index.ndim == 1 else index
