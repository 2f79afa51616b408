"""A branch is a setting of some of the switches. Both searches, for cost and among ties, split them alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from mce_pipeline.clearing.arrays import Floats, Ints, sum_by
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point, Vectors
from mce_pipeline.clearing.search.sisters import Sisters, find_sisters
from mce_pipeline.errors import SolveError

OPEN = -1


class Mended(NamedTuple):
    """The switch that a branch set last, by how much its parent broke that setting, and at what cost."""

    switch: int
    breach_mw: float
    cost: float


@dataclass(frozen=True)
class Branch:
    setting: Ints  # by switch: 0, 1 or OPEN
    bound: float
    go_back: Callable[[], None]  # to the basis of its optimum, or until it has one, of its parent's
    optimum: Point | None = None
    mirrored: bool = False  # it stands also for branches in which identical units have traded places
    mends: Mended | None = None


class Leaf(NamedTuple):
    """A branch that a search left unsplit. Its bound still holds once D.22 has narrowed the loss curves."""

    bound: float
    setting: Ints


class Tree:
    def __init__(self, model: Model) -> None:
        self.program, self.ties, self.switches = model.program, model.ties, model.program.switches
        self._model, loss = model, model.lines.curves.loss
        self.loss = sum_by(loss.column, loss.coefficient, len(self.program.column_key))  # MW for each MW

    @cached_property
    def sisters(self) -> Sisters:
        return find_sisters(self._model, self.loss)

    def breaches(self, x: Floats) -> tuple[Floats, Floats]:
        return self.switches.breaches(x, self.program.matrix @ x, self.program.vectors.rhs)

    def children(self, branch: Branch, switch: int, *, on_first: bool) -> list[Branch]:
        """In the order in which a stack wants them.

        If any of several identical units has the switch on, it may as well be this one. So the other child
        has it off in all of them.
        """
        if branch.setting[switch] != OPEN:
            raise SolveError("the solver's schedule breaks a switch that was fixed")
        alike = self.sisters.alike(switch, branch.setting)
        on, off = branch.setting.copy(), branch.setting.copy()
        on[switch], off[alike] = 1, 0
        children = [
            replace(branch, setting=off, optimum=None),
            replace(branch, setting=on, optimum=None, mirrored=branch.mirrored or len(alike) > 1),
        ]
        return children if on_first else children[::-1]


def with_switches(vectors: Vectors, columns: Ints, setting: Ints) -> Vectors:
    lower, upper, fixed = vectors.lower.copy(), vectors.upper.copy(), setting != OPEN
    lower[columns[fixed]] = upper[columns[fixed]] = setting[fixed]
    return replace(vectors, lower=lower, upper=upper)
