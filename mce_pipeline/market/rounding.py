"""Rounding for publication: half up, which for a negative figure means away from zero."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

# A solver returns 52.045 as 52.044999999. Anything this close below a half is taken to be the half.
_ABSOLUTE_NOISE = 1e-8
_RELATIVE_NOISE = 1e-14


def half_up(values: pl.Series, decimals: int) -> pl.Series:
    """Rounds to the float nearest each decimal, and never to -0.0."""
    numbers = values.to_numpy().astype(float, copy=False)
    scale = 10**decimals
    steps = np.floor((np.abs(numbers) * (1 + _RELATIVE_NOISE) + _ABSOLUTE_NOISE) * scale + 0.5)
    return figures(values.name, np.copysign(steps, numbers) / scale)


def figures(name: str, values: NDArray[np.float64]) -> pl.Series:
    """Makes a series in which NaN is empty and -0.0 is 0.0.

    Polars is slow to look for NaN, so it is asked only if there is one.
    """
    return pl.Series(name, values + 0.0, nan_to_null=bool(np.isnan(values).any()))


def cents(prices: pl.Series) -> pl.Series:
    """Returns prices as published, in whole cents, for exact sums and comparisons."""
    return (half_up(prices, 2) * 100).round().cast(pl.Int64)
