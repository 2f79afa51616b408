"""Made-up transmission networks of any size, alike in everything but their number of buses."""

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

LINES_PER_BUS = 1.15  # as in PGLib's 793-bus network
LOSS_SHARE = 0.01  # of the peak load
BASE_MVA = 100.0


def made_up_lines(
    names: list[str], capacity_mw: np.ndarray, load_mw: np.ndarray, random: np.random.Generator
) -> pl.DataFrame:
    """Buses scattered on a plane, joined by their shortest tree and some more lines between neighbours.

    A line is rated for its worst flow in a few random dispatches of the peak load, so that some congest.
    """
    ends, length = _edges(random.random((len(names), 2)), random)
    reactance_pu = (0.002 + 0.01 * length / length.mean()).round(6)
    output_mw = capacity_mw[:, None] * random.uniform(0.5, 1.0, (len(names), 8))
    injection_mw = output_mw * load_mw.sum() / output_mw.sum(axis=0) - load_mw[:, None]
    flow_mw = _dc_flows(ends, reactance_pu, injection_mw)
    rating_mw = 1.15 * np.abs(flow_mw).max(axis=1) + 40
    loss_per_ratio_mw = (reactance_pu * (flow_mw**2).mean(axis=1)).sum() / BASE_MVA
    r_over_x = min(LOSS_SHARE * load_mw.sum() / loss_per_ratio_mw, 0.3)
    return pl.DataFrame(
        {
            "line": [f"L{k}" for k in range(len(ends))],
            "from_node": np.array(names)[ends[:, 0]],
            "to_node": np.array(names)[ends[:, 1]],
            "resistance_pu": (r_over_x * reactance_pu * random.uniform(0.5, 1.5, len(ends))).round(8),
            "reactance_pu": reactance_pu,
            "rating_forward_mw": rating_mw.round(1),
        }
    )


def _edges(places: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Returns each line's two buses, and its length."""
    buses = len(places)
    triangles = Delaunay(places).simplices
    sides = np.vstack([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])
    ends = np.unique(np.sort(sides, axis=1), axis=0)
    length = np.linalg.norm(places[ends[:, 0]] - places[ends[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.csr_array((length, tuple(ends.T)), shape=(buses, buses)))
    chosen = np.asarray((tree + tree.T)[ends[:, 0], ends[:, 1]]).ravel() > 0
    extra_lines = round(LINES_PER_BUS * buses) - chosen.sum()
    extra = random.choice(np.flatnonzero(~chosen), extra_lines, replace=False)
    chosen[extra] = True
    return ends[chosen], length[chosen]


def _dc_flows(ends: np.ndarray, reactance_pu: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
    lines = np.arange(len(ends))
    signs = np.tile([1.0, -1.0], len(ends))
    incidence = sparse.csc_array((signs, (lines.repeat(2), ends.ravel())))
    incidence = incidence[:, 1:]  # the first bus is the reference
    per_angle = sparse.diags_array(1 / reactance_pu) @ incidence
    angle = splu(sparse.csc_array(incidence.T @ per_angle)).solve(injection_mw[1:])
    return np.asarray(per_angle @ angle)
