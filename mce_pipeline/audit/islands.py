"""What each node is joined to, period by period."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mce_pipeline.audit.grid import Array


class Islands:
    def __init__(self, joins: Array, start: Array, end: Array, node_count: int) -> None:
        """Finds the islands. `joins` says, by period and line, which lines count."""
        period, line, _ = np.nonzero(joins)
        size = len(joins) * node_count
        ends = (period * node_count + start[line], period * node_count + end[line])
        graph = coo_array((np.ones(len(line)), ends), shape=(size, size))
        _, self._island = connected_components(graph, directed=False)

    def totals(self, by_node: Array) -> Array:
        """Returns, for each node, the sum over its island."""
        return np.bincount(self._island, by_node.ravel())[self._island].reshape(by_node.shape)
