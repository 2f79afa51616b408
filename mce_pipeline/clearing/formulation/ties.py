"""D.20A: tied blocks, and the penalty for sharing them unevenly.

At TieBreakingPenaltyFactor the penalty is below the solvers' tolerances. So it is not in the objective:
`search.tie_breaking` minimises it exactly, among the optimal schedules that lose the least.
"""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, ranks_within
from mce_pipeline.clearing.preprocessing.submissions import Stack
from mce_pipeline.clearing.program.linear import Linear


@dataclass(frozen=True)
class Ties:
    """The blocks that tie with another, sorted by tie."""

    column: Ints
    size_mw: Floats
    facility: Ints
    tie: Ints

    def __getitem__(self, which: Flags) -> "Ties":
        return Ties(self.column[which], self.size_mw[which], self.facility[which], self.tie[which])

    def penalty(self, x: Floats) -> float:
        """D.20A.4 without its factor: the sum over pairs of the difference between the parts scheduled."""
        part = x[self.column] / self.size_mw
        counts = np.bincount(self.tie)
        return float(part[np.lexsort((part, self.tie))] @ (2 * ranks_within(counts) + 1 - counts[self.tie]))

    def slope(self, x: Floats) -> Floats:
        """A subgradient of the penalty, by block."""
        part = (x[self.column] / self.size_mw).round(9)
        rank = 2.0 * self.tie + part  # parts lie between 0 and 1, so ties do not mix
        ranked, counts = np.sort(rank), np.bincount(self.tie)
        first, after = (np.cumsum(counts) - counts)[self.tie], np.cumsum(counts)[self.tie]
        below, above = np.searchsorted(ranked, rank) - first, after - np.searchsorted(ranked, rank, "right")
        return np.asarray((below - above) / self.size_mw)

    def are_even(self, x: Floats, movable: Flags, within: float) -> bool:
        """Whether every tie that has a block that can move is shared evenly."""
        first = np.flatnonzero((np.diff(self.tie) == 0) & np.isin(self.tie[:-1], self.tie[movable]))
        part = x[self.column] / self.size_mw
        return bool(np.abs(part[first] - part[first + 1]).sum() <= within)


def find_ties(services: list[tuple[Stack, Linear]]) -> Ties:
    """Blocks tie when they are of the same service and class, have the same price, and are above 0 MW."""
    parts = []
    for number, (stack, variable) in enumerate(services):
        offer, blocks = stack.offer_of_block, stack.blocks
        market = stack.offers.reserve_class[offer] * len(services) + number
        parts.append(
            (variable.column, blocks.quantity_mw, stack.offers.facility[offer], market, blocks.price)
        )
    column, size_mw, facility, market, price = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.lexsort((price, market))
    order = order[size_mw[order] > 0]
    new = np.ones(len(order), dtype=bool)
    new[1:] = (np.diff(market[order]) != 0) | (np.diff(price[order]) != 0)
    tie = np.cumsum(new) - 1
    shared = np.bincount(tie)[tie] > 1
    order = order[shared]
    return Ties(column[order], size_mw[order], facility[order], tie[shared])
