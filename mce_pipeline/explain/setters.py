"""Which blocks set a price: those that would move for one more MW."""

import numpy as np

from mce_pipeline.audit.grid import Array, Sheet
from mce_pipeline.audit.market import Market, Stack
from mce_pipeline.audit.program import Column, Rows
from mce_pipeline.audit.proof import Proof
from mce_pipeline.explain import constraints
from mce_pipeline.explain.next_mw import Move, NextMw, Response
from mce_pipeline.explain.wording import HALF_A_CENT, Lines, Part, itemised, largest, number
from mce_pipeline.market.wording import money

_UNSURPRISING = ("D.16.2.1", "D.16.2.2", "D.17.1.2", "D.17.3.1", "D.17.3.4", "D.18.2.1")


class Setters:
    """The moves that set one price, which is the dual of `rows` weighted by `more_mw`.

    `what` names the thing that the MW is of, such as "load at A".
    """

    def __init__(
        self, proof: Proof, next_mw: NextMw, rows: Rows, more_mw: Array, what: str, *, brief: bool = False
    ) -> None:
        self._proof = proof
        self._next_mw = next_mw
        self._rows = rows
        self._more_mw = more_mw
        self._what = what
        self._most_moves = 3 if brief else 6
        self._most_reasons = 1 if brief else 3
        self.price = float((rows.multiplier.ravel() * more_mw.ravel()).sum())
        self.response = next_mw.response(rows, more_mw)

    @property
    def moves(self) -> list[Move]:
        return self.response.moves if self.response else []

    def lines(self) -> Lines:
        """Itemises the cost of the next MW, and that of the last too if the price lies between them."""
        heading = f"One more MW of {self._what} costs"
        if self.response is not None and abs(self.response.cost - self.price) < HALF_A_CENT:
            return self._itemised(heading, self.price, self.response, 1.0)
        # The schedule stands on a corner.
        lines = [
            f"The raw price of {money(self.price)} lies between the cost of the last MW and of the next.",
            *self.last_mw(),
        ]
        if self.response is None:
            return [*lines, f"No more {self._what} can be supplied."]
        return [*lines, *self._itemised(heading, self.response.cost, self.response, 1.0)]

    def last_mw(self) -> Lines:
        """Itemises what one MW less would save."""
        less = self._next_mw.response(self._rows, -self._more_mw)
        return [] if less is None else self._itemised("The last MW cost", -less.cost, less, -1.0)

    def last_mw_cost_the_price(self) -> bool:
        less = self._next_mw.response(self._rows, -self._more_mw)
        return less is not None and abs(-less.cost - self.price) < HALF_A_CENT

    def cost_of(self, *services: str) -> float:
        """Returns the part of the next MW's cost that falls on these services' blocks and shortfalls."""
        of_variables = [move for move in self.moves if isinstance(move.source, Column)]
        return sum(move.cost for move in of_variables if move.source.name.split()[0] in services)

    def _itemised(self, heading: str, total: float, response: Response, sign: float) -> Lines:
        """Lists a response's moves and the constraints behind them. A `sign` of -1 shows it in reverse."""

        def energy_first_then_rises(move: Move) -> tuple[bool, float]:
            return not move.source.name.startswith("energy"), -sign * move.mw

        parts = []
        for move in sorted(response.moves, key=energy_first_then_rises):
            words = _describe_move(self._proof, move)
            shows = abs(move.mw) >= 5e-5 or abs(move.cost) >= HALF_A_CENT / 10
            if words and shows:
                shown_mw = sign * _shown_mw(self._proof, move)
                parts.append(Part(sign * move.cost, f"{_signed(shown_mw)} MW {words}"))
        if not parts:
            return [f"{heading} {money(total)}: nothing that has a price would move."]
        parts = largest(parts, self._most_moves, "smaller moves")
        return [*itemised(heading, total, parts), *self._reasons(response)]

    def _reasons(self, response: Response) -> Lines:
        reasons = [row for row in response.binding if row.rows.clause not in _UNSURPRISING]
        reasons.sort(key=lambda row: -row.rows.multiplier.flat[row.cell])
        return [
            f"  because {constraints.describe_constraint(self._proof, rows, cell)}"
            for rows, cell in reasons[: self._most_reasons]
        ]


def _signed(quantity_mw: float) -> str:
    sign = "+" if quantity_mw > 0 else ""
    return sign + number(quantity_mw, 4)


def _shown_mw(proof: Proof, move: Move) -> float:
    """Returns a move as it is shown. More charging is negative in the program, but is shown as a bid is."""
    is_energy = isinstance(move.source, Column) and move.source.variable is proof.blocks["energy"]
    is_charging = is_energy and proof.market.energy.size_mw.flat[move.cell] < 0
    return -move.mw if is_charging else move.mw


def _describe_move(proof: Proof, move: Move) -> str | None:
    """Words what moves, and its price. Returns None for what has no price of its own."""
    source = move.source
    market = proof.market
    if isinstance(source, Rows):
        constraint = constraints.describe_constraint(proof, source, move.cell)
        return f"of violation at {money(move.price)}, as {constraint}"
    _, element, c = map(int, np.unravel_index(move.cell, source.where.shape))
    for stack in market.stacks:
        if source.variable is proof.blocks[stack.service]:
            return f"of {_describe_block(market, stack, element, c)}"
    name = source.over.label(element)
    words = {
        "energy deficit": f"of energy deficit at node {name}, penalised at",
        "energy excess": f"of excess energy at node {name}, penalised at",
        "load that does not bid": f"of the forecast load at node {name}, valued at",
        "reserve shortfall block": f"of {market.classes.label(c)} reserve shortfall, penalised at",
        "regulation shortfall block": "of regulation shortfall, penalised at",
    }
    if source.name not in words:
        return None
    return f"{words[source.name]} {money(abs(move.price))}"


def _describe_block(market: Market, stack: Stack, element: int, c: int) -> str:
    facility, block = stack.blocks.keys[element]
    price = money(stack.price[0, element, c])
    service = "charging" if stack.size_mw[0, element, c] < 0 else service_of(market, stack, c)
    return f"{facility}'s {service} block {block} at {price} ({source_of(stack.block, element, c)})"


def service_of(market: Market, stack: Stack, reserve_class: int) -> str:
    """Names a service, such as "energy" or "primary reserve"."""
    return f"{market.classes.label(reserve_class)} reserve" if stack.service == "reserve" else stack.service


def source_of(sheet: Sheet, element: int, reserve_class: int = 0) -> str:
    """Names the file, sheet and row that an input came from."""
    at = (0, element, reserve_class)
    place = []
    if file := sheet.texts("file")[at]:
        place.append(file)
    if worksheet := sheet.texts("sheet")[at]:
        place.append(f"sheet {worksheet}")
    if row := sheet.texts("row")[at]:
        place.append(f"row {row}")
    return ", ".join(place)
