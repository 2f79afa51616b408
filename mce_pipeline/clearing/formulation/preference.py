"""Our choice among schedules that D.14 and D.20A rank alike.

The rules leave these open. Settling them is what makes a schedule the same on both solvers, whatever was
solved before it. Each weight is a cost per MW, minimised only among the optimal schedules.
"""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.preprocessing.submissions import Blocks

LEAST_RISK = 1.0


def by_name(index: Ints) -> Floats:
    """Rises with the name, and unevenly, so that two different sets of members seldom weigh the same."""
    return np.log(2.0 + index.astype(np.float64))


def offered(blocks: Blocks) -> Floats:
    """No more than is needed, and from the facility first by name."""
    return 2 + by_name(blocks.owner) + 1e-4 * by_name(blocks.rank)


def bid(blocks: Blocks) -> Floats:
    """A bid that equals the price is served."""
    return offered(blocks) - 100


def breach(index: Ints) -> Floats:
    """Shortfalls and violations come last."""
    return 200 + by_name(index)


def uneven(index: Ints) -> Floats:
    """Between 1 and 2, with no pattern."""
    return 1 + np.modf(1e3 * by_name(index))[0]
