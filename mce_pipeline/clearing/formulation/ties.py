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
        """Returns D.20A.4 without its factor: the sum over pairs of the difference in the parts scheduled."""
        part = x[self.column] / self.size_mw
        counts = np.bincount(self.tie)
        ascending = part[np.lexsort((part, self.tie))]
        # A part is added once for each block below it, and taken away once for each above.
        times = 2 * ranks_within(counts) + 1 - counts[self.tie]
        return float(ascending @ times)

    def slope(self, x: Floats) -> Floats:
        """Returns a subgradient of the penalty, by block."""
        part = (x[self.column] / self.size_mw).round(9)
        rank = 2.0 * self.tie + part  # parts lie between 0 and 1, so ties do not mix
        ranked = np.sort(rank)
        counts = np.bincount(self.tie)
        first = (np.cumsum(counts) - counts)[self.tie]
        after = np.cumsum(counts)[self.tie]
        below = np.searchsorted(ranked, rank) - first
        above = after - np.searchsorted(ranked, rank, "right")
        return np.asarray((below - above) / self.size_mw)

    def are_even(self, x: Floats, movable: Flags, within: float) -> bool:
        """Whether every tie that has a block that can move is shared evenly."""
        ties_with_next = np.diff(self.tie) == 0
        tie_can_move = np.isin(self.tie[:-1], self.tie[movable])
        first = np.flatnonzero(ties_with_next & tie_can_move)
        part = x[self.column] / self.size_mw
        return bool(np.abs(part[first] - part[first + 1]).sum() <= within)


def find_ties(services: list[tuple[Stack, Linear]]) -> Ties:
    """Finds the blocks above 0 MW that are of the same service and class, and have the same price."""
    stacks = [stack for stack, _ in services]
    column = np.concatenate([variable.column for _, variable in services])
    size_mw = np.concatenate([stack.blocks.quantity_mw for stack in stacks])
    price = np.concatenate([stack.blocks.price for stack in stacks])
    facility = np.concatenate([stack.offers.facility[stack.offer_of_block] for stack in stacks])
    reserve_class = np.concatenate([stack.offers.reserve_class[stack.offer_of_block] for stack in stacks])
    service = np.repeat(np.arange(len(stacks)), [len(stack.blocks) for stack in stacks])
    market = reserve_class * len(stacks) + service

    order = np.lexsort((price, market))
    order = order[size_mw[order] > 0]
    new = np.ones(len(order), dtype=bool)
    new[1:] = (np.diff(market[order]) != 0) | (np.diff(price[order]) != 0)
    tie = np.cumsum(new) - 1
    shared = np.bincount(tie)[tie] > 1
    order = order[shared]
    return Ties(column[order], size_mw[order], facility[order], tie[shared])
