"""A solution's tables, as the variables of the rules."""

import numpy as np
import polars as pl

from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import SYSTEM, Array, Sheet, taken
from mce_pipeline.audit.market import Market, Stack
from mce_pipeline.audit.verdict import EXACT, MW, PRICE, Ledger
from mce_pipeline.market.inputs import Tables


class Schedule:
    def __init__(self, market: Market, tables: Tables) -> None:
        m = market
        self.tables = tables
        self.period = Sheet(tables["periods"], m.periods, SYSTEM)
        self.node = Sheet(tables["nodes"], m.periods, m.nodes)
        self.facility = Sheet(tables["facilities"], m.periods, m.facilities)
        self.storage = Sheet(tables["storage"], m.periods, m.facilities)
        self.placement = Sheet(tables["placements"], m.periods, m.placements.axis)
        self.line = Sheet(tables["lines"], m.periods, m.lines.axis)
        self.reserve = Sheet(tables["reserves"], m.periods, m.facilities, m.classes)
        self.reserve_class = Sheet(tables["reserve_classes"], m.periods, SYSTEM, m.classes)
        self.group_block = Sheet(tables["reserve_group_blocks"], m.periods, m.group_blocks, m.classes)
        self.constraint = Sheet(tables["security_constraints"], m.periods, m.constraints)
        self.block = {stack.service: blocks_of(market, stack, tables["blocks"]) for stack in m.stacks}

        self.energy_mw = self.facility.stated("energy_mw")
        self.energy_price = self.node.stated("energy_price")
        # Each of these is defined by an equation, so it needs no bounds of its own.
        self.generation = Variable(np.where(m.generates, self.energy_mw, 0.0))
        self.purchase = Variable(np.where(m.generates, 0.0, self.energy_mw))
        self.regulation = Variable(self.facility.stated("regulation_mw"))
        self.raw_reserve = Variable(self.reserve.stated("raw_reserve_mw"))
        self.flow = Variable(self.line.stated("flow_mw"))
        # These two are bounded together, by the line's loss points.
        self.curve_flow = Variable(np.where(m.lines.physical, self.line.stated("curve_flow_mw"), 0.0))
        self.loss = Variable(self.line.stated("loss_mw"))
        self.curve_min_mw = self.line.numbers("curve_min_mw")
        self.curve_max_mw = self.line.numbers("curve_max_mw")

    def switch(self, column: str) -> Array:
        """Returns where a switch is on. One that the solution does not give stands at 1."""
        on: Array = self.facility.numbers(column, 1.0) == 1
        return on


def blocks_of(market: Market, stack: Stack, blocks: pl.DataFrame) -> Sheet:
    of_service = blocks.filter(pl.col("service") == stack.service)
    return Sheet(of_service, market.periods, stack.blocks, stack.classes)


def check_inputs_used(market: Market, schedule: Schedule, ledger: Ledger) -> None:
    """Checks that the solution has all its rows, and was made from the inputs as we read them."""
    m = market
    s = schedule
    placed = m.placements.connected & taken(m.in_service, m.placements.facility)
    for table, sheet, expected in (
        ("periods", s.period, True),
        ("nodes", s.node, True),
        ("facilities", s.facility, True),
        ("placements", s.placement, placed),
        ("lines", s.line, m.lines.live),
        ("cut_off_units", Sheet(s.tables["cut_off_units"], m.periods, m.placements.axis), m.cut_off),
        ("reserves", s.reserve, m.reserve.offer.present),
        ("reserve_classes", s.reserve_class, True),
        ("reserve_group_blocks", s.group_block, m.group_block.present),
        ("security_constraints", s.constraint, m.constraint.present),
    ):
        ledger.rows(table, sheet, expected)
    for stack in m.stacks:
        used = s.block[stack.service]
        enters = stack.block_enters
        name = f"{stack.service} blocks"
        ledger.rows(name, used, enters)
        off = abs(used.stated("price") - stack.price)
        ledger.check("inputs", f"prices of {name}", off, PRICE, used.over, enters)
        off_mw = abs(used.stated("quantity_mw") - stack.size_mw)
        ledger.check("inputs", f"sizes of {name}", off_mw, MW, used.over, enters)
    start_mw = s.facility.numbers("start_mw")
    has_start = ~(np.isnan(start_mw) & np.isnan(m.start_mw))
    ledger.check("inputs", "starts", abs(start_mw - m.start_mw), MW, m.facilities, has_start)
    ledger.check("inputs", "load", abs(s.node.stated("load_mw") - m.load_mw + m.injection_mw), MW, m.nodes)
    energised = s.node.numbers("energised", m.first_readings)
    ledger.check("inputs", "islands", energised != m.energised, EXACT, m.nodes)
    ledger.check("inputs", "outages", s.switch("in_service") != m.in_service, EXACT, m.facilities)
