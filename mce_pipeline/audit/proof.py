"""One solution laid against the rules: every constraint with its value, and every variable with its worth."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from mce_pipeline.audit.clauses import (
    energy,
    generic,
    network,
    ramping,
    regulation,
    reserve,
    shortfalls,
    storage,
)
from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program, Rows
from mce_pipeline.audit.schedule import Schedule
from mce_pipeline.market.inputs import Tables

Worths = defaultdict[Variable, dict[Rows, Array]]


class Proof:
    def __init__(self, market: Market, solution: Tables) -> None:
        m = market
        s = Schedule(market, solution)
        program = Program(market, solution["multipliers"])
        self.market = m
        self.schedule = s
        self.program = program
        # D.15
        self.blocks = energy.offer_blocks(program, m, s)
        energy.minimum_stable_load(program, m, s)
        self.purchases = energy.purchases(program, m, s)
        # D.16
        network.line_flows(program, m, s)
        self.units = network.unit_flows(program, m, s)
        net_injection = network.node_balance(program, m, s, self.purchases, self.units)
        self.node_balance = program.rows[-1]
        # D.17, with D.21.3
        self.risk = reserve.risk(program, m, s, self.purchases)
        reserve.supply(program, m, s)
        reserve.low_load_rule(program, m, s)
        self.reserve_shortfall = shortfalls.reserve_shortfall(program, m, s, self.risk)
        self.effective_reserve = reserve.cover(program, m, s, self.risk, self.reserve_shortfall.total)
        reserve.load_response(program, m, s, self.risk, self.purchases)
        # D.18, with D.21.4
        self.regulation_shortfall = shortfalls.regulation_shortfall(program, m, s)
        regulation.regulation(program, m, s, self.regulation_shortfall.total)
        # D.19
        ramping.ramp_limits(program, m, s)
        ramping.combined_ramping(program, m, s)
        # D.19A, with the other limits of storage
        storage.limits(program, m, s, self.blocks["energy"])
        # D.20
        self.security_value = generic.security(program, m, s, net_injection)
        generic.multi_unit(program, m, self.units)

        self.loop_price = np.where(m.lines.physical, s.line.stated("loop_price"), 0.0)  # D.16.2.3
        self.parts, defined = self.weighed(lambda rows: rows.multiplier, self.loop_price)
        for rows, multiplier in defined.items():
            rows.multiplier = multiplier

    def worth(self, variable: Variable) -> Array:
        """Returns what one more MW of it adds to NetBenefit through the constraints, at their multipliers."""
        return worth_in(self.parts, variable)

    def weighed(
        self, weight_of: Callable[[Rows], Array], loop_price: Array | float = 0.0
    ) -> tuple[Worths, dict[Rows, Array]]:
        """Returns each variable's worth by constraint, and the weight of each defining equation."""
        parts: Worths = defaultdict(dict)
        defined = {}
        for rows in sorted(self.program.rows, key=lambda rows: rows.defines is not None):
            if rows.defines is None:
                weight = weight_of(rows)
            else:
                round_loops = loop_price if rows.defines is self.schedule.flow else 0.0
                worth = worth_in(parts, rows.defines) + round_loops
                weight = np.where(rows.where, worth, 0.0)
                defined[rows] = weight
            if weight.any():
                for variable, part in rows.excess.gradient(-weight):
                    parts[variable][rows] = parts[variable].get(rows, 0.0) + part
        return parts, defined


def worth_in(parts: Worths, variable: Variable) -> Array:
    return sum(parts[variable].values(), np.zeros(variable.value.shape))
