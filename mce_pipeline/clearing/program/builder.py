"""Gathers named blocks of columns and rows into one sparse program."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, Members, Rows
from mce_pipeline.clearing.program.linear import Constant, Linear, Relation
from mce_pipeline.clearing.program.program import Program, Switches, Vectors

THE_SYSTEM = Members(id=np.zeros(1, np.int64), name=np.array([None]))


@dataclass(frozen=True)
class Constraint:
    """A family of rows under one clause."""

    clause: str
    over: Members
    rows: Ints


class Family(NamedTuple):
    """What a run of columns or rows stands for. Only a program that is shown to someone is named from it."""

    name: str
    over: Rows
    block: str = ""  # a last subscript, which all its members share
    turned: bool = False  # as in a Relation

    def keys(self) -> Ints:
        # A clash of keys could only make a warm start less warm.
        family = f"{self.name} {type(self.over).__name__} {self.block}"
        return self.over.id + ((zlib.crc32(family.encode()) >> 9) << 40)


class _Terms(NamedTuple):
    """Entries of the matrix."""

    row: Ints
    column: Ints
    coefficient: Floats


class _SwitchColumns(NamedTuple):
    column: Ints
    facility: Ints


class _SwitchedRows(NamedTuple):
    row: Ints
    switch_column: Ints
    holds_when_on: Flags
    big_m: Floats


class Builder:
    def __init__(self, *, spelt_out: bool = False) -> None:
        """With `spelt_out`, each `expression` gets columns of its own, for a person to read and use."""
        self._spelt_out = spelt_out
        self.constraints: list[Constraint] = []
        self.column_families: list[Family] = []
        self.row_families: list[Family] = []
        self._column_blocks: list[tuple[int, dict[str, Any]]] = []
        self._row_blocks: list[tuple[int, dict[str, Any]]] = []
        self._terms: list[_Terms] = []
        self._switches: list[_SwitchColumns] = []
        self._switched: list[_SwitchedRows] = []
        self._cuts: list[Ints] = []
        self._column_count = 0
        self._row_count = 0

    def variable(
        self,
        name: str,
        over: Rows,
        *,
        block: str = "",
        lower: Constant = 0.0,
        upper: Constant = np.inf,
        cost: Constant = 0.0,
        preference: Constant = 0.0,
        lazy: bool | Flags = False,
        waits_at_upper: bool | Flags = False,
        follows_previous: bool | Flags = False,
    ) -> Linear:
        size = len(over)
        family = Family(name, over, block)
        self.column_families.append(family)
        fields = {
            "key": family.keys(),
            "lower": lower,
            "upper": upper,
            "cost": cost,
            "preference": preference,
            "lazy": lazy,
            "waits_at_upper": waits_at_upper,
            "follows_previous": follows_previous,
        }
        self._column_blocks.append((size, fields))
        row = np.arange(size)
        column = row + self._column_count
        self._column_count += size
        return Linear(row, column, np.ones(size), np.zeros(size))

    def switch(self, name: str, facilities: Rows) -> Linear:
        switch = self.variable(name, facilities, upper=1.0)
        self._switches.append(_SwitchColumns(switch.column, facilities.id))
        return switch

    def define(
        self,
        clause: str,
        name: str,
        over: Members,
        value: Linear,
        *,
        signed: bool = False,
        ours: bool = False,
    ) -> Linear:
        """Adds a variable that stands for a sum, so that the rows which use the sum stay short.

        A sum that is `ours` has no name in the rules, and no published multiplier.
        """
        variable = self.variable(name, over, lower=-np.inf if signed else 0.0)
        if ours:
            self.add_rows(f"{clause} {name}", over, variable.equals(value))
        else:
            self.constrain(clause, over, variable.equals(value))
        return variable

    def expression(self, clause: str, name: str, over: Members, value: Linear) -> Linear:
        """Returns one of the rules' variables. The engine gives it no column, and uses its value instead."""
        if not self._spelt_out:
            return value
        return self.define(clause, name, over, value, signed=True)

    def constrain(
        self, clause: str, over: Members, relation: Relation, *, lazy: bool = False, name: str | None = None
    ) -> Ints:
        """Adds one of the rules' constraints, and returns its rows. Its multipliers are published.

        The rows take the clause as their name, unless they need another to tell them from its other rows.
        """
        rows = self.add_rows(name or clause, over, relation, lazy=lazy)
        self.constraints.append(Constraint(clause, over, rows))
        return rows

    def constrain_when(
        self, clause: str, over: Members, switch: Linear, relation: Relation, *, on: bool, big_m: Constant
    ) -> None:
        """Adds a constraint that holds when the switch is `on` (or off). `big_m` is InfinitePositiveValue."""
        lifted = big_m * (1.0 - switch if on else switch)
        rows = self.constrain(clause, over, relation._replace(excess=relation.excess - lifted), lazy=True)
        size = len(rows)
        self._switched.append(_SwitchedRows(rows, switch.column, np.full(size, on), big_m + np.zeros(size)))

    def cut(self, name: str, over: Rows, relation: Relation) -> Ints:
        """Adds rows that every whole setting of the switches already obeys. They never set a price."""
        rows = self.add_rows(name, over, relation, lazy=True)
        self._cuts.append(rows)
        return rows

    def add_rows(self, name: str, over: Rows, relation: Relation, *, lazy: bool = False) -> Ints:
        """Adds rows of the compact form, which stand for no single constraint of the rules."""
        excess = relation.excess
        size = len(over)
        if len(excess) != size:
            raise ValueError(f"{name} has {len(excess)} rows for {size} members")
        family = Family(name, over, turned=relation.turned)
        self.row_families.append(family)
        fields = {"key": family.keys(), "rhs": -excess.constant, "equal": relation.equal, "lazy": lazy}
        self._row_blocks.append((size, fields))
        self._terms.append(_Terms(excess.row + self._row_count, excess.column, excess.coefficient))
        self._row_count += size
        return np.arange(self._row_count - size, self._row_count)

    def finish(self) -> Program:
        columns = _joined(self._column_blocks)
        rows = _joined(self._row_blocks)
        terms = _Terms(*_concatenated(self._terms))
        index = (terms.row.astype(np.int32), terms.column.astype(np.int32))
        matrix = coo_array((terms.coefficient, index), shape=(self._row_count, self._column_count)).tocsr()
        matrix.eliminate_zeros()
        switches = _SwitchColumns(*_concatenated(self._switches))
        switched = _SwitchedRows(*_concatenated(self._switched))
        return Program(
            matrix=matrix,
            vectors=Vectors(columns["cost"], columns["lower"], columns["upper"], rows["rhs"], rows["equal"]),
            column_key=columns["key"],
            row_key=rows["key"],
            lazy_column=columns["lazy"],
            waits_at_upper=columns["waits_at_upper"],
            lazy_row=rows["lazy"],
            follows_previous=columns["follows_previous"],
            preference=columns["preference"],
            switches=Switches(
                column=switches.column,
                facility=switches.facility,
                row=switched.row,
                switch=np.searchsorted(switches.column, switched.switch_column),
                holds_when_on=switched.holds_when_on,
                big_m=switched.big_m,
                cuts=np.concatenate(self._cuts),
            ),
        )


def _concatenated(records: Sequence[tuple[NDArray[Any], ...]]) -> list[NDArray[Any]]:
    """Joins the records' arrays, field by field."""
    return [np.concatenate(field) for field in zip(*records, strict=True)]


def _joined(blocks: list[tuple[int, dict[str, Any]]]) -> dict[str, NDArray[Any]]:
    """Joins each field of the blocks into one array. A block may give one value for all of its members."""
    total = sum(size for size, _ in blocks)
    _, first = blocks[0]
    joined = {name: np.empty(total, np.asarray(value).dtype) for name, value in first.items()}
    start = 0
    for size, block in blocks:
        if size:
            for name, value in block.items():
                joined[name][start : start + size] = value
            start += size
    return joined
