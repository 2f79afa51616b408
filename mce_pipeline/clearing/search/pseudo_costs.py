"""What branching on each switch has cost before, so that the weightiest switch is branched on first.

A switch that hardly matters, if it is taken first, doubles the work on every switch after it.
"""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.tolerances import SAME_COST

_UNTRIED = 1e3  # $/MWh: dear enough for each switch to be tried early once


class PseudoCosts:
    """By a switch's key and setting: the rise in cost for each MW of breach that the setting mends."""

    def __init__(self, earlier: "PseudoCosts | None" = None) -> None:
        self._price: dict[tuple[int, int], float] = dict(earlier._price) if earlier else {}

    def note(self, key: int, setting: int, breach_mw: float, rise: float, *, or_more: bool = False) -> None:
        """Records a rise. With `or_more` it is only a lower bound, and leaves a higher record standing."""
        known = self._price.get((key, setting), 0.0) if or_more else 0.0
        self._price[key, setting] = max(rise / breach_mw, known)

    def rise(self, key: int, setting: int, breach_mw: float) -> float:
        """The rise in cost to expect from giving the switch this setting."""
        return SAME_COST + breach_mw * self._price.get((key, setting), _UNTRIED)

    def weightiest(self, keys: Ints, off_mw: Floats, on_mw: Floats) -> int:
        """The broken switch that should matter most."""

        def weight(switch: int) -> float:
            off = self.rise(keys[switch], 0, off_mw[switch])
            on = self.rise(keys[switch], 1, on_mw[switch])
            return min(off, on) ** 2 * max(off, on)

        broken: list[int] = np.flatnonzero(np.minimum(off_mw, on_mw)).tolist()
        return max(broken, key=weight)
