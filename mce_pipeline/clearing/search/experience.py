"""What branching on each switch has cost before, so that the weightiest switch is branched on first.

A switch that hardly matters, if it is taken first, doubles the work on every switch after it.
"""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.tolerances import SAME_COST

_UNTRIED = 1e3  # $/MWh: dear enough for each switch to be tried early once


class Experience:
    def __init__(self) -> None:
        self._price: dict[tuple[int, int], float] = {}  # by key and setting: the rise for each MW of breach

    def note(self, key: int, setting: int, breach_mw: float, rise: float) -> None:
        self._price[key, setting] = max(rise, 0.0) / breach_mw

    def weightiest(self, keys: Ints, off_mw: Floats, on_mw: Floats) -> tuple[int, tuple[float, float]]:
        """The broken switch that should matter most, and the rise in cost to expect with it off and on."""
        broken = np.flatnonzero(np.minimum(off_mw, on_mw))
        off, on = (
            SAME_COST
            + mw[broken] * [self._price.get((key, setting), _UNTRIED) for key in keys[broken].tolist()]
            for setting, mw in enumerate((off_mw, on_mw))
        )
        best = int((np.minimum(off, on) ** 2 * np.maximum(off, on)).argmax())
        return int(broken[best]), (float(off[best]), float(on[best]))
