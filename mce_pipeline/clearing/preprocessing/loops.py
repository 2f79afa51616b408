"""The network's loops. Angles exist for a set of flows exactly when they add up to zero round every loop."""

from collections import deque
from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints
from mce_pipeline.clearing.preprocessing.registry import Lines, Nodes


class _Step(NamedTuple):
    """One line, travelled from one of its ends to the other."""

    start: int
    end: int
    line: int
    sign: int  # +1 along the line's direction, or -1 against it


_Neighbours = list[list[_Step]]  # by node: the steps that start there


class _Forest(NamedTuple):
    branches: list[_Step]  # each away from its root
    depth: dict[int, int]  # by node
    closing: list[int]  # the other lines, nearest to a root first


class Loops:
    """A spanning forest, and one short loop for each line outside it. Short loops keep the program sparse."""

    def __init__(self, nodes: Nodes, lines: Lines) -> None:
        self._node_count = len(nodes)
        ends = zip(lines.from_node.tolist(), lines.to_node.tolist(), strict=True)
        forward = [_Step(start, end, line, 1) for line, (start, end) in enumerate(ends)]
        # D.16.2.4. An island without the reference node measures its angles from its first node.
        roots = np.argsort(~nodes.reference, kind="stable").tolist()
        forest = _spanning_forest(_neighbours(len(nodes), forward), roots)
        branches = np.array(forest.branches, dtype=np.int64).reshape(-1, 4)
        depth = np.array([forest.depth[branch.end] for branch in forest.branches])
        self._levels = [branches[depth == level].T for level in np.unique(depth)]

        joined = _neighbours(len(nodes), [forward[branch.line] for branch in forest.branches])
        terms: list[tuple[int, int, int]] = []
        for loop, line in enumerate(forest.closing):
            closing = forward[line]
            way_back = _shortest_path(joined, closing.end, closing.start)
            terms += [(loop, step.line, step.sign) for step in [closing, *way_back]]
            _join(joined, closing)
        self.closing_line: Ints = np.array(forest.closing, dtype=np.int64)
        self.loop, self.line, self.sign = np.array(terms, dtype=np.int64).reshape(-1, 3).T

    def node_angles(self, difference_rad: Floats) -> Floats:
        """Each node's angle, from each line's NodeAngle at its start less NodeAngle at its end."""
        angle_rad = np.zeros(self._node_count)
        for parent, node, line, sign in self._levels:
            angle_rad[node] = angle_rad[parent] - sign * difference_rad[line]
        return angle_rad


def _neighbours(node_count: int, lines: list[_Step]) -> _Neighbours:
    neighbours: _Neighbours = [[] for _ in range(node_count)]
    for line in lines:
        _join(neighbours, line)
    return neighbours


def _join(neighbours: _Neighbours, step: _Step) -> None:
    neighbours[step.start].append(step)
    neighbours[step.end].append(_Step(step.end, step.start, step.line, -step.sign))


def _spanning_forest(neighbours: _Neighbours, roots: list[int]) -> _Forest:
    """Searches breadth first from each root that no earlier one has reached."""
    forest = _Forest([], {}, [])
    seen: set[int] = set()
    for root in roots:
        if root in forest.depth:
            continue
        forest.depth[root] = 0
        queue = deque([root])
        while queue:
            for step in neighbours[queue.popleft()]:
                if step.end not in forest.depth:
                    forest.depth[step.end] = forest.depth[step.start] + 1
                    forest.branches.append(step)
                    queue.append(step.end)
                elif step.line not in seen:
                    forest.closing.append(step.line)
                seen.add(step.line)
    return forest


def _shortest_path(neighbours: _Neighbours, source: int, target: int) -> list[_Step]:
    """The steps from the source to the target, the last one first."""
    reached_by: dict[int, _Step | None] = {source: None}
    queue = deque([source])
    while target not in reached_by:
        for step in neighbours[queue.popleft()]:
            if step.end not in reached_by:
                reached_by[step.end] = step
                queue.append(step.end)
    path = []
    last = reached_by[target]
    while last is not None:
        path.append(last)
        last = reached_by[last.start]
    return path
