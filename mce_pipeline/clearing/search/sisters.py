"""Finds identical units in a program, so that the search need not try them in every order.

They are found in the matrix and not in the market's tables, so nothing that tells two units apart can be
overlooked. Columns and rows are coloured by their own figures, and again and again by their neighbours'
colours, until that separates no more of them. Those that still share a colour fall into connected pieces. Two
pieces with the same colours, each once, can trade places without changing the program.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, flags_at, ranks_within, scatter
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.preprocessing.period import Period

_Colours = NDArray[np.uint64]
_MOST_ROUNDS = 40  # only a long and perfectly regular network needs more


@dataclass(frozen=True)
class Sisters:
    """Each family has a row for each unit, first by name first, and like is above like."""

    columns: list[Ints]
    switches: list[Ints]  # as positions in `Switches.column`

    def alike(self, switch: int, setting: Ints) -> Ints:
        """This switch, in every sister whose switches have all been set as its own unit's have."""
        for family in self.switches:
            for unit, kind in np.argwhere(family == switch):
                same: Ints = family[(setting[family] == setting[family[unit]]).all(axis=1), kind]
                return same
        return np.array([switch])

    def in_order(self, x: Floats, preference: Floats) -> Floats:
        """The same schedule with the sisters' parts dealt out again, the largest to the first by name."""
        x = x.copy()
        for family in self.columns:
            parts, dearer = x[family], preference[family[-1]] - preference[family[0]]
            keys = np.vstack((parts.T[dearer != 0][::-1], (parts * dearer).sum(axis=1)))
            x[family] = parts[np.lexsort(-keys.round(6))]
        return x


def find_sisters(model: Model, loss: Floats) -> Sisters:
    program, ties = model.program, model.ties
    sisters, switches, vectors = Sisters([], []), program.switches, program.vectors
    if not _some_offer_alike(model.period, switches.facility):
        return sisters
    count = len(loss)
    is_switch, tie = (
        flags_at(switches.column, count),
        scatter(ties.tie.astype(np.float64), ties.column, count, -1.0),
    )
    of_columns = _hashed(vectors.cost, vectors.lower, vectors.upper, loss, tie, is_switch)
    colour = np.concatenate((of_columns, _hashed(vectors.rhs, vectors.equal)))
    graph = block_array([[None, program.transposed], [program.matrix, None]], format="csr")
    coloured = _pieces(graph, colour)
    if coloured is None:
        return sisters
    piece, colour = coloured[0][:count], coloured[1][:count]
    families: dict[bytes, list[Ints]] = {}
    for each in dict.fromkeys(piece[switches.column[np.argsort(switches.facility, kind="stable")]].tolist()):
        columns = np.flatnonzero(piece == each)
        columns = columns[np.argsort(colour[columns])]
        families.setdefault(colour[columns].tobytes(), []).append(columns)
    for units in families.values():
        if len(units) > 1:
            family = np.array(units)[:, np.argsort(units[0])]
            sisters.columns.append(family)
            sisters.switches.append(np.searchsorted(switches.column, family[:, is_switch[family[0]]]))
    return sisters


def _some_offer_alike(period: Period, facilities: Ints) -> bool:
    """A quick test that most markets fail: two facilities with switches offer and bid the same blocks."""
    offered = np.zeros(period.facility_count, np.uint64)
    for stack in (period.energy, period.bids, period.reserve, period.regulation):
        owner = stack.offers.facility[stack.offer_of_block]
        np.add.at(offered, owner, _hashed(stack.blocks.price, stack.blocks.quantity_mw))
    offered = offered[np.unique(facilities)]
    return len(np.unique(offered)) < len(offered)


def _pieces(graph: csr_array, colour: _Colours) -> tuple[Ints, _Colours] | None:
    """Each vertex's piece and its colour, which no other vertex of that piece has."""
    vertex, weight, count = np.repeat(np.arange(len(colour)), np.diff(graph.indptr)), _hashed(graph.data), 0
    for _ in range(_MOST_ROUNDS):
        around = np.zeros_like(colour)
        np.add.at(around, vertex, _mixed(colour[graph.indices] + weight))
        colour = _mixed(_mixed(colour) + around)
        _, number, sizes = np.unique(colour, return_inverse=True, return_counts=True)
        if len(sizes) > count:
            count = len(sizes)
            continue
        shared, piece = np.flatnonzero(sizes[number] > 1), -1 - np.arange(len(colour))
        piece[shared] = connected_components(graph[shared, :][:, shared], directed=False)[1]
        place = piece * count + number
        repeats = np.unique(place, return_counts=True)[1]
        if repeats.max() == 1:
            return piece, colour
        # Such as two equal blocks of one unit. They are told apart by their order.
        colour[np.argsort(place, kind="stable")] += ranks_within(repeats).astype(np.uint64)
    return None


def _hashed(*figures: Floats | Flags) -> _Colours:
    colour = np.full(len(figures[0]), len(figures), np.uint64)
    for each in figures:
        colour = _mixed(_mixed(colour) + (each + 0.0).view(np.uint64))  # + 0.0 turns -0.0 into 0.0
    return colour


def _mixed(bits: _Colours) -> _Colours:
    """SplitMix64's finaliser, after which every bit depends on every other."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
