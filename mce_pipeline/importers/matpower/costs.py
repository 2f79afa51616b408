"""Turns a MATPOWER cost function into blocks whose prices never fall."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mce_pipeline.importers.matpower.case import Row

_PIECEWISE, _POLYNOMIAL = 1, 2
_DECIMALS = 8

Block = tuple[float, float]  # price, quantity_mw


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
        """From one output up to another."""
        blocks = []
        for (x0, y0), (x1, y1) in itertools.pairwise(zip(self.mw, self.cost, strict=True)):
            if (width := round(min(x1, high_mw) - max(x0, low_mw), _DECIMALS)) > 0:
                blocks.append((round((y1 - y0) / (x1 - x0), _DECIMALS), width))
        return blocks


def cost_curve(row: Row, pmin: float, pmax: float, blocks: int) -> CostCurve:
    """A curved cost is cut into `blocks`."""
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
    xs, ys = values[::2], values[1::2]
    if len(xs) < 2 or any(later <= earlier for earlier, later in itertools.pairwise(xs)):
        raise row.fault("COST", f"a piecewise cost needs two or more outputs that rise, not {xs}")
    points = sorted({pmin, pmax, *(x for x in xs if pmin < x < pmax)})
    return _convex(points, list(map(_extended(xs, ys), points)), curved=False, overstated=0.0)


def _values(row: Row, per_term: int) -> list[float]:
    terms, values = row["NCOST"], row.rest()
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
    """The lower hull: an offer whose prices fall would be rejected."""
    xs: list[float] = []
    ys: list[float] = []
    for x, y in zip(mw, cost, strict=True):
        while len(xs) > 1 and (y - ys[-1]) / (x - xs[-1]) <= (ys[-1] - ys[-2]) / (xs[-1] - xs[-2]):
            del xs[-1], ys[-1]
        xs.append(x)
        ys.append(y)
    return CostCurve(xs, ys, curved, overstated, float(np.max(cost - np.interp(mw, xs, ys))))
