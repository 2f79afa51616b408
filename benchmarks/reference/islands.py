"""What is joined to what."""

from collections import defaultdict
from types import SimpleNamespace


def joined_to(nodes: list[str], lines: list[SimpleNamespace]) -> set[str]:
    neighbours = defaultdict(set)
    for line in lines:
        neighbours[line.from_node].add(line.to_node)
        neighbours[line.to_node].add(line.from_node)
    found: set[str] = set()
    edge = set(nodes)
    while edge:
        found |= edge
        edge = {other for node in edge for other in neighbours[node]} - found
    return found


def connected_units(units: list[SimpleNamespace], loaded: set[str]) -> list[SimpleNamespace]:
    """CONNECTEDUNITS: a facility's units that reach load, or all of them if none with a share does."""
    reaching = [unit for unit in units if unit.node in loaded]
    return reaching if any(unit.proportion for unit in reaching) else units
