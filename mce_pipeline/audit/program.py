"""The rules' program with the switches fixed, holding a solution's values and multipliers."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from mce_pipeline.audit.expression import Expression, Variable
from mce_pipeline.audit.grid import SYSTEM, Array, Axis, Sheet
from mce_pipeline.audit.market import Market
from mce_pipeline.market.parameters import PenaltyBlock

Charges = dict[str, Array]  # by kind of violation group: the group that pays for each element


@dataclass(eq=False)
class Rows:
    """One clause's constraints: `excess` is at most 0, or is 0 if they are equations."""

    clause: str
    name: str
    over: Axis
    excess: Expression
    where: Array
    multiplier: Array
    equal: bool = False
    charges: Charges = field(default_factory=dict)  # none: the rows have no violation variables
    defines: Variable | None = None  # its multiplier is then what the other rows make that variable worth

    @property
    def overshoot_mw(self) -> Array:
        excess = self.excess.value
        overshoot_mw = np.abs(excess) if self.equal else np.maximum(excess, 0.0)
        return np.where(self.where, overshoot_mw, 0.0)

    @property
    def slack_mw(self) -> Array:
        slack_mw = 0.0 if self.equal else np.maximum(-self.excess.value, 0.0)
        return np.where(self.where, slack_mw, np.inf)


@dataclass(frozen=True, eq=False)
class Column:
    clause: str
    name: str
    over: Axis
    variable: Variable
    where: Array
    lower: Array | float
    upper: Array | float
    cost: Array | float  # $/MWh, in D.14.1


class Program:
    def __init__(self, market: Market, multipliers: pl.DataFrame) -> None:
        self.rows: list[Rows] = []
        self.columns: list[Column] = []
        self._market = market
        self._multipliers = multipliers.partition_by("clause", as_dict=True)

    def __getitem__(self, clause: str) -> Rows:
        return next(rows for rows in self.rows if rows.clause == clause)

    def variable(
        self,
        clause: str,
        name: str,
        over: Axis,
        value: Array,
        *,
        where: Array | bool = True,
        lower: Array | float = 0.0,
        upper: Array | float = np.inf,
        cost: Array | float = 0.0,
    ) -> Variable:
        """Adds a variable. Outside `where` there is no such variable, and it is held at 0."""
        exists = np.broadcast_to(where, value.shape)
        column = Column(
            clause,
            name,
            over,
            Variable(value),
            exists,
            lower=np.where(exists, lower, 0.0),
            upper=np.where(exists, upper, 0.0),
            cost=np.where(exists, cost, 0.0),
        )
        self.columns.append(column)
        return column.variable

    def blocks(
        self, clause: str, name: str, over: Axis, value: Array, blocks: list[PenaltyBlock]
    ) -> Expression:
        """Adds a penalised quantity, taken from its blocks cheapest first."""
        parts = filled(value, [block.max_mw for block in blocks])
        first, *rest = (
            self.variable(clause, name, over, part, upper=block.max_mw, cost=block.price)
            for block, part in zip(blocks, parts, strict=True)
        )
        return sum(rest, first * 1.0)

    def at_most(
        self,
        clause: str,
        name: str,
        over: Axis,
        left: Expression,
        right: Expression | Array | float,
        *,
        where: Array | bool = True,
        charges: Charges | None = None,
        multiplier: Array | None = None,
        equal: bool = False,
    ) -> Rows:
        """Adds rows that hold `left` to `right`. A row whose bound is empty or unlimited does not apply."""
        excess = left - right
        applies = np.broadcast_to(where, excess.value.shape)
        if not isinstance(right, Expression):
            applies = applies & np.isfinite(right)
        if multiplier is None:
            multiplier = self.multiplier(clause, over, by_class=excess.value.shape[2] != 1)
        # A multiplier of the wrong sign, or of a row that does not apply, proves nothing.
        if not equal:
            multiplier = np.maximum(multiplier, 0.0)
        multiplier = np.where(applies, multiplier, 0.0)
        rows = Rows(clause, name, over, excess, applies, multiplier, equal, charges or {})
        self.rows.append(rows)
        return rows

    def define(
        self,
        clause: str,
        name: str,
        over: Axis,
        variable: Variable,
        value: Expression,
        where: Array | bool = True,
        charges: Charges | None = None,
    ) -> None:
        """Adds the equations that define a variable. `Proof` works out their multipliers."""
        unpriced = np.zeros((1, 1, 1))
        rows = self.at_most(
            clause, name, over, variable, value, where=where, charges=charges, multiplier=unpriced, equal=True
        )
        rows.defines = variable

    def multiplier(self, clause: str, over: Axis, *, by_class: bool = False) -> Array:
        frame = self._multipliers.get((clause,))
        if frame is None:
            return np.zeros((1, len(over), 1))
        classes = self._market.classes if by_class else SYSTEM
        return Sheet(frame, self._market.periods, over, classes, by="element").stated("multiplier")


def filled(quantity: Array, sizes: list[float] | list[Array]) -> list[Array]:
    """Splits a quantity over blocks in order. What none can hold stays in the last, which then shows it."""
    parts = []
    for size in sizes[:-1]:
        parts.append(np.minimum(quantity, size))
        quantity = quantity - parts[-1]
    return [*parts, quantity]
