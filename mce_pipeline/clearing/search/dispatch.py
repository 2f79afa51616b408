"""The schedule to publish: the least cost, and then as much of the choice among ties as could be made."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, dot
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point
from mce_pipeline.clearing.search.branches import Leaf, Tree
from mce_pipeline.clearing.search.branching import Search
from mce_pipeline.clearing.search.pseudo_costs import PseudoCosts
from mce_pipeline.clearing.search.tie_breaking import Ending, TieBreaker
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.errors import SolveError, SolverLicenceError, SolverTimeLimitError

_TOO_MANY = "too many settings of the switches cost the same to compare them all"


@dataclass(frozen=True)
class Dispatch:
    x: Floats
    cost: float
    on: Flags  # by switch; one that could stand either way is on
    ties_left_because: str | None
    leaves: list[Leaf]
    endings: list[Ending]  # of the choice among ties


def find_dispatch(
    relaxation: WorkingSet,
    model: Model,
    first: Point,
    leaves: list[Leaf],
    new_solver: Callable[[], Solver],
    pseudo_costs: PseudoCosts,
    *,
    by_the_solver: bool,
) -> Dispatch:
    tree = Tree(model)
    search = Search(relaxation, tree, new_solver, pseudo_costs)
    least = search.run(first, leaves, by_the_solver=by_the_solver)
    tie_breaker = TieBreaker(relaxation, tree, new_solver)
    deadline = relaxation.deadline
    relaxation.deadline = deadline.share(0.5)  # the rest is for the prices
    try:
        finished = tie_breaker.search(least.branches)
        because = None if finished and least.complete else _TOO_MANY
    except SolverLicenceError:
        raise
    except SolverTimeLimitError:
        because = "comparing them would have passed the time limit"
    except SolveError as error:
        because = str(error)
    relaxation.deadline = deadline
    if least.branches:
        least.branches[0].go_back()  # pricing is nearer to a basis of least cost than to one of least penalty
    x = least.optimum.x if tie_breaker.x is None else tie_breaker.x
    if because:
        x = _with_least_risk(model, x)
    on = tree.can_be_on(x)
    x = with_whole_switches(tree, x)
    return Dispatch(x, dot(model.program.vectors.cost, x), on, because, least.leaves, tie_breaker.endings)


def with_whole_switches(tree: Tree, x: Floats) -> Floats:
    """Returns the schedule with each switch on if it can be. The search may leave it at a fraction."""
    whole = x.copy()
    whole[tree.switches.column] = tree.can_be_on(x)
    return whole


def _with_least_risk(model: Model, x: Floats) -> Floats:
    """The schedule with each class's Risk lowered as far as its rows allow.

    Risk costs nothing where reserve is free, so only the preference would have kept it down.
    """
    program = model.program
    x = x.copy()
    slack_mw = (program.vectors.rhs - program.matrix @ x).clip(min=0)
    for column in model.risk.by_class.column:
        entries = program.by_column[:, [column]]
        floor = entries.data < 0
        room_mw = slack_mw[entries.indices[floor]] / -entries.data[floor]
        x[column] -= np.min(room_mw, initial=x[column])
    return x
