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
    """Whether the network has losses, and most of its prices are below zero."""
    prices = point.dual[model.balance.rows]
    share_negative = (prices < _CLEARLY_NEGATIVE).mean()
    return bool(model.period.network.curved.any() and share_negative > 0.5)


def guide(model: Model) -> Floats:
    """The cost to add to each column: a cube along each curve, since flow and loss fix what is linear."""
    network = model.period.network
    curved = network.curved[network.segments.line]
    segments = network.segments[curved]
    along = (segments.from_mw + segments.to_mw) / (2 * network.whole_curves.max_mw[segments.line])
    columns = model.lines.curves.segments.column[curved]
    return scatter(_BEND * along**3, columns, len(model.program.column_key), 0.0)
