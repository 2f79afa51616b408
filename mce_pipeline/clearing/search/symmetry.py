"""Finds identical units in a program, so that the search need not try them in every order.

They are found in the matrix and not in the market's tables, so nothing that tells two units apart can be
overlooked. Columns and rows are coloured by their own figures, and again and again by their neighbours'
colours, until that separates no more of them. Those that still share a colour fall into connected pieces. Two
pieces with the same colours, each once, can trade places without changing the program.
"""

from dataclasses import dataclass
from typing import NamedTuple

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
class Symmetry:
    """The families of identical units. Each has a row for each unit, in order of name, like above like."""

    columns: list[Ints]
    switches: list[Ints]  # as positions in `Switches.column`

    def alike(self, switch: int, setting: Ints) -> Ints:
        """This switch, in every identical unit whose switches have all been set as its own unit's have."""
        for family in self.switches:
            for unit, kind in np.argwhere(family == switch):
                set_alike = (setting[family] == setting[family[unit]]).all(axis=1)
                same: Ints = family[set_alike, kind]
                return same
        return np.array([switch])

    def in_order(self, x: Floats, preference: Floats) -> Floats:
        """The schedule with identical units' parts dealt out again, the largest to the first by name."""
        x = x.copy()
        for family in self.columns:
            parts = x[family]
            dearer = preference[family[-1]] - preference[family[0]]
            # The last key leads: by what the preference weighs, and then column by column.
            keys = np.vstack((parts.T[dearer != 0][::-1], (parts * dearer).sum(axis=1)))
            x[family] = parts[np.lexsort(-keys.round(6))]
        return x


class _Pieces(NamedTuple):
    """By vertex: its piece, and its colour, which no other vertex of that piece has."""

    piece: Ints
    colour: _Colours


def find_symmetry(model: Model, loss: Floats) -> Symmetry:
    """Finds the identical units. `loss` is each column's MW of loss, by which they must agree too."""
    program = model.program
    switches = program.switches
    symmetry = Symmetry([], [])
    if not _some_offer_alike(model.period, switches.facility):
        return symmetry
    is_switch = flags_at(switches.column, len(loss))
    graph = block_array([[None, program.transposed], [program.matrix, None]], format="csr")
    pieces = _pieces(graph, _own_colours(model, loss, is_switch))
    if pieces is None:
        return symmetry
    by_name = switches.column[np.argsort(switches.facility, kind="stable")]
    for units in _with_the_same_colours(pieces, by_name, len(loss)):
        if len(units) > 1:
            family = np.array(units)[:, np.argsort(units[0])]
            its_switches = family[:, is_switch[family[0]]]
            symmetry.columns.append(family)
            symmetry.switches.append(np.searchsorted(switches.column, its_switches))
    return symmetry


def _own_colours(model: Model, loss: Floats, is_switch: Flags) -> _Colours:
    """A colour for each column and then for each row, from its own figures alone."""
    vectors = model.program.vectors
    tie = scatter(model.ties.tie.astype(np.float64), model.ties.column, len(loss), -1.0)
    of_columns = _hashed(vectors.cost, vectors.lower, vectors.upper, loss, tie, is_switch)
    fleet = np.full(len(vectors.rhs), -1.0)
    if model.fleets is not None:  # a branch may limit the count of one fleet and not of its twin
        fleet[model.fleets.at_most_rows] = np.arange(len(model.fleets))
    of_rows = _hashed(vectors.rhs, vectors.equal, fleet)
    return np.concatenate((of_columns, of_rows))


def _with_the_same_colours(pieces: _Pieces, switch_columns: Ints, column_count: int) -> list[list[Ints]]:
    """Groups the pieces that hold these switches. Each piece is given as its columns, in order of colour."""
    piece = pieces.piece[:column_count]
    families: dict[bytes, list[Ints]] = {}
    for each in dict.fromkeys(piece[switch_columns].tolist()):
        columns = np.flatnonzero(piece == each)
        columns = columns[np.argsort(pieces.colour[columns])]
        families.setdefault(pieces.colour[columns].tobytes(), []).append(columns)
    return list(families.values())


def _some_offer_alike(period: Period, facilities: Ints) -> bool:
    """Whether two of these facilities offer and bid the same blocks. It is quick, and most markets fail."""
    offered = np.zeros(period.facility_count, np.uint64)
    for stack in (period.energy, period.bids, period.reserve, period.regulation):
        owner = stack.offers.facility[stack.offer_of_block]
        np.add.at(offered, owner, _hashed(stack.blocks.price, stack.blocks.quantity_mw))
    offered = offered[np.unique(facilities)]
    return len(np.unique(offered)) < len(offered)


def _pieces(graph: csr_array, colour: _Colours) -> _Pieces | None:
    """Refines the colours until they separate no more vertices. Returns None if they do not settle."""
    vertex = np.repeat(np.arange(len(colour)), np.diff(graph.indptr))
    weight = _hashed(graph.data)
    count = 0
    for _ in range(_MOST_ROUNDS):
        around = np.zeros_like(colour)
        np.add.at(around, vertex, _mixed(colour[graph.indices] + weight))
        colour = _mixed(_mixed(colour) + around)
        _, number, sizes = np.unique(colour, return_inverse=True, return_counts=True)
        if len(sizes) > count:
            count = len(sizes)
            continue
        shared = np.flatnonzero(sizes[number] > 1)
        piece = -1 - np.arange(len(colour))  # a vertex with a colour of its own is a piece of its own
        _, piece[shared] = connected_components(graph[shared, :][:, shared], directed=False)
        place = piece * count + number
        _, repeats = np.unique(place, return_counts=True)
        if repeats.max() == 1:
            return _Pieces(piece, colour)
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
