"""Rows that count how many of a fleet's switches are on. They are in no clause, and cut off no schedule.

Among nearly identical units, the relaxation runs a fraction of one. If that one is set on or off, the
fraction only moves to the next. So the search first asks how many are on, by tightening these rows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints, Rows, scatter
from mce_pipeline.clearing.formulation.energy import Generation
from mce_pipeline.clearing.formulation.regulation import Regulation
from mce_pipeline.clearing.formulation.reserve import Reserve
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear

_ALIKE = 0.1  # the most by which a unit's figures differ, as a share, from those of the nearest in its fleet
_ELSEWHERE = 0.02  # standing at another node counts as this much difference
_APART = 2.0  # a fleet within a fleet is this many times further from the rest than its own units are apart
_SMALL_PRICE = 50.0  # $/MWh. Below it, prices are compared by their difference and not by their ratio


class _Kind(NamedTuple):
    """The switches of one kind, and by facility the Generation that each needs in order to be on."""

    switch: Linear
    facility: Ints
    threshold_mw: Floats


@dataclass(frozen=True)
class Fleets:
    """A fleet is the switches of one kind in units that are much alike. It comes before those within it."""

    column: Ints  # the switches of one fleet after another
    fleet: Ints  # of each of those
    at_most_rows: Ints  # by fleet: count <= rhs
    at_least_rows: Ints  # by fleet: -count <= rhs

    def __len__(self) -> int:
        return len(self.at_most_rows)


def add_fleets(
    builder: Builder, period: Period, generation: Generation, reserve: Reserve, regulation: Regulation
) -> Fleets:
    facilities = period.registry.facilities
    stable = generation.minimum_stable_load
    low_load = reserve.low_load
    regulating = regulation.eligibility
    kinds = [
        _Kind(stable.switch, stable.offers.facility, facilities.minimum_stable_load_mw),
        _Kind(low_load.switch, low_load.generators.facility, facilities.low_load_mw),
        _Kind(regulating.switch, regulating.offers.facility, facilities.regulation_min_mw),
    ]
    fleets = [kind.switch.column[units] for kind in kinds for units in _clusters(_differences(period, kind))]
    size = np.array([len(columns) for columns in fleets], dtype=np.int64)
    column = np.concatenate([np.zeros(0, np.int64), *fleets])
    fleet = np.repeat(np.arange(len(fleets)), size)
    count = Linear(fleet, column, np.ones(len(column)), np.zeros(len(fleets)))
    over = Rows(np.arange(len(fleets)))
    at_most_rows = builder.cut("at most", over, count <= size.astype(np.float64))
    at_least_rows = builder.cut("at least", over, count >= 0)
    return Fleets(column, fleet, at_most_rows, at_least_rows)


def _differences(period: Period, kind: _Kind) -> Floats:
    """Returns how unlike each pair of the kind's units is: by threshold, size, first price and node."""
    count = period.facility_count
    offers = period.energy.offers
    first_blocks = period.energy.blocks[period.energy.blocks.rank == 0]
    offered_mw = scatter(offers.total_mw, offers.facility, count, 0.0)
    price = scatter(first_blocks.price, first_blocks.owner, count, 0.0)
    node = scatter(period.placements.node.astype(np.float64), period.placements.facility, count, -1.0)
    figures = np.column_stack((kind.threshold_mw, offered_mw, price / _SMALL_PRICE))[kind.facility]
    figures = np.arcsinh(figures)  # like a logarithm, but it also takes figures near 0 or below it
    one, other = np.triu_indices(len(figures), 1)
    unlike: Floats = np.abs(figures[one] - figures[other]).max(axis=1)
    elsewhere = node[kind.facility[one]] != node[kind.facility[other]]
    unlike[elsewhere] += _ELSEWHERE
    return unlike


def _clusters(differences: Floats) -> list[Ints]:
    """Returns the groups of units that are alike and stand apart from the rest, the loosest first."""
    from scipy.cluster.hierarchy import linkage  # slow to import, and most markets never need it

    if not len(differences):
        return []
    merges = linkage(differences, "single")
    units = len(merges) + 1
    members = [[unit] for unit in range(units)]
    spread = np.concatenate((np.zeros(units), merges[:, 2]))
    from_the_rest = np.full(len(spread), np.inf)
    for (one, other), difference in zip(merges[:, :2].astype(int), merges[:, 2], strict=True):
        members.append(members[one] + members[other])
        from_the_rest[[one, other]] = difference
    kept = (spread <= _ALIKE) & (from_the_rest > np.minimum(_APART * spread, _ALIKE))
    return [np.array(members[cluster]) for cluster in np.flatnonzero(kept)[::-1] if cluster >= units]
