"""A basis for the day's first solve, from a plain merit order and the flows that it would cause.

From no basis at all, the simplex method would walk every line along its curve one segment at a time.
"""

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.sparse.linalg import splu

from mce_pipeline.clearing.arrays import Floats, sum_by
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.solvers.interface import Basis


def crash_basis(model: Model) -> WarmStart:
    period = model.period
    program = model.program
    blocks = period.energy.blocks
    segments = period.network.segments

    merit_order = np.argsort(blocks.price, kind="stable")
    before_mw = np.empty(len(blocks))
    before_mw[merit_order] = np.cumsum(blocks.quantity_mw[merit_order]) - blocks.quantity_mw[merit_order]
    taken_mw = (period.load_mw.sum() - before_mw).clip(0, blocks.quantity_mw)
    marginal_block = merit_order[taken_mw[merit_order] > 0][-1:]  # or none

    flow_mw = _flows_mw(period, sum_by(blocks.owner, taken_mw, period.facility_count))
    reach_mw = 0.999 * period.network.whole_curves.max_mw
    flow_mw = flow_mw.clip(-reach_mw, reach_mw)[segments.line]

    column = model.lines.curves.segments.column
    basic = np.isinf(program.vectors.lower)
    basic[column] = (segments.from_mw <= flow_mw) & (flow_mw < segments.to_mw)
    basic[model.generation.blocks.column[marginal_block]] = True
    at_upper = program.waits_at_upper.copy()
    at_upper[column] = segments.to_mw <= flow_mw
    basis = Basis(basic, at_upper, basic_row=~program.vectors.equal)

    middle_mw = (segments.from_mw + segments.to_mw) / 2
    width_mw = segments.to_mw - segments.from_mw
    near = basic.copy()
    near[column] = np.abs(flow_mw - middle_mw) <= 1.5 * width_mw
    no_row = np.zeros(len(program.row_key), dtype=bool)
    return WarmStart(program.column_key, program.row_key, basis, used_column=near, used_row=no_row)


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
