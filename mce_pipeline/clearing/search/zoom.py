"""Takes a vanishingly small step from an optimum, without guessing how small that is.

The program is zoomed in on its optimum: every bound that is not met is dropped, and every one that is met
moves to zero. A step of any size in that program is a vanishingly small step in the real one, and its duals
are the real one's for that step. Zooming in again gives a smaller step yet.
"""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.tolerances import SAME_PRICE, TOLERANCE_MW

_ROUNDING = SAME_PRICE / 1e5


@dataclass(frozen=True)
class Step:
    load_mw: Floats  # by node
    rows: Ints  # these are tightened
    row_mw: Floats

    def backwards(self) -> "Step":
        return Step(-self.load_mw, self.rows, -self.row_mw)


def take(relaxation: WorkingSet, model: Model, point: Point, step: Step) -> Point | None:
    """Zooms in on the point, and solves for the step.

    Returns None where the step cannot be taken, which needs a penalty whose blocks are all limited.
    """
    vectors = point.vectors
    at_lower = point.x - vectors.lower <= TOLERANCE_MW
    at_upper = vectors.upper - point.x <= TOLERANCE_MW
    binds = vectors.equal | (vectors.rhs - point.activity <= TOLERANCE_MW)
    lower = np.where(at_lower, 0.0, -np.inf)
    upper = np.where(at_upper, 0.0, np.inf)
    rhs = np.where(binds, 0.0, np.inf)
    # A price of the wrong sign is within the solver's tolerance, but with no bound it would gain without end.
    of_column = point.reduced_cost.clip(np.where(at_upper, 0.0, -np.inf), np.where(at_lower, 0.0, np.inf))
    of_row = np.where(vectors.equal, 0.0, point.dual.clip(np.where(binds, 0.0, -np.inf)))
    wrong = of_column + model.program.transposed @ of_row
    cost = vectors.cost - np.where(np.abs(wrong) > _ROUNDING, wrong, 0.0)
    upper[model.purchases.load_served.column] += step.load_mw
    rhs[step.rows] -= step.row_mw
    return relaxation.solve(Vectors(cost, lower, upper, rhs, vectors.equal))


def left_a_bound(step: Point) -> bool:
    """Whether the step has moved a column off its bound, or left a row that bound with slack.

    If not, the same step backwards is just as good, at the same prices.
    """
    vectors = step.vectors
    slacks = (step.x - vectors.lower, vectors.upper - step.x, vectors.rhs - step.activity)
    return any((np.isfinite(slack) & (slack > TOLERANCE_MW)).any() for slack in slacks)
