"""The textbook program of an imported network's period, given whole to HiGHS with its default options.

It has an angle for each bus, a flow for each line and a weight for each loss point. It takes its figures from
the engine's pre-processing, but none of its rows.
"""

import time
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.preprocessing.network import Network
from mce_pipeline.clearing.preprocessing.period import Period


class Solved(NamedTuple):
    cpu_s: float
    cost: float | None  # $/h. None if there was no optimum in that time


class _Columns(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats


class _Points(NamedTuple):
    """The loss points of the lines whose curves are not flat."""

    line: Ints
    flow_mw: Floats
    loss_mw: Floats


class PlainProgram:
    """Only a node's balance and a must-run floor may be broken, each at its first penalty."""

    def __init__(self, period: Period) -> None:
        network = period.network
        lines = network.lines
        nodes = len(period.load_mw)
        offers = period.energy.blocks
        bids = period.bids.blocks
        points = _loss_points(network)
        parameters = period.registry.parameters

        starts = _at(lines.from_node, nodes)
        ends = _at(lines.to_node, nodes)
        of_line = _at(points.line, len(lines))
        placed = _at(period.placements.node, nodes) @ _at(period.placements.facility, period.facility_count).T
        offered = _at(offers.owner, period.facility_count)
        bid = _at(bids.owner, period.facility_count)
        lost = 0.5 * (starts + ends) @ of_line @ diags_array(points.loss_mw)
        curved = np.flatnonzero(network.curved)
        weighed = of_line[curved, :]
        carried = weighed @ diags_array(points.flow_mw)
        floors = period.security_constraints
        terms = period.security_terms
        floor_of_term = _at(np.searchsorted(floors.id, terms.id), len(floors))
        held = floor_of_term @ _at(terms.facility, period.facility_count).T @ offered
        # The columns: offers, bids, deficits, excesses, flows, angles, weights, and each floor's two slacks.
        node = eye_array(nodes)
        floor = eye_array(len(floors))
        admittance = diags_array(1 / np.where(network.physical, network.rad_per_mw, 1.0))
        physical = diags_array(network.physical.astype(float))
        flow = eye_array(len(lines), format="csr")
        rows = [
            [placed @ offered, -placed @ bid, node, -node, ends - starts, None, -lost, None, None],
            [None, None, None, None, physical, admittance @ (ends - starts).T, None, None, None],
            [None, None, None, None, -flow[curved, :], None, carried, None, None],
            [None, None, None, None, None, None, weighed, None, None],
            [held, None, None, None, None, None, None, floor, -floor],
        ]
        self._matrix = block_array(rows, format="csc")
        self._rhs = np.concatenate(
            [
                period.load_mw - period.injection_mw,
                admittance @ network.phase_shift_rad,
                np.zeros(len(curved)),
                np.ones(len(curved)),
                floors.limit_mw,
            ]
        )
        swing_rad = np.where(period.registry.nodes.reference, 0.0, np.inf)
        self._columns = [
            _Columns(offers.price, np.zeros(len(offers)), offers.quantity_mw),
            _Columns(-bids.price, np.zeros(len(bids)), bids.quantity_mw),
            _unbounded(nodes, parameters.energy.deficit[0].price),
            _unbounded(nodes, parameters.energy.excess[0].price),
            _Columns(np.zeros(len(lines)), -lines.rating_reverse_mw, lines.rating_forward_mw),
            _Columns(np.zeros(nodes), -swing_rad, swing_rad),
            _unbounded(len(points.line), 0.0),
            _unbounded(len(floors), parameters.violations.security[0].price),
            _unbounded(len(floors), 0.0),
        ]

    def solve(self, limit_s: float) -> Solved:
        """Solves, for no more than this many CPU seconds."""
        highs = self.loaded()
        started = time.process_time()

        def stop_if_late(event: Any) -> None:
            if time.process_time() - started > limit_s:
                event.interrupt()

        highs.cbSimplexInterrupt.subscribe(stop_if_late)
        highs.run()
        taken_s = time.process_time() - started
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Solved(taken_s, highs.getObjectiveValue() if optimal else None)

    def loaded(self) -> Any:
        """Returns HiGHS with the program in it, on one thread."""
        cost, lower, upper = (np.concatenate(field) for field in zip(*self._columns, strict=True))
        matrix = self._matrix
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.addRows(len(self._rhs), self._rhs, self._rhs, 0, [], [], [])
        highs.addCols(len(cost), cost, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return highs


def _at(place: Ints, count: int) -> csr_array:
    """Returns the matrix that adds each member to the row of its place."""
    members = np.arange(len(place))
    return csr_array((np.ones(len(place)), (place, members)), shape=(count, len(place)))


def _unbounded(count: int, price: float) -> _Columns:
    return _Columns(np.full(count, price), np.zeros(count), np.full(count, np.inf))


def _loss_points(network: Network) -> _Points:
    curved = np.flatnonzero(network.curved)
    segments = network.segments[network.curved[network.segments.line]]
    line = np.concatenate((segments.line, curved))
    flow_mw = np.concatenate((segments.from_mw, network.whole_curves.max_mw[curved]))
    return _Points(line, flow_mw, network.loss_per_mw2[line] * flow_mw**2)
