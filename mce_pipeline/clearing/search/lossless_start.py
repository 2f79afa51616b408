"""A start for a large lossy network, from the optimum of the same period with flat loss curves.

A merit order ignores congestion. Its flows can then be so far out that every line has to walk along its
curve, which takes minutes. Without the curves the program is small, and its flows are nearly the right ones.
"""

from collections.abc import Callable
from dataclasses import replace

from mce_pipeline.clearing.arrays import flags_at
from mce_pipeline.clearing.formulation.model import Model, formulate
from mce_pipeline.clearing.search.crash_basis import LARGE_NETWORK, crash_basis, with_flows
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.interface import Solver


def first_start(model: Model, new_solver: Callable[[], Solver], deadline: Deadline) -> WarmStart:
    """Returns a start for a period that has no earlier solve to start from."""
    period = model.period
    network = period.network
    if network.curved.sum() < LARGE_NETWORK:
        return crash_basis(model)
    flat = formulate(replace(period, network=network.flattened()), network.whole_curves)
    relaxation = WorkingSet(new_solver(), flat.program, crash_basis(flat), deadline)
    optimum = relaxation.solve(flat.program.vectors)
    if optimum is None:
        return crash_basis(model)
    basis = relaxation.basis(optimum)
    relaxation.note_use(optimum, basis.basic_column)
    start = relaxation.warm_start(basis).carried_to(model.program)
    basic = basis.basic_column[flat.lines.curves.segments.column]
    at_an_end = flags_at(flat.period.network.segments.line[~basic], len(network.lines))
    return with_flows(start, model, flat.lines.curves.flow.at(optimum.x), at_an_end)
