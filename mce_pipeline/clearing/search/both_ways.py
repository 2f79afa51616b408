"""Finds the batteries that charge and discharge at once, so that ties can be broken against it.

Not to do both is no linear condition. But a battery that does both for nothing could do less of each, so it
does only one in the equally cheap schedule in which it charges least.
"""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints, sum_by
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


def both_ways_mw(model: Model, x: Floats) -> Floats:
    """Returns, by facility, the lesser of its charge and its discharge."""
    period = model.period
    sold_mw = x[model.generation.blocks.column]
    discharge_mw = sum_by(period.energy.blocks.owner, sold_mw, period.facility_count)
    lesser_mw = np.minimum(model.charging.by_facility.at(x), discharge_mw)
    return np.where(lesser_mw > TOLERANCE_MW, lesser_mw, 0.0)


def charging_to_spare(model: Model, x: Floats) -> Ints:
    """Returns the columns of the charging blocks of each battery that does both.

    Every charging block that ties with one of those comes too, so that D.20A still shares among them.
    """
    blocks = model.period.charging.blocks
    if not len(blocks):
        return np.zeros(0, np.int64)
    of_those = both_ways_mw(model, x)[blocks.owner] > 0
    return model.charging.blocks.column[np.isin(blocks.price, blocks.price[of_those])]
