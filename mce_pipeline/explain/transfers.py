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
        self._lines, self._count = market.lines, len(market.nodes)
        self._live = np.flatnonzero(market.lines.in_service)
        ends = (market.lines.start[self._live], market.lines.end[self._live])
        joins = coo_array((np.ones(len(self._live)), ends), shape=(self._count, self._count))
        self.islands, self.island = connected_components(joins, directed=False)

    def flows(self, source: int, withdrawn_mw: Array) -> Array:
        """The lossless flow on each line when node `source` supplies `withdrawn_mw` in its own island."""
        lines = self._lines
        live = self._live[self.island[lines.start[self._live]] == self.island[source]]
        flow_mw = np.zeros(len(lines.axis))
        others = np.flatnonzero((self.island == self.island[source]) & (np.arange(self._count) != source))
        if len(others):
            reactance = 1 / lines.admittance.ravel()[live]
            reactance = np.where(lines.notional.ravel()[live], _NOTIONAL, reactance / abs(reactance).max())
            entries = (np.tile(np.arange(len(live)), 2), np.append(lines.start[live], lines.end[live]))
            leaves = coo_array((np.repeat([1.0, -1.0], len(live)), entries), shape=(len(live), self._count))
            across = leaves.tocsc()[:, others]
            system = block_array([[diags_array(reactance), -across], [across.T, None]], format="csc")
            flow_mw[live] = spsolve(system, np.append(np.zeros(len(live)), -withdrawn_mw[others]))[
                : len(live)
            ]
        return flow_mw
