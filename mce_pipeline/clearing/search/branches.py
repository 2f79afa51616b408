"""A branch is a setting of some of the switches. Both searches, for cost and among ties, split them alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, flags_at, sum_by
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point, Program, Vectors
from mce_pipeline.clearing.search.symmetry import Symmetry, find_symmetry
from mce_pipeline.errors import SolveError

OPEN = -1
_WHOLE = 1e-4  # a count this near to a whole number is one
_SLIGHT_LOSS = 1e-3  # MW for each MW: less than a line loses, so that the lines still come first


class Mended(NamedTuple):
    """The switch that a branch set last, by how much its parent broke that setting, and at what cost."""

    switch: int
    breach_mw: float
    cost: float


class CountLimit(NamedTuple):
    """One of the rows that count a fleet's switches, and the rhs to which a branch has tightened it."""

    row: int
    rhs: int


@dataclass(frozen=True)
class Branch:
    setting: Ints  # by switch: 0, 1 or OPEN
    bound: float
    go_back: Callable[[], None]  # to the basis of its optimum, or until it has one, of its parent's
    optimum: Point | None = None
    mirrored: bool = False  # it stands also for branches in which identical units have traded places
    mends: Mended | None = None
    limits: tuple[CountLimit, ...] = ()  # the tightest last


class Leaf(NamedTuple):
    """A branch that a search left unsplit. Its bound still holds once D.22 has narrowed the loss curves."""

    bound: float
    setting: Ints
    limits: tuple[CountLimit, ...]


class Tree:
    """What both searches need to know of a period's program in order to split a branch."""

    def __init__(self, model: Model, spared: Ints | None = None) -> None:
        """`spared` are columns that count as a slight loss, so that ties are broken against them."""
        self.model = model
        self.program = model.program
        self.ties = model.ties
        self.switches = model.program.switches
        loss = model.lines.curves.loss
        self.loss = sum_by(loss.column, loss.coefficient, len(self.program.column_key))  # MW for each MW
        if spared is not None:
            self.loss[spared] += _SLIGHT_LOSS

    @cached_property
    def symmetry(self) -> Symmetry:
        return find_symmetry(self.model, self.loss)

    def breaches(self, x: Floats) -> tuple[Floats, Floats]:
        """By how many MW the schedule would break each switch's rows, were it off and were it on."""
        return self.switches.breaches(x, self.program.matrix @ x, self.program.vectors.rhs)

    def can_be_on(self, x: Floats) -> Flags:
        _, on_mw = self.breaches(x)
        fits: Flags = on_mw == 0
        return fits

    def broken(self, x: Floats) -> Ints:
        """The switches whose rows the schedule breaks both ways."""
        off_mw, on_mw = self.breaches(x)
        return np.flatnonzero(np.minimum(off_mw, on_mw))

    def children(self, branch: Branch, switch: int, *, on_first: bool) -> list[Branch]:
        """Splits the branch on this switch. The child to try first comes last, as a stack wants it.

        If any of several identical units has the switch on, it may as well be this one. So the other child
        has it off in all of them.
        """
        if branch.setting[switch] != OPEN:
            raise SolveError("the solver's schedule breaks a switch that was fixed")
        alike = self.symmetry.alike(switch, branch.setting)
        on = branch.setting.copy()
        on[switch] = 1
        off = branch.setting.copy()
        off[alike] = 0
        children = [
            replace(branch, setting=off, optimum=None),
            replace(branch, setting=on, optimum=None, mirrored=branch.mirrored or len(alike) > 1),
        ]
        return children if on_first else children[::-1]

    def children_by_count(self, branch: Branch, x: Floats, broken: Flags) -> list[Branch]:
        """Splits the branch on how many of a fleet are on. The child to try first comes last.

        There are none unless some fleet has a broken switch, and a count that is not whole.
        """
        fleets = self.model.fleets
        if fleets is None:
            return []
        size = len(fleets)
        count = sum_by(fleets.fleet, x[fleets.column], size)
        has_broken = flags_at(fleets.fleet[np.isin(fleets.column, self.switches.column[broken])], size)
        fractional = np.abs(count - np.rint(count)) > _WHOLE
        candidates = np.flatnonzero(has_broken & fractional)
        if not len(candidates):
            return []
        fleet = candidates[0]
        fewer = math.floor(count[fleet])
        at_most = CountLimit(int(fleets.at_most_rows[fleet]), fewer)
        at_least = CountLimit(int(fleets.at_least_rows[fleet]), -(fewer + 1))
        limits = [at_least, at_most] if count[fleet] - fewer < 0.5 else [at_most, at_least]
        return [replace(branch, limits=(*branch.limits, limit), optimum=None, mends=None) for limit in limits]


def vectors_of(program: Program, branch: Branch | Leaf) -> Vectors:
    """The program's vectors, held to the branch's switches and counts."""
    vectors = with_switches(program.vectors, program.switches.column, branch.setting)
    if not branch.limits:
        return vectors
    rhs = vectors.rhs.copy()
    for limit in branch.limits:
        rhs[limit.row] = limit.rhs
    return replace(vectors, rhs=rhs)


def with_switches(vectors: Vectors, columns: Ints, setting: Ints) -> Vectors:
    """The vectors with every switch that is not OPEN held at its setting."""
    fixed = setting != OPEN
    lower = vectors.lower.copy()
    upper = vectors.upper.copy()
    lower[columns[fixed]] = setting[fixed]
    upper[columns[fixed]] = setting[fixed]
    return replace(vectors, lower=lower, upper=upper)
