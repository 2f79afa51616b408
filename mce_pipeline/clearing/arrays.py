"""Tables as columns of NumPy arrays, which a period can slice in microseconds."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = NDArray[np.object_]


@dataclass(frozen=True)
class Rows:
    """Equally long arrays. A missing number is NaN, and a missing index is -1."""

    id: Ints  # the same in every period of a day

    @classmethod
    def of(cls, frame: pl.DataFrame, **given: NDArray[Any]) -> Self:
        """Takes each field from the frame's column of that name, unless it is given."""
        names = [field.name for field in fields(cls) if field.name not in given]
        columns = {name: frame[name].to_numpy() for name in names}
        return cls(**columns, **given)

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, which: Ints | Flags | slice) -> Self:
        return type(self)(**{name: column[which] for name, column in vars(self).items()})


@dataclass(frozen=True)
class Members(Rows):
    """The members of one of the rules' sets, over which a variable or a constraint is written."""

    name: Names


@dataclass(frozen=True)
class ClassMembers(Members):
    """Members that each belong to a reserve class."""

    reserve_class: Ints


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(group, weights=values, minlength=size).astype(np.float64, copy=False)


def dot(a: Floats, b: Floats) -> float:
    """The dot product, without BLAS, whose threads would spin on the other cores between calls."""
    return float((a * b).sum())


def ranks_within(counts: Ints) -> Ints:
    """Numbers the members of groups of these sizes, each group from 0: [2, 3] gives [0, 1, 0, 1, 2]."""
    starts = np.cumsum(counts) - counts
    return np.arange(counts.sum(), dtype=np.int64) - np.repeat(starts, counts)


def flags_at(index: Ints, size: int) -> Flags:
    flags = np.zeros(size, dtype=bool)
    flags[index] = True
    return flags


def scatter(values: Floats, index: Ints, size: int, otherwise: float = np.nan) -> Floats:
    spread = np.full(size, otherwise)
    spread[index] = values
    return spread
