"""The network's loops. Angles exist for a set of flows exactly when they add up to zero round every loop."""

from collections import deque

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.preprocessing.registry import Lines, Nodes

# To this node, by this line, +1 along the line's direction or -1 against it.
Step = tuple[int, int, int]


class Loops:
    """A spanning forest, and one short loop for each line outside it. Short loops keep the program sparse."""

    def __init__(self, nodes: Nodes, lines: Lines) -> None:
        self._node_count = len(nodes)
        ends = list(zip(lines.from_node.tolist(), lines.to_node.tolist(), strict=True))
        neighbours: list[list[Step]] = [[] for _ in range(len(nodes))]
        for line in range(len(lines)):
            _join(neighbours, line, *ends[line])
        # D.16.2.4. An island without the reference node measures its angles from its first node.
        roots = np.argsort(~nodes.reference, kind="stable").tolist()
        branches, closing = _spanning_forest(neighbours, roots)
        tree = np.array(branches, dtype=np.int64).reshape(-1, 5)
        self._levels = [tree[tree[:, 0] == depth, 1:].T for depth in np.unique(tree[:, 0])]

        joined: list[list[Step]] = [[] for _ in range(len(nodes))]
        for *_, line, _ in branches:
            _join(joined, line, *ends[line])
        terms: list[tuple[int, int, int]] = []
        for loop, line in enumerate(closing):
            start, end = ends[line]
            terms += [(loop, *step) for step in [(line, 1), *_shortest_path(joined, end, start)]]
            _join(joined, line, start, end)
        self.closing_line: Ints = np.array(closing, dtype=np.int64)
        self.loop, self.line, self.sign = np.array(terms, dtype=np.int64).reshape(-1, 3).T

    def node_angles(self, difference_rad: Floats) -> Floats:
        """From each line's NodeAngle at its start less NodeAngle at its end."""
        angle_rad = np.zeros(self._node_count)
        for parent, node, line, sign in self._levels:
            angle_rad[node] = angle_rad[parent] - sign * difference_rad[line]
        return angle_rad


def _join(neighbours: list[list[Step]], line: int, start: int, end: int) -> None:
    neighbours[start].append((end, line, 1))
    neighbours[end].append((start, line, -1))


def _spanning_forest(
    neighbours: list[list[Step]], roots: list[int]
) -> tuple[list[tuple[int, int, int, int, int]], list[int]]:
    """The branches as (depth, parent, node, line, sign), and the other lines, nearest to a root first."""
    depth: dict[int, int] = {}
    seen: set[int] = set()
    branches, closing = [], []
    for root in roots:
        queue = deque([] if root in depth else [root])
        depth.setdefault(root, 0)
        while queue:
            parent = queue.popleft()
            for node, line, sign in neighbours[parent]:
                if node not in depth:
                    depth[node] = depth[parent] + 1
                    branches.append((depth[node], parent, node, line, sign))
                    queue.append(node)
                elif line not in seen:
                    closing.append(line)
                seen.add(line)
    return branches, closing


def _shortest_path(neighbours: list[list[Step]], source: int, target: int) -> list[tuple[int, int]]:
    came_from: dict[int, Step] = {source: (source, -1, 0)}
    queue = deque([source])
    while target not in came_from:
        here = queue.popleft()
        for node, line, sign in neighbours[here]:
            if node not in came_from:
                came_from[node] = (here, line, sign)
                queue.append(node)
    path = []
    while target != source:
        target, line, sign = came_from[target]
        path.append((line, sign))
    return path
