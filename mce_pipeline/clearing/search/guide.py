"""A slight cost on each step of a loss curve, which keeps the simplex method from wandering.

Below a price of zero a line burns all that its chord allows, and can do so with its segments filled in many
ways. A vast number of bases are then optimal, and each solve would walk to another. So such a program is
first solved with the guide added to its cost, and then from there with its true cost, which alone decides.
"""

from mce_pipeline.clearing.arrays import Floats, scatter
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point

_BEND = 1e-3  # $/MWh at the ends of a curve
_CLEARLY_NEGATIVE = -1e3 * _BEND


def burning_pays(model: Model, point: Point) -> bool:
    prices = point.dual[model.balance.rows]
    return bool(model.period.network.curved.any() and (prices < _CLEARLY_NEGATIVE).mean() > 0.5)


def guide(model: Model) -> Floats:
    """It is a cube, because flow and loss already account for whatever is linear along the curve."""
    network = model.period.network
    segments = network.segments[network.curved[network.segments.line]]
    along = (segments.from_mw + segments.to_mw) / (2 * network.whole_curves.max_mw[segments.line])
    columns = model.lines.curves.segments.column[network.curved[network.segments.line]]
    return scatter(_BEND * along**3, columns, len(model.program.column_key), 0.0)
