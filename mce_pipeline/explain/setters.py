"""Which blocks set a price: those that would move for one more MW."""

from functools import partial

import numpy as np

from mce_pipeline.audit.grid import Array, Sheet
from mce_pipeline.audit.market import Market, Stack
from mce_pipeline.audit.program import Column, Rows
from mce_pipeline.audit.proof import Proof
from mce_pipeline.explain import constraints
from mce_pipeline.explain.next_mw import Move, NextMw, Response
from mce_pipeline.explain.wording import HALF_A_CENT, Lines, itemised, largest, number
from mce_pipeline.market.wording import money

_UNSURPRISING = ("D.16.2.1", "D.16.2.2", "D.17.1.2", "D.17.3.1", "D.17.3.4", "D.18.2.1")


class Setters:
    """`price` is the dual of `rows`, weighted by `more_mw`. `what` is what the MW is of."""

    def __init__(
        self, proof: Proof, next_mw: NextMw, rows: Rows, more_mw: Array, what: str, *, brief: bool = False
    ) -> None:
        self._proof, self._what = proof, what
        self._most_moves, self._most_reasons = (3, 1) if brief else (6, 3)
        self._step = partial(next_mw.response, rows)
        self._more_mw = more_mw
        self.price = float((rows.multiplier.ravel() * more_mw.ravel()).sum())
        self.response = self._step(more_mw)

    @property
    def moves(self) -> list[Move]:
        return self.response.moves if self.response else []

    def lines(self) -> Lines:
        if self.response is not None and abs(self.response.cost - self.price) < HALF_A_CENT:
            return self._itemised(f"One more MW of {self._what} costs", self.price, self.response, 1.0)
        # The schedule stands on a corner, and the price lies between the cost of the last MW and the next.
        lines = [
            f"The raw price of {money(self.price)} lies between the cost of the last MW and of the next."
        ]
        if self.response is None:
            return [*lines, *self.last_mw(), f"No more {self._what} can be supplied."]
        next_mw = self._itemised(f"One more MW of {self._what} costs", self.response.cost, self.response, 1.0)
        return [*lines, *self.last_mw(), *next_mw]

    def last_mw(self) -> Lines:
        less = self._step(-self._more_mw)
        return [] if less is None else self._itemised("The last MW cost", -less.cost, less, -1.0)

    def cost_of(self, *services: str) -> float:
        """The part of the next MW's cost that falls on these services' blocks and shortfalls."""
        return sum(
            m.mw * m.price
            for m in self.moves
            if m.source.name.split()[0] in services and isinstance(m.source, Column)
        )

    def _itemised(self, heading: str, total: float, response: Response, sign: float) -> Lines:
        described = [(move, words) for move in response.moves if (words := _described(self._proof, move))]
        described.sort(key=lambda pair: (not pair[0].source.name.startswith("energy"), -sign * pair[0].mw))
        parts = [
            (
                sign * move.mw * move.price,
                f"{_signed(sign * move.mw * _way(self._proof, move))} MW {words}",
            )
            for move, words in described
            if abs(move.mw) >= 5e-5 or abs(move.mw * move.price) >= HALF_A_CENT / 10
        ]
        if not parts:
            return [f"{heading} {money(total)}: nothing that has a price would move."]
        reasons = [(rows, cell) for rows, cell in response.binding if rows.clause not in _UNSURPRISING]
        reasons.sort(key=lambda pair: -pair[0].multiplier.flat[pair[1]])
        because = [
            f"  because {constraints.describe_constraint(self._proof, *each)}"
            for each in reasons[: self._most_reasons]
        ]
        return [*itemised(heading, total, largest(parts, self._most_moves, "smaller moves")), *because]


def _signed(quantity_mw: float) -> str:
    return f"{'+' if quantity_mw > 0 else ''}{number(quantity_mw, 4)}"


def _way(proof: Proof, move: Move) -> int:
    """A charging block is negative in the program. It is shown as a bid is: more is positive."""
    is_energy = isinstance(move.source, Column) and move.source.variable is proof.blocks["energy"]
    return -1 if is_energy and proof.market.energy.size_mw.flat[move.cell] < 0 else 1


def _described(proof: Proof, move: Move) -> str | None:
    """None for what has no price of its own."""
    source, m = move.source, proof.market
    if isinstance(source, Rows):
        constraint = constraints.describe_constraint(proof, source, move.cell)
        return f"of violation at {money(move.price)}, as {constraint}"
    _, element, c = (int(n) for n in np.unravel_index(move.cell, source.where.shape))
    for stack in m.stacks:
        if source.variable is proof.blocks[stack.service]:
            return f"of {block_in_words(m, stack, element, c)}"
    where = {
        "energy deficit": f"of energy deficit at node {source.over.label(element)}, penalised at",
        "energy excess": f"of excess energy at node {source.over.label(element)}, penalised at",
        "load that does not bid": f"of the forecast load at node {source.over.label(element)}, valued at",
        "reserve shortfall block": f"of {m.classes.label(c)} reserve shortfall, penalised at",
        "regulation shortfall block": "of regulation shortfall, penalised at",
    }.get(source.name)
    return where and f"{where} {money(abs(move.price))}"


def block_in_words(m: Market, stack: Stack, element: int, reserve_class: int) -> str:
    facility, block = stack.blocks.keys[element]
    price, source = (
        money(stack.price[0, element, reserve_class]),
        source_of(stack.block, element, reserve_class),
    )
    service = (
        "charging" if stack.size_mw[0, element, reserve_class] < 0 else service_of(m, stack, reserve_class)
    )
    return f"{facility}'s {service} block {block} at {price} ({source})"


def service_of(m: Market, stack: Stack, reserve_class: int) -> str:
    return f"{m.classes.label(reserve_class)} reserve" if stack.service == "reserve" else stack.service


def source_of(sheet: Sheet, element: int, reserve_class: int = 0) -> str:
    file, worksheet, row = (sheet.texts(name)[0, element, reserve_class] for name in ("file", "sheet", "row"))
    return ", ".join(filter(None, (file, worksheet and f"sheet {worksheet}", row and f"row {row}")))
