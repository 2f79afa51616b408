"""The islands of the network, and how a transfer between two places spreads over its lines."""

import numpy as np
from scipy.sparse import block_array, coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.market import Market

_NOTIONAL = 1e-10  # of the largest reactance: next to none, but enough to settle a loop of notional lines


class Transfers:
    def __init__(self, market: Market) -> None:
        self._lines = market.lines
        self._count = len(market.nodes)
        self._live = np.flatnonzero(market.lines.in_service)
        ends = (market.lines.start[self._live], market.lines.end[self._live])
        joins = coo_array((np.ones(len(self._live)), ends), shape=(self._count, self._count))
        self.islands, self.island = connected_components(joins, directed=False)

    def flows(self, source: int, withdrawn_mw: Array) -> Array:
        """Returns each line's lossless flow when node `source` supplies `withdrawn_mw` in its own island."""
        lines = self._lines
        on_island = self.island == self.island[source]
        live = self._live[on_island[lines.start[self._live]]]
        others = np.flatnonzero(on_island & (np.arange(self._count) != source))
        flow_mw = np.zeros(len(lines.axis))
        if not len(others):
            return flow_mw
        reactance = 1 / lines.admittance.ravel()[live]
        reactance = np.where(lines.notional.ravel()[live], _NOTIONAL, reactance / abs(reactance).max())
        across = self._incidence(live).tocsc()[:, others]
        # The unknowns are the flows and then the angles, with the source's angle at zero.
        system = block_array([[diags_array(reactance), -across], [across.T, None]], format="csc")
        right_side = np.append(np.zeros(len(live)), -withdrawn_mw[others])
        flow_mw[live] = spsolve(system, right_side)[: len(live)]
        return flow_mw

    def _incidence(self, live: Array) -> coo_array:
        """Returns a row for each of these lines, with 1 at its start and -1 at its end."""
        signs = np.repeat([1.0, -1.0], len(live))
        rows = np.tile(np.arange(len(live)), 2)
        nodes = np.append(self._lines.start[live], self._lines.end[live])
        return coo_array((signs, (rows, nodes)), shape=(len(live), self._count))
