"""Prices: the duals with the switches fixed, and where those are not unique, the ones for the next MW.

No small step is guessed. The program is zoomed in on its optimum: every bound that is not met is dropped, and
every one that is met moves to zero. A step of any size in that program is a vanishingly small step in the
real one, and its duals are the real one's for that step. Zooming in again gives a smaller step yet.
"""

from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.branches import with_switches
from mce_pipeline.clearing.search.dispatch import Dispatch
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.tolerances import GAP, SAME_PRICE, TOLERANCE_MW
from mce_pipeline.errors import SolveError

_STEP_MW = 1e3  # large, so that the smallest node's share of it is well above the solvers' tolerance
_CLEAR_MW = 1.0  # no schedule passes such a row, so none meets it once it has moved
_ROUNDING = SAME_PRICE / 1e5
_CENT = 0.01


@dataclass(frozen=True)
class Prices:
    dual: Floats
    reduced_cost: Floats
    unique: bool


@dataclass(frozen=True)
class _Step:
    load_mw: Floats  # by node
    rows: Ints  # these are tightened
    row_mw: Floats


def next_mw_prices(relaxation: WorkingSet, model: Model, dispatch: Dispatch) -> Prices:
    optimum = relaxation.least_cost(_with_switches_fixed(model, dispatch))
    activity = model.program.matrix @ dispatch.x
    if optimum is None or abs(optimum.extra_cost(dispatch.x, activity, SAME_PRICE)) > GAP:
        raise SolveError("the pricing solve does not confirm the schedule")
    load_mw = model.period.load_mw
    share_mw = _STEP_MW * load_mw / max(load_mw.sum(), TOLERANCE_MW)
    more_load = _Step(share_mw, np.zeros(0, np.int64), np.zeros(0))
    everywhere, unrequired, unevenly = _smaller_steps(model, dispatch.x)

    first = _take(relaxation, model, optimum, more_load) or optimum
    second = _take(relaxation, model, first, everywhere) or first
    last = _take(relaxation, model, second, unevenly) or second
    if (last.dual[unrequired.rows] < -SAME_PRICE).any():  # a price of 0 is already the least
        third = _take(relaxation, model, second, unrequired) or second
        last = _take(relaxation, model, third, unevenly) or third
    if not _left_a_bound(first):  # the same step backwards is just as good, at the same prices
        return Prices(last.dual, last.reduced_cost, unique=True)

    less_load = replace(more_load, load_mw=-more_load.load_mw)
    back = _take(relaxation, model, optimum, less_load)
    if back is None:
        return Prices(last.dual, last.reduced_cost, unique=False)
    back = _take(relaxation, model, back, everywhere) or back
    difference = _usep(model, dispatch.x, last) - _usep(model, dispatch.x, back)
    return Prices(last.dual, last.reduced_cost, unique=abs(difference) < _CENT - 1e-9)


def _with_switches_fixed(model: Model, dispatch: Dispatch) -> Vectors:
    """Fixes the switches, and moves the rows that they turn off out of reach, so no big-M can set a price.

    Removing those rows would be the same, but would spoil the basis for the dual simplex method.
    """
    switches = model.program.switches
    vectors = with_switches(model.program.vectors, switches.column, dispatch.on.astype(np.int64))
    rhs = vectors.rhs.copy()
    turned_off = switches.holds_when_on != dispatch.on[switches.switch]
    rhs[switches.row[turned_off]] += _CLEAR_MW
    rhs[switches.cuts] += _CLEAR_MW
    return replace(vectors, rhs=rhs)


def _smaller_steps(model: Model, x: Floats) -> tuple[_Step, _Step, _Step]:
    """The three steps that settle what more load leaves open.

    The first is more at every node and of every requirement. The second is less than none of each service
    that is not required, which gives its least price. The third is uneven, for the duals still left open.
    """
    nodes = model.period.registry.nodes
    services = np.append(model.cover.balance_rows, model.regulation.balance_rows)
    needed = np.append(model.risk.by_class.at(x) > TOLERANCE_MW, model.period.regulation_requirement_mw > 0)
    required = services[needed]
    unrequired = services[~needed]
    rows = np.concatenate((required, model.lines.loop_rows, model.security.rows))
    # A security limit is loosened, since its shadow price is what one MW less would save.
    way = np.where(np.isin(rows, model.security.rows), -1.0, 1.0)
    uneven_mw = way * preference.uneven(len(nodes) + np.arange(len(rows)))
    everywhere = _Step(np.ones(len(nodes)), required, np.ones(len(required)))
    less_than_none = _Step(np.zeros(len(nodes)), unrequired, -1 - 1e-3 * np.flatnonzero(~needed))
    unevenly = _Step(preference.uneven(nodes.id), rows, uneven_mw)
    return everywhere, less_than_none, unevenly


def _take(relaxation: WorkingSet, model: Model, point: Point, step: _Step) -> Point | None:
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


def _left_a_bound(step: Point) -> bool:
    """Whether the step has moved a column off its bound, or left a row that bound with slack."""
    vectors = step.vectors
    slacks = (step.x - vectors.lower, vectors.upper - step.x, vectors.rhs - step.activity)
    return any((np.isfinite(slack) & (slack > TOLERANCE_MW)).any() for slack in slacks)


def _usep(model: Model, x: Floats, prices: Point) -> float:
    """USEP (D.24.6A), only to tell whether two sets of duals differ in a way that matters."""
    limits = model.period.registry.parameters.energy
    price = prices.dual[model.balance.rows].clip(limits.price_min, limits.price_max)
    weight_mw = (model.purchases.load_served - model.balance.deficit).at(x)
    if abs(weight_mw.sum()) <= TOLERANCE_MW:
        return float(price.mean())
    return float(price @ weight_mw / weight_mw.sum())
