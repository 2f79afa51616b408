"""D.20 and D.20A: security, multi-unit and tie-breaking constraints."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from benchmarks.reference.period import Period, Row
from benchmarks.reference.program import Program, total

SECURITY_TERMS = {"line": "LineFlow", "node": "NodeNetInjection", "facility": "Generation"}


class OfferBlock(NamedTuple):
    variable: str
    key: tuple[Any, ...]  # the facility, any reserve class, and the block's number
    row: Row


def add_security(p: Program, period: Period) -> None:
    for s, terms in period.security.items():
        value = total(t.weight * p.get(SECURITY_TERMS[t.element_kind], t.element) for t in terms)
        p.require("D.20.1.1", s, value + p.new("DeficitSecurity", s) >= terms[0].limit_mw)


def add_multi_unit(p: Program, period: Period) -> None:
    for g, units in period.multi_unit_offers.items():
        flows = [p["LineFlow", (g, u)] for u in range(len(units))]
        for u, unit in enumerate(units[:-1]):
            violation = p.new("DeficitMulti", (g, u)) - p.new("ExcessMulti", (g, u))
            p.require("D.20.2.1", (g, u), flows[u] - unit.share * total(flows) + violation == 0)


def offer_blocks(period: Period) -> Iterator[OfferBlock]:
    for g, offer in period.energy_offers.items():
        for block in offer.selling_blocks:
            yield OfferBlock("GenerationBlock", (g, block.block), block)
        for block in offer.charging_blocks:
            yield OfferBlock("ChargeBlock", (g, block.block), block)
    for r, offer in period.reserve_offers.items():
        for block in offer.blocks:
            yield OfferBlock("RawReserveBlock", (*r, block.block), block)
    for g, offer in period.regulation_offers.items():
        for block in offer.blocks:
            yield OfferBlock("RegulationBlock", (g, block.block), block)


def add_tie_breaking(p: Program, period: Period) -> None:
    """D.20A.1 to D.20A.3, and the bracket of D.20A.4."""
    tied = defaultdict(list)
    for name, key, block in offer_blocks(period):
        if block.quantity_mw != 0:
            reserve_class = key[1:-1]
            part_scheduled = p[name, key] * (1 / abs(block.quantity_mw))
            tied[name, reserve_class, block.price].append(part_scheduled)
    pairs = [pair for fractions in tied.values() for pair in itertools.combinations(fractions, 2)]
    for o, (one, other) in enumerate(pairs):
        p.require("D.20A", o, one - other == p.new("TieBreakSlack1", o) - p.new("TieBreakSlack2", o))
    p.tie_slack = total([*p.variables["TieBreakSlack1"].values(), *p.variables["TieBreakSlack2"].values()])
