"""What would move to supply one more MW, with the switches fixed. The moves times their prices are its price.

This is a small linear program round the published schedule: each thing that is not at a bound may move either
way, each that is may move away from it, and every constraint that binds must still hold.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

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

    @property
    def cost(self) -> float:
        return self.mw * self.price


class BindingRow(NamedTuple):
    rows: Rows
    cell: int


@dataclass(frozen=True)
class Response:
    moves: list[Move]
    binding: list[BindingRow]  # the constraints with a price that the moves run into

    @property
    def cost(self) -> float:
        return sum(move.cost for move in self.moves)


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
    """The small linear program of one period. Its columns are the directions, in the order of `_ways`."""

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
        """Finds the cheapest answer to `more_mw` more being asked of `rows`, or None if there is none."""
        # Mostly it costs just the price, and so is among the few moves that break even. That is quick to try.
        steps = self._solve(rows, more_mw, breaking_even=True)
        if steps is None:
            steps = self._solve(rows, more_mw, breaking_even=False)
        if steps is None:
            return None
        return Response(self._moves(steps), self._binding(steps))

    def _solve(self, asked: Rows, more_mw: Array, *, breaking_even: bool) -> Array | None:
        """Returns how far to go in each direction."""
        free = np.concatenate([np.full(len(ways.price), ways.free) for ways in self._ways])
        price = np.concatenate([ways.price * ways.sign for ways in self._ways])
        constraints = [LinearConstraint(self._one_angle(), 0.0, 0.0)]
        net_cost = price.copy()
        for rows, matrix in self._matrices.items():
            multiplier = rows.multiplier.ravel()[self._tight[rows]]
            net_cost += multiplier @ matrix
            most = -more_mw.ravel()[self._tight[rows]] if rows is asked else 0.0
            stays_tight = rows.equal | (breaking_even & (multiplier > _EVEN))
            constraints.append(LinearConstraint(matrix, np.where(stays_tight, most, -np.inf), most))
        barred = breaking_even & ~free & (net_cost > _EVEN)
        bounds = Bounds(np.where(free, -np.inf, 0.0), np.where(barred, 0.0, np.inf))
        friction = np.where(free, 0.0, _FRICTION)
        # With no integer variables, this is SciPy's plainest way to solve a linear program.
        solved = milp(price + friction, constraints=constraints, bounds=bounds)
        return solved.x if solved.success else None

    def _moves(self, steps: Array) -> list[Move]:
        moves = []
        for ways, start in zip(self._ways, self._starts, strict=False):
            if ways.source is None or ways.cells is None:
                continue
            own_steps = steps[start : start + len(ways.price)]
            for n in np.flatnonzero(own_steps > _STILL_MW):
                moved_mw = float(ways.sign * own_steps[n])
                moves.append(Move(ways.source, int(ways.cells[n]), moved_mw, float(ways.price[n])))
        return moves

    def _binding(self, steps: Array) -> list[BindingRow]:
        binding = []
        for rows, matrix in self._matrices.items():
            if not rows.equal:
                touched = self._tight[rows][abs(matrix) @ abs(steps) > 1e-4]
                binding += [BindingRow(rows, int(cell)) for cell in touched if rows.multiplier.flat[cell] > 0]
        return binding

    def _gathered(self) -> dict[Variable | Rows, csr_array]:
        """Returns, for each variable, the effect of every direction on each of its cells."""
        gathered: dict[Variable | Rows, list[csr_array]] = defaultdict(list)
        for ways, start, end in zip(self._ways, self._starts, self._starts[1:], strict=False):
            for target, effect in ways.effects.items():
                before = csr_array((effect.shape[0], start))
                after = csr_array((effect.shape[0], self._starts[-1] - end))
                gathered[target].append(hstack([before, effect, after], format="csr"))
        return {target: sum(parts[1:], parts[0]) for target, parts in gathered.items()}

    def _matrix(self, rows: Rows, cells: Array) -> csr_array:
        """Returns the effect of every direction on the excess of these cells of `rows`."""
        chosen = _picking(cells, rows.where.size).T.tocsr()
        matrix = chosen @ self._effects.get(rows, csr_array((rows.where.size, self._starts[-1])))
        for variable, coefficients in rows.excess.coefficients(chosen):
            matrix += coefficients @ self._effects[variable]
        return csr_array(matrix)

    def _angles(self) -> _Directions:
        """The nodes' angles (D.16.2.3), scaled to be about as large as a flow."""
        market = self._proof.market
        admittance = np.where(market.lines.physical, market.lines.admittance, 0.0).ravel()
        typical = np.median(abs(admittance[admittance != 0])) if admittance.any() else 1.0
        flows = csr_array(self._across().multiply((admittance / typical)[:, None]))
        return _Directions({self._proof.schedule.flow: flows}, np.zeros(len(market.nodes)), free=True)

    def _across(self) -> csr_array:
        """Returns the difference of angles across each line, by line and node."""
        market = self._proof.market
        starts = _picking(market.lines.start, len(market.nodes))
        ends = _picking(market.lines.end, len(market.nodes))
        return csr_array((starts - ends).T)

    def _one_angle(self) -> csr_array:
        """Returns the rows that keep both ends of each notional line at one angle."""
        across = self._across()[np.flatnonzero(self._proof.market.lines.notional)]
        return csr_array(across @ eye_array(self._starts[1], self._starts[-1]))

    def _defined(self) -> list[_Directions]:
        """The quantities that have no price or bound of their own, and that the rows define."""
        schedule = self._proof.schedule
        quantities = (schedule.generation, schedule.purchase, schedule.raw_reserve, schedule.regulation)
        cells = {variable: variable.cells.ravel() for variable in quantities}
        cells[schedule.flow] = np.flatnonzero(self._proof.market.lines.notional)
        return [
            _Directions({variable: _picking(at, variable.value.size)}, np.zeros(len(at)), free=True)
            for variable, at in cells.items()
        ]

    def _columns(self) -> list[_Directions]:
        """The priced variables: up where they have room above, and down where they have room below."""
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
        """Along each loss curve (D.16.3): towards the loss point on either side, or towards either end."""
        lines = self._proof.market.lines
        schedule = self._proof.schedule
        flow_mw = schedule.curve_flow.value
        ends = (schedule.curve_min_mw, schedule.curve_max_mw)
        left_mw = np.clip(lines.point_below_mw(flow_mw - _AT_MW), *ends)
        right_mw = np.clip(lines.point_below_mw(flow_mw + _AT_MW) + lines.step_mw, *ends)
        # Most lines stand inside one segment. One column that may go either way is much quicker than two.
        has_room = np.minimum(flow_mw - left_mw, right_mw - flow_mw) > _AT_MW
        straight = (right_mw - left_mw < 1.5 * lines.step_mw) | (lines.loss_per_mw2 == 0)
        on_the_curve = schedule.loss.value < lines.loss_mw(flow_mw) + _AT_MW
        smooth = has_room & straight & on_the_curve
        curved = ~smooth | (lines.loss_per_mw2 > 0)
        return [
            self._towards(right_mw, smooth, free=True),
            *(self._towards(point_mw, ~smooth) for point_mw in (left_mw, right_mw)),
            *(self._towards(end_mw, curved) for end_mw in ends),
        ]

    def _towards(self, point_mw: Array, where: Array, *, free: bool = False) -> _Directions:
        lines = self._proof.market.lines
        schedule = self._proof.schedule
        changes = {
            schedule.curve_flow: point_mw - schedule.curve_flow.value,
            schedule.loss: lines.loss_mw(point_mw) - schedule.loss.value,
        }
        distance_mw = np.hypot(*changes.values())
        cells = np.flatnonzero(lines.physical & where & (distance_mw > _AT_MW))
        effects: dict[Variable | Rows, csr_array] = {
            variable: _picking(cells, point_mw.size, (change / distance_mw).ravel()[cells])
            for variable, change in changes.items()
        }
        return _Directions(effects, np.zeros(len(cells)), free)

    def _violations(self) -> list[_Directions]:
        """The violations (D.21): more at the price of the group's next block, or less at that of its last."""
        groups = violation_groups(self._proof)
        prices = {sign: {each.kind: each.price_at(sign * _AT_MW) for each in groups} for sign in (1.0, -1.0)}
        ways = []
        for rows in self._proof.program.rows:
            if not rows.charges:
                continue
            over = rows.overshoot_mw > _AT_MW
            tight = rows.slack_mw < _AT_MW
            side = np.sign(rows.excess.value)
            for sign, where, effect in (
                (1.0, tight, np.where(over, -side, -1.0)),
                (1.0, tight & ~over & rows.equal, np.ones(over.shape)),  # an equation can miss either way
                (-1.0, over, side),
            ):
                penalties = [taken(prices[sign][kind], group) for kind, group in rows.charges.items()]
                price = sum(penalties, np.zeros(over.shape))
                cells = np.flatnonzero(where & np.isfinite(price))
                if len(cells):
                    moved = _picking(cells, over.size, effect.ravel()[cells])
                    ways.append(
                        _Directions({rows: moved}, price.ravel()[cells], source=rows, cells=cells, sign=sign)
                    )
        return ways


def _picking(cells: Array, size: int, values: Array | None = None) -> csr_array:
    """Returns a matrix with a column for each of `cells`, and its one entry in that cell's row."""
    entries = np.ones(len(cells)) if values is None else values
    return coo_array((entries, (cells, np.arange(len(cells)))), shape=(size, len(cells))).tocsr()
