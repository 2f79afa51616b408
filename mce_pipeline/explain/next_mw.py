"""What would move to supply one more MW, with the switches fixed. The moves times their prices are its price.

This is a small linear program round the published schedule: each thing that is not at a bound may move either
way, each that is may move away from it, and every constraint that binds must still hold.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array, csr_array, eye_array, hstack

from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import Array, taken
from mce_pipeline.audit.program import Column, Rows
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import NOISE_MW
from mce_pipeline.audit.violations import violation_groups

_AT_MW = 2 * NOISE_MW
_FRICTION = 1e-5  # $/MWh on every move, so that nothing moves without need
_STILL_MW = 1e-7
_EVEN = 1e-6  # $/MWh


@dataclass(frozen=True)
class Move:
    source: Column | Rows  # a variable, or the violation of a constraint
    cell: int
    mw: float
    price: float


@dataclass(frozen=True)
class Response:
    moves: list[Move]
    binding: list[tuple[Rows, int]]  # the constraints with a price that the moves run into

    @property
    def cost(self) -> float:
        return sum(move.mw * move.price for move in self.moves)


@dataclass(frozen=True)
class _Directions:
    """Directions in which the schedule can move, one to a column."""

    effects: dict[Variable | Rows, csr_array]  # on the cells of a variable, or on the excess of a row
    price: Array
    free: bool = False  # else only forwards
    source: Column | Rows | None = None
    cells: Array | None = None
    sign: float = 1.0  # of the change in `source`


class NextMw:
    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self._ways = [
            self._angles(),
            *self._defined(),
            *self._columns(),
            *self._curves(),
            *self._violations(),
        ]
        self._starts = np.cumsum([0, *(len(ways.price) for ways in self._ways)])
        self._effects = self._gathered()
        self._tight = {rows: np.flatnonzero(rows.slack_mw < _AT_MW) for rows in proof.program.rows}
        self._matrices = {
            rows: self._matrix(rows, cells) for rows, cells in self._tight.items() if len(cells)
        }

    def response(self, rows: Rows, more_mw: Array) -> Response | None:
        """The cheapest answer to `more_mw` more being asked of `rows`. None if there is none."""
        # Mostly it costs just the price, and so is among the few moves that break even. That is quick to try.
        x = self._solve(rows, more_mw, breaking_even=True)
        x = self._solve(rows, more_mw, breaking_even=False) if x is None else x
        return None if x is None else Response(self._moves(x), self._binding(x))

    def _solve(self, asked: Rows, more_mw: Array, *, breaking_even: bool) -> Array | None:
        free = np.concatenate([np.full(len(ways.price), ways.free) for ways in self._ways])
        price = np.concatenate([ways.price * ways.sign for ways in self._ways])
        constraints, net_cost = [LinearConstraint(self._one_angle(), 0.0, 0.0)], price.copy()
        for rows, matrix in self._matrices.items():
            multiplier = rows.multiplier.ravel()[self._tight[rows]]
            net_cost += multiplier @ matrix
            most = -more_mw.ravel()[self._tight[rows]] if rows is asked else 0.0
            held = rows.equal | (breaking_even & (multiplier > _EVEN))
            constraints.append(LinearConstraint(matrix, np.where(held, most, -np.inf), most))
        barred = breaking_even & ~free & (net_cost > _EVEN)
        bounds = Bounds(np.where(free, -np.inf, 0.0), np.where(barred, 0.0, np.inf))
        # With no integer variables, this is SciPy's plainest way to solve a linear program.
        solved = milp(price + _FRICTION * ~free, constraints=constraints, bounds=bounds)
        return solved.x if solved.success else None

    def _moves(self, x: Array) -> list[Move]:
        return [
            Move(ways.source, int(ways.cells[n]), float(ways.sign * x[start + n]), float(ways.price[n]))
            for ways, start in zip(self._ways, self._starts, strict=False)
            if ways.source is not None and ways.cells is not None
            for n in np.flatnonzero(x[start : start + len(ways.price)] > _STILL_MW)
        ]

    def _binding(self, x: Array) -> list[tuple[Rows, int]]:
        return [
            (rows, int(cell))
            for rows, matrix in self._matrices.items()
            if not rows.equal
            for cell in self._tight[rows][abs(matrix) @ abs(x) > 1e-4]
            if rows.multiplier.flat[cell] > 0
        ]

    def _gathered(self) -> dict[Variable | Rows, csr_array]:
        """Each variable's cells, by the ways of all kinds."""
        gathered: dict[Variable | Rows, list[csr_array]] = defaultdict(list)
        for ways, start, end in zip(self._ways, self._starts, self._starts[1:], strict=False):
            for target, effect in ways.effects.items():
                before, after = (csr_array((effect.shape[0], n)) for n in (start, self._starts[-1] - end))
                gathered[target].append(hstack([before, effect, after], format="csr"))
        return {target: sum(parts[1:], parts[0]) for target, parts in gathered.items()}

    def _matrix(self, rows: Rows, cells: Array) -> csr_array:
        chosen = _picking(cells, rows.where.size).T.tocsr()
        matrix = chosen @ self._effects.get(rows, csr_array((rows.where.size, self._starts[-1])))
        for variable, coefficients in rows.excess.coefficients(chosen):
            matrix += coefficients @ self._effects[variable]
        return csr_array(matrix)

    def _angles(self) -> _Directions:
        """D.16.2.3. An angle is scaled to be about as large as a flow."""
        m = self._proof.market
        admittance = (m.lines.admittance * m.lines.physical).ravel()
        typical = np.median(abs(admittance[admittance != 0])) if admittance.any() else 1.0
        flows = self._across().multiply((admittance / typical)[:, None])
        return _Directions({self._proof.schedule.flow: csr_array(flows)}, np.zeros(len(m.nodes)), free=True)

    def _across(self) -> csr_array:
        m = self._proof.market
        return csr_array((_picking(m.lines.start, len(m.nodes)) - _picking(m.lines.end, len(m.nodes))).T)

    def _one_angle(self) -> csr_array:
        across = self._across()[np.flatnonzero(self._proof.market.lines.notional)]
        return csr_array(across @ eye_array(self._starts[1], self._starts[-1]))

    def _defined(self) -> list[_Directions]:
        s = self._proof.schedule
        cells = {each: each.cells.ravel() for each in (s.generation, s.purchase, s.raw_reserve, s.regulation)}
        cells[s.flow] = np.flatnonzero(self._proof.market.lines.notional)
        return [
            _Directions({v: _picking(at, v.value.size)}, np.zeros(len(at)), free=True)
            for v, at in cells.items()
        ]

    def _columns(self) -> list[_Directions]:
        ways = []
        for column in self._proof.program.columns:
            value = column.variable.value
            for sign, room_mw in ((1.0, column.upper - value), (-1.0, value - column.lower)):
                cells = np.flatnonzero(room_mw > _AT_MW)
                price = np.broadcast_to(column.cost, value.shape).ravel()[cells]
                effects: dict[Variable | Rows, csr_array] = {
                    column.variable: sign * _picking(cells, value.size)
                }
                ways.append(_Directions(effects, price, source=column, cells=cells, sign=sign))
        return ways

    def _curves(self) -> list[_Directions]:
        """D.16.3: towards the loss point on either side, or towards either end of the curve."""
        lines, s = self._proof.market.lines, self._proof.schedule
        flow_mw, ends = s.curve_flow.value, (s.curve_min_mw, s.curve_max_mw)
        left_mw = np.clip(lines.point_below_mw(flow_mw - _AT_MW), *ends)
        right_mw = np.clip(lines.point_below_mw(flow_mw + _AT_MW) + lines.step_mw, *ends)
        # Most lines stand inside one segment. One column that may go either way is much quicker than two.
        smooth = (np.minimum(flow_mw - left_mw, right_mw - flow_mw) > _AT_MW) & (
            (right_mw - left_mw < 1.5 * lines.step_mw) | (lines.loss_per_mw2 == 0)
        )
        smooth &= s.loss.value < lines.loss_mw(flow_mw) + _AT_MW
        curved = ~smooth | (lines.loss_per_mw2 > 0)
        return [
            self._towards(right_mw, smooth, free=True),
            *(self._towards(point_mw, ~smooth) for point_mw in (left_mw, right_mw)),
            *(self._towards(end_mw, curved) for end_mw in ends),
        ]

    def _towards(self, point_mw: Array, where: Array, *, free: bool = False) -> _Directions:
        lines, s = self._proof.market.lines, self._proof.schedule
        changes = {
            s.curve_flow: point_mw - s.curve_flow.value,
            s.loss: lines.loss_mw(point_mw) - s.loss.value,
        }
        distance_mw = np.hypot(*changes.values())
        cells = np.flatnonzero(lines.physical & where & (distance_mw > _AT_MW))
        effects: dict[Variable | Rows, csr_array] = {
            variable: _picking(cells, point_mw.size, (change / distance_mw).ravel()[cells])
            for variable, change in changes.items()
        }
        return _Directions(effects, np.zeros(len(cells)), free)

    def _violations(self) -> list[_Directions]:
        """D.21: more at the price of the group's next block, or less at the price of its last."""
        groups, ways = violation_groups(self._proof), []
        prices = {sign: {each.kind: each.price_at(sign * _AT_MW) for each in groups} for sign in (1.0, -1.0)}
        for rows in (rows for rows in self._proof.program.rows if rows.charges):
            over, side = rows.overshoot_mw > _AT_MW, np.sign(rows.excess.value)
            tight = rows.slack_mw < _AT_MW
            for sign, where, effect in (
                (1.0, tight, np.where(over, -side, -1.0)),
                (1.0, tight & ~over & rows.equal, np.ones(over.shape)),
                (-1.0, over, side),
            ):
                price = sum(
                    (taken(prices[sign][kind], group) for kind, group in rows.charges.items()),
                    np.zeros(over.shape),
                )
                cells = np.flatnonzero(where & np.isfinite(price))
                if len(cells):
                    moved = _picking(cells, over.size, effect.ravel()[cells])
                    ways.append(
                        _Directions({rows: moved}, price.ravel()[cells], source=rows, cells=cells, sign=sign)
                    )
        return ways


def _picking(cells: Array, size: int, values: Array | None = None) -> csr_array:
    """A column for each of `cells`, with its one entry in that cell's row."""
    entries = np.ones(len(cells)) if values is None else values
    return coo_array((entries, (cells, np.arange(len(cells)))), shape=(size, len(cells))).tocsr()
