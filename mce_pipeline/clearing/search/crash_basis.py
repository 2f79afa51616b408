"""A basis for the day's first solve, from a plain merit order and the flows that it would cause.

From no basis at all, the simplex method would walk every line along its curve one segment at a time.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import splu

from mce_pipeline.clearing.arrays import Flags, Floats, flags_at, sum_by
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.solvers.interface import Basis

LARGE_NETWORK = 1000  # lines with curved losses. On fewer, the simpler starts are quicker


def crash_basis(model: Model) -> WarmStart:
    period = model.period
    program = model.program
    blocks = period.energy.blocks

    merit_order = np.argsort(blocks.price, kind="stable")
    before_mw = np.empty(len(blocks))
    before_mw[merit_order] = np.cumsum(blocks.quantity_mw[merit_order]) - blocks.quantity_mw[merit_order]
    taken_mw = (period.load_mw.sum() - before_mw).clip(0, blocks.quantity_mw)
    marginal_block = merit_order[taken_mw[merit_order] > 0][-1:]  # or none

    flow_mw = _flows_mw(period, sum_by(blocks.owner, taken_mw, period.facility_count))
    basic = np.isinf(program.vectors.lower)
    basic[model.generation.blocks.column[marginal_block]] = True
    basis = Basis(basic, program.waits_at_upper, basic_row=~program.vectors.equal)
    start = replace(WarmStart.of_nothing(program), basis=basis, used_column=basic)
    return with_flows(start, model, flow_mw, at_an_end=np.zeros(len(flow_mw), dtype=bool))


def with_flows(start: WarmStart, model: Model, flow_mw: Floats, at_an_end: Flags) -> WarmStart:
    """Returns the start with each curve filled up to its flow, and the segment that holds the flow basic.

    A line `at_an_end` of its curve has no basic segment.
    """
    network = model.period.network
    segments = network.segments
    column = model.lines.curves.segments.column
    reach_mw = 0.999 * network.whole_curves.max_mw
    flow_mw = flow_mw.clip(-reach_mw, reach_mw)[segments.line]
    at_an_end = at_an_end[segments.line]

    basic = start.basis.basic_column.copy()
    basic[column] = (segments.from_mw <= flow_mw) & (flow_mw < segments.to_mw) & ~at_an_end
    at_upper = start.basis.at_upper.copy()
    at_upper[column] = np.where(at_an_end, flow_mw > 0, segments.to_mw <= flow_mw)

    middle_mw = (segments.from_mw + segments.to_mw) / 2
    width_mw = segments.to_mw - segments.from_mw
    near = start.used_column.copy()
    near[column] = np.abs(flow_mw - middle_mw) <= 1.5 * width_mw
    return replace(start, basis=Basis(basic, at_upper, start.basis.basic_row), used_column=near)


def after_narrowing(start: WarmStart, model: Model) -> WarmStart:
    """Mends the basis of each line that was burning energy on segments which D.22.6 has now cut off.

    Its chord's row would make the basis singular. The solver's own repair may then drop any column, and
    leave duals too large to go on from.
    """
    start = start.carried_to(model.program)
    curves = model.lines.curves
    segments = model.period.network.segments
    column = curves.segments.column
    basic = start.basis.basic_column.copy()
    basic_row = start.basis.basic_row.copy()
    count = len(curves.chord_rows)
    holds_the_chord = flags_at(segments.line[basic[column] & (curves.chord_coefficient != 0)], count)
    singular = ~basic_row[curves.chord_rows] & ~holds_the_chord
    basic_row[curves.chord_rows[singular]] = True

    i = np.flatnonzero(singular[segments.line])
    flow_mw = ((model.window.min_mw + model.window.max_mw) / 2)[segments.line[i]]
    basic[column[i]] = (segments.from_mw[i] <= flow_mw) & (flow_mw < segments.to_mw[i])
    at_upper = start.basis.at_upper.copy()
    at_upper[column[i]] = segments.to_mw[i] <= flow_mw
    return replace(start, basis=Basis(basic, at_upper, basic_row), used_column=_held_after(start, model))


def _held_after(start: WarmStart, model: Model) -> Flags:
    """Returns the columns that a narrowed solve begins with: on a large network, all the segments left.

    The segments near the old flows seldom allow a schedule, and there it can take minutes to prove that.
    """
    if model.period.network.curved.sum() < LARGE_NETWORK:
        return start.used_column
    vectors = model.program.vectors
    column = model.lines.curves.segments.column
    held = start.used_column.copy()
    held[column] |= vectors.lower[column] < vectors.upper[column]
    return held


def _flows_mw(period: Period, generation_mw: Floats) -> Floats:
    """A lossless DC power flow. A small leak at every node takes up each island's imbalance."""
    network = period.network
    placements = period.placements
    lines = network.lines
    count = len(period.load_mw)
    placed_mw = period.shares(placements) * generation_mw[placements.facility]
    injected_mw = sum_by(placements.node, placed_mw, count)
    line = np.tile(np.arange(len(lines)), 2)
    node = np.concatenate((lines.from_node, lines.to_node))
    sign = np.repeat([1.0, -1.0], len(lines))
    incidence = coo_array((sign, (line, node)), shape=(len(lines), count)).tocsc()
    admittance = 1 / np.abs(network.rad_per_mw).clip(min=1e-7)
    laplacian = incidence.T @ (incidence * admittance[:, None]) + 1e-4 * eye_array(count)
    angle_rad = splu(laplacian.tocsc()).solve(injected_mw - period.load_mw)
    flow_mw: Floats = admittance * (incidence @ angle_rad)
    return flow_mw
