"""Flags the prices that another setting of the switches, at the same cost, would have made different.

The choice among ties ends in a number of branches, and publishes a schedule from one. A schedule from each of
the others is priced in the same way.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mce_pipeline.clearing.arrays import Floats
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.search.branches import Tree, with_switches
from mce_pipeline.clearing.search.dispatch import Dispatch, with_whole_switches
from mce_pipeline.clearing.search.next_mw import Prices, next_mw_prices
from mce_pipeline.clearing.search.tie_breaking import Ending
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.tolerances import TIE_COST
from mce_pipeline.errors import SolveError, SolverLicenceError

# Counts, not a clock, so that a re-run stops at the same place.
MOST_RIVALS = 20
_MOST_SOLVES = 200  # in looking for them


def flagged_by_rivals(prices: Prices, relaxation: WorkingSet, model: Model, dispatch: Dispatch) -> Prices:
    """Returns the same prices, each unique only if the equally cheap commitments agree with it."""
    if len(dispatch.endings) < 2:
        return prices
    deadline = relaxation.deadline
    relaxation.deadline = deadline.share(0.5)  # a flag is not worth the period's prices
    try:
        for rival in islice(_rivals(relaxation, Tree(model), dispatch), MOST_RIVALS):
            prices = prices.agreeing_with(next_mw_prices(relaxation, model, rival))
    except SolverLicenceError:
        raise
    except SolveError:
        prices = _in_doubt(prices)
    relaxation.deadline = deadline
    return prices


def _rivals(relaxation: WorkingSet, tree: Tree, dispatch: Dispatch) -> Iterator[Dispatch]:
    """Yields equally cheap schedules, each with another setting of the switches."""
    seen = {dispatch.on.tobytes()}
    solves = iter(range(_MOST_SOLVES))
    for ending in dispatch.endings:
        for x in _schedules(relaxation, tree, ending, solves):
            on = tree.can_be_on(x)
            as_cheap = ending.optimum.extra_cost(x, tree.program.matrix @ x) <= TIE_COST
            if as_cheap and on.tobytes() not in seen:
                seen.add(on.tobytes())
                yield replace(dispatch, x=with_whole_switches(tree, x), on=on)
                break


def _schedules(relaxation: WorkingSet, tree: Tree, ending: Ending, solves: Iterator[int]) -> Iterator[Floats]:
    """Yields the ending's schedules that break no switch, depth first. Each solve uses up one of `solves`."""
    face = replace(ending.face, cost=tree.program.preference)
    stack = [ending.branch]
    while stack:
        branch = stack.pop()
        x = ending.x
        if branch is not ending.branch:
            if next(solves, None) is None:
                return
            point = relaxation.solve(with_switches(face, tree.switches.column, branch.setting))
            if point is None:
                continue
            x = point.x
        broken = tree.broken(x)
        if len(broken):
            stack += tree.children(branch, int(broken[0]), on_first=True)
        else:
            yield x


def _in_doubt(prices: Prices) -> Prices:
    headline = prices.headline
    none_unique = np.zeros_like(headline.services_unique)
    return replace(prices, headline=replace(headline, usep_unique=False, services_unique=none_unique))
