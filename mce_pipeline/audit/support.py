"""That the prices support the schedule: at those prices nothing would rather be scheduled otherwise.

The multipliers give an upper bound on the NetBenefit of any schedule with the same switches. That bound less
the schedule's NetBenefit is the duality gap. It is the sum of the terms below, none of which can be negative,
so each is checked by itself and says where a gap comes from.
"""

import numpy as np

from mce_pipeline.audit.grid import NOWHERE, Array, Axis, summed, taken
from mce_pipeline.audit.islands import Islands
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import MONEY, MW, PRICE, Ledger
from mce_pipeline.audit.violations import Groups

REACH_MW = 1000.0  # stands for a block with no limit, whose term would otherwise be infinite


class Support:
    def __init__(self, proof: Proof, ledger: Ledger) -> None:
        self._proof = proof
        self._ledger = ledger
        self._gap = np.zeros((len(proof.market.periods), 1, 1))
        largest = [
            abs(rows.multiplier).max(axis=(1, 2), keepdims=True, initial=0) for rows in proof.program.rows
        ]
        self._noise = 1e-5 + 1e-9 * np.max(largest, axis=0)  # $/MWh: a solver's duals are no better

    def check(self, groups: list[Groups]) -> None:
        self._variables()
        self._slack_rows()
        self._lines()
        self._loops()
        for each in groups:
            self._violations(each)
        self._ledger.check("support", "no duality gap", self._gap, MONEY)

    def _term(self, check: str, forgone: Array, over: Axis, where: Array | bool = True) -> None:
        forgone = np.where(where, np.maximum(forgone, 0.0), 0.0)
        self._gap += forgone.sum(axis=(1, 2), keepdims=True)
        self._ledger.check("support", check, forgone, MONEY, over, where)

    def _forgone(self, margin: Array, room_mw: Array | float) -> Array:
        """Returns what moving by `room_mw` would gain, at `margin` for each MW."""
        forgone: Array = np.maximum(margin - self._noise, 0.0) * np.clip(room_mw - MW.most, 0.0, REACH_MW)
        return forgone

    def _variables(self) -> None:
        for column in self._proof.program.columns:
            margin = self._proof.worth(column.variable) - column.cost
            value = column.variable.value
            idle = self._forgone(margin, column.upper - value)
            at_a_loss = self._forgone(-margin, value - column.lower)
            name = f"{column.name}: none at a loss or idle at a profit"
            self._term(name, idle + at_a_loss, column.over, column.where)

    def _slack_rows(self) -> None:
        for rows in self._proof.program.rows:
            if not rows.equal and rows.multiplier.any():
                priced = self._forgone(rows.multiplier, rows.slack_mw)
                name = f"{rows.clause} has a price only where it binds"
                self._term(name, priced, rows.over, rows.multiplier != 0)

    def _lines(self) -> None:
        """Checks that no line has a better flow. Its best is at an end, or the point nearest its optimum."""
        proof = self._proof
        lines = self._proof.market.lines
        s = self._proof.schedule
        for_flow = proof.worth(s.curve_flow)
        for_loss = proof.worth(s.loss)
        optimum_mw = np.nan_to_num(-for_flow / (2 * for_loss * lines.loss_per_mw2), posinf=0.0, neginf=0.0)
        inner_mw = np.clip(lines.nearest_point_mw(optimum_mw), s.curve_min_mw, s.curve_max_mw)
        gains = []
        for point_mw in (s.curve_min_mw, inner_mw, s.curve_max_mw):
            more_flow = point_mw - s.curve_flow.value
            more_loss = lines.loss_mw(point_mw) - s.loss.value
            price_noise = self._noise * (abs(more_flow) + abs(more_loss))
            flow_noise = MW.most * (abs(for_flow) + abs(for_loss))
            noise = price_noise + flow_noise
            gains.append(for_flow * more_flow + for_loss * more_loss - noise)
        best = np.max(gains, axis=0)
        self._term("line: no better flow at the prices of its ends", best, lines.axis, lines.physical)
        apart = self._forgone(abs(proof.worth(s.flow)), np.inf)
        self._term("notional line: one price at both ends", apart, lines.axis, lines.notional)

    def _loops(self) -> None:
        """Checks that no angle is worth moving. Nodes that a notional line joins share one angle."""
        m = self._proof.market
        lines = self._proof.market.lines
        count = len(m.nodes)
        pull = lines.admittance * self._proof.loop_price
        stiffness = abs(lines.admittance) * lines.physical
        net = summed(pull, lines.start, count) - summed(pull, lines.end, count)
        scale = summed(stiffness, lines.start, count) + summed(stiffness, lines.end, count)
        if lines.notional.any():
            joined = Islands(lines.notional, lines.start, lines.end, count)
            net = joined.totals(net)
            scale = joined.totals(scale)
        unbalanced = abs(net) / scale - self._noise
        self._ledger.check(
            "support", "prices balance round every loop", unbalanced, PRICE, m.nodes, scale > 0
        )

    def _violations(self, groups: Groups) -> None:
        """Checks that a group's blocks are worth its dearest multiplier, which each overshooting row has."""
        dearest = np.zeros(groups.declared.shape)
        for rows in groups.rows:
            group = rows.charges[groups.kind]
            own = abs(rows.multiplier)
            charged = (group != NOWHERE)[None, :, None]
            period, element, c = np.nonzero(np.where(charged, own, 0.0))
            np.maximum.at(dearest, (period, group[element], np.zeros_like(c)), own[period, element, c])
        forgone = np.zeros(dearest.shape)
        for rows in groups.rows:
            own = rows.multiplier * np.sign(rows.excess.value)
            under = self._forgone(taken(dearest, rows.charges[groups.kind]) - own, rows.overshoot_mw)
            forgone += groups.gathered(rows, np.where(rows.where, under, 0.0))
        for block, used_mw in groups.by_block(groups.overshoot_mw):
            forgone += self._forgone(dearest - block.price, block.max_mw - used_mw)
            forgone += self._forgone(block.price - dearest, used_mw)
        self._term(f"{groups.kind} violation: only where it costs less than it saves", forgone, groups.over)
