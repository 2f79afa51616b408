"""Turns a MATPOWER cost function into blocks whose prices never fall."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mce_pipeline.importers.matpower.case import Row

# The values of the column MODEL.
_PIECEWISE = 1
_POLYNOMIAL = 2

_DECIMALS = 8


class Block(NamedTuple):
    price: float
    quantity_mw: float


@dataclass(frozen=True)
class CostCurve:
    """A convex, piecewise-linear cost in $/h."""

    mw: list[float]
    cost: list[float]
    curved: bool  # a polynomial was cut into blocks
    overstated: float  # the most by which those blocks overstate it
    understated: float  # the most that was cut off to make it convex

    def at(self, mw: float) -> float:
        return float(np.interp(mw, self.mw, self.cost))

    def blocks(self, low_mw: float, high_mw: float) -> list[Block]:
        """Returns the blocks from one output up to another."""
        blocks = []
        for (x0, y0), (x1, y1) in itertools.pairwise(zip(self.mw, self.cost, strict=True)):
            width_mw = round(min(x1, high_mw) - max(x0, low_mw), _DECIMALS)
            if width_mw > 0:
                slope = (y1 - y0) / (x1 - x0)
                blocks.append(Block(round(slope, _DECIMALS), width_mw))
        return blocks


def cost_curve(row: Row, pmin: float, pmax: float, blocks: int) -> CostCurve:
    """Reads a row of gencost as a curve from `pmin` to `pmax`. A curved cost is cut into `blocks`."""
    if row["MODEL"] == _POLYNOMIAL:
        polynomial = np.polynomial.Polynomial(_values(row, 1)[::-1] or [0.0]).trim()
        curved = polynomial.degree() > 1 and pmax > pmin
        mw = np.unique(np.linspace(pmin, pmax, blocks + 1 if curved else 2))
        middles = (mw[1:] + mw[:-1]) / 2
        gap = np.interp(middles, mw, polynomial(mw)) - polynomial(middles)
        return _convex(mw.tolist(), polynomial(mw).tolist(), curved, float(gap.max(initial=0)))
    if row["MODEL"] != _PIECEWISE:
        raise row.fault("MODEL", f"{row['MODEL']:g} is neither 1 (piecewise linear) nor 2 (polynomial)")
    values = _values(row, 2)
    xs = values[::2]
    ys = values[1::2]
    if len(xs) < 2 or any(later <= earlier for earlier, later in itertools.pairwise(xs)):
        raise row.fault("COST", f"a piecewise cost needs two or more outputs that rise, not {xs}")
    points = sorted({pmin, pmax, *(x for x in xs if pmin < x < pmax)})
    return _convex(points, list(map(_extended(xs, ys), points)), curved=False, overstated=0.0)


def _values(row: Row, per_term: int) -> list[float]:
    terms = row["NCOST"]
    values = row.rest()
    if terms < 0 or not terms.is_integer() or len(values) < terms * per_term:
        raise row.fault("NCOST", f"{terms:g} does not fit the {len(values)} values that follow")
    return values[: int(terms) * per_term]


def _extended(xs: list[float], ys: list[float]) -> Callable[[float], float]:
    """The line through the points, its first and last segments running on, as in MATPOWER."""

    def cost(mw: float) -> float:
        i = int(np.clip(np.searchsorted(xs, mw), 1, len(xs) - 1))
        return ys[i - 1] + (mw - xs[i - 1]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])

    return cost


def _convex(mw: list[float], cost: list[float], curved: bool, overstated: float) -> CostCurve:
    """Returns the lower hull of the points, since an offer whose prices fall would be rejected."""
    xs: list[float] = []
    ys: list[float] = []
    for x, y in zip(mw, cost, strict=True):
        while len(xs) > 1 and (y - ys[-1]) / (x - xs[-1]) <= (ys[-1] - ys[-2]) / (xs[-1] - xs[-2]):
            del xs[-1], ys[-1]
        xs.append(x)
        ys.append(y)
    return CostCurve(xs, ys, curved, overstated, float(np.max(cost - np.interp(mw, xs, ys))))
