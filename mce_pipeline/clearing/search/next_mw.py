"""Prices: the duals with the switches fixed, and where those are not unique, the ones for the next MW."""

from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.branches import with_switches
from mce_pipeline.clearing.search.dispatch import Dispatch
from mce_pipeline.clearing.search.uniqueness import (
    Headline,
    same_usep,
    service_prices,
    service_rows,
    unique_services,
    usep,
)
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.search.zoom import Step, left_a_bound, take
from mce_pipeline.clearing.tolerances import GAP, SAME_PRICE, TOLERANCE_MW
from mce_pipeline.errors import SolveError

_STEP_MW = 1e3  # large, so that the smallest node's share of it is well above the solvers' tolerance
_CLEAR_MW = 1.0  # no schedule passes such a row, so none meets it once it has moved


@dataclass(frozen=True)
class Prices:
    dual: Floats
    reduced_cost: Floats
    headline: Headline

    def agreeing_with(self, rival: "Prices") -> "Prices":
        """Returns these prices, flagged wherever those of an equally cheap commitment differ."""
        return replace(self, headline=self.headline.agreeing_with(rival.headline))


def next_mw_prices(relaxation: WorkingSet, model: Model, dispatch: Dispatch) -> Prices:
    optimum = relaxation.least_cost(_with_switches_fixed(model, dispatch))
    activity = model.program.matrix @ dispatch.x
    if optimum is None or abs(optimum.extra_cost(dispatch.x, activity, SAME_PRICE)) > GAP:
        raise SolveError("the pricing solve does not confirm the schedule")
    load_mw = model.period.load_mw
    share_mw = _STEP_MW * load_mw / max(load_mw.sum(), TOLERANCE_MW)
    more_load = Step(share_mw, np.zeros(0, np.int64), np.zeros(0))
    everywhere, unrequired, unevenly = _smaller_steps(model, dispatch.x)
    required = everywhere.rows

    first = _clear_of_corners(relaxation, model, optimum, more_load, required)
    at_a_corner = first is None
    if first is None:
        first = take(relaxation, model, optimum, more_load) or optimum
    second = take(relaxation, model, first, everywhere) or first
    last = take(relaxation, model, second, unevenly) or second
    if (last.dual[unrequired.rows] < -SAME_PRICE).any():  # a price of 0 is already the least
        third = take(relaxation, model, second, unrequired) or second
        last = take(relaxation, model, third, unevenly) or third

    published_usep = usep(model, dispatch.x, last)
    usep_unique = True
    if left_a_bound(first):
        back = take(relaxation, model, optimum, more_load.backwards())
        if back is None:
            usep_unique = False
        else:
            back = take(relaxation, model, back, everywhere) or back
            usep_unique = same_usep(published_usep, usep(model, dispatch.x, back))

    rows = service_rows(model)
    # A service that is neither required nor priced is not in doubt, since nothing is paid for it.
    in_doubt = np.where(np.isin(rows, required), at_a_corner, last.dual[rows] < -SAME_PRICE)
    services_unique = unique_services(relaxation, model, optimum, in_doubt)
    headline = Headline(published_usep, usep_unique, service_prices(model, last), services_unique)
    return Prices(last.dual, last.reduced_cost, headline)


def _clear_of_corners(
    relaxation: WorkingSet, model: Model, optimum: Point, more_load: Step, required: Ints
) -> Point | None:
    """Steps up the load and every requirement at once. Returns None unless that leaves no bound.

    An uneven step in all of them leaves a bound if a step in any one would. Mostly it leaves none, and then
    this one solve serves as the step in load, and shows USEP and every service's price to be unique.
    """
    step = Step(more_load.load_mw, required, preference.uneven(np.arange(len(required))))
    together = take(relaxation, model, optimum, step)
    if together is None or left_a_bound(together):
        return None
    return together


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


def _smaller_steps(model: Model, x: Floats) -> tuple[Step, Step, Step]:
    """The three steps that settle what more load leaves open.

    The first is more at every node and of every requirement. The second is less than none of each service
    that is not required, which gives its least price. The third is uneven, for the duals still left open.
    """
    nodes = model.period.registry.nodes
    services = service_rows(model)
    needed = np.append(model.risk.by_class.at(x) > TOLERANCE_MW, model.period.regulation_requirement_mw > 0)
    required = services[needed]
    unrequired = services[~needed]
    rows = np.concatenate((required, model.lines.loop_rows, model.security.rows))
    # A security limit is loosened, since its shadow price is what one MW less would save.
    way = np.where(np.isin(rows, model.security.rows), -1.0, 1.0)
    uneven_mw = way * preference.uneven(len(nodes) + np.arange(len(rows)))
    everywhere = Step(np.ones(len(nodes)), required, np.ones(len(required)))
    less_than_none = Step(np.zeros(len(nodes)), unrequired, -1 - 1e-3 * np.flatnonzero(~needed))
    unevenly = Step(preference.uneven(nodes.id), rows, uneven_mw)
    return everywhere, less_than_none, unevenly
