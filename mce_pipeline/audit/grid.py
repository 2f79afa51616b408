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
        if frame.height > _MANY_ROWS:
            frame = frame.unique(columns)
        return cls(columns, _keys(frame, columns))

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, frame: pl.DataFrame, *columns: str) -> Array:
        """Returns the position of each row, or NOWHERE."""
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
        """Returns each key's position on an axis whose columns are among this one's."""
        parts = [self.columns.index(column) for column in other.columns]
        return other.positions(tuple(key[part] for part in parts) for key in self.keys)

    def label(self, position: SupportsIndex) -> str:
        words = []
        for column, value in zip(self.columns, self.keys[position], strict=True):
            if value is not None:
                words.append(f"block {value}" if column == "block" else str(value))
        return " ".join(words)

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
        self.frame = frame
        self.over = over
        self.shape = (len(periods), len(over), len(classes))
        period = periods.find(frame)
        element = over.find(frame, by) if by else over.find(frame)
        reserve_class = classes.find(frame)
        self._known = (period != NOWHERE) & (element != NOWHERE) & (reserve_class != NOWHERE)
        cell = (period * len(over) + element) * len(classes) + reserve_class
        self._cell = cell[self._known]
        self.strays = int((~self._known).sum())
        self.count = np.bincount(self._cell, minlength=np.prod(self.shape)).reshape(self.shape)
        self.present = self.count > 0

    def numbers(self, column: str, otherwise: float | Array = np.nan) -> Array:
        """Returns a column, with `otherwise` for an empty value and for a row that is not there."""
        values = self._laid(self.frame.get_column(column).to_numpy(), np.nan, float)
        return np.where(np.isnan(values), otherwise, values)

    def stated(self, column: str) -> Array:
        """Returns a column, with 0 for a missing row. An empty value stays NaN, which no check lets pass."""
        return np.where(self.present, self.numbers(column), 0.0)

    def totals(self, column: str) -> Array:
        """Sums a column over the rows that share a cell."""
        values = self.frame.get_column(column).to_numpy()[self._known]
        return np.bincount(self._cell, values, self.count.size).reshape(self.shape).astype(float)

    def texts(self, column: str) -> Array:
        return self._laid(np.array(self.frame.get_column(column).to_list(), dtype=object), None, object)

    def holds(self, column: str, *values: str) -> Array:
        """Returns where the column holds one of the values."""
        found = [value in values for value in self.frame.get_column(column).to_list()]
        return self._laid(np.array(found, dtype=bool), False, bool)

    def refers(self, column: str, axis: Axis) -> Array:
        """Returns the position on `axis` of what the column names, or NOWHERE."""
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
    """Returns, for each entry of `index`, the value of the element that it names. NOWHERE gives 0."""
    periods, _, classes = values.shape
    nothing = np.zeros((periods, 1, classes), values.dtype)
    padded = np.concatenate([values, nothing], axis=1)  # NOWHERE indexes the last element
    if index.ndim == 1:
        return padded[:, index]
    return np.take_along_axis(padded, index, axis=1)


def total(values: Array) -> Array:
    """Sums over the elements."""
    sums: Array = values.sum(axis=1, keepdims=True)
    return sums


def _spread(index: Array) -> Array:
    return index[None, :, None] if index.ndim == 1 else index
