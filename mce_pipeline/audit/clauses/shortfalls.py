"""D.21.3 and D.21.4: the tranches of a shortfall of reserve or regulation, filled cheapest first."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.audit.expression import Expression, Variable
from mce_pipeline.audit.grid import SYSTEM, Array
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.program import Program, filled
from mce_pipeline.audit.schedule import Schedule
from mce_pipeline.market.parameters import PenaltyBlock

_NO_BLOCK = PenaltyBlock(price=0.0, max_mw=0.0)


@dataclass(frozen=True)
class Shortfall:
    tranches: list[Variable]
    prices: list[Array]

    @property
    def total(self) -> Expression:
        return sum(self.tranches[1:], self.tranches[0] * 1.0)

    @property
    def penalty(self) -> Array:
        parts = [price * tranche.value for price, tranche in zip(self.prices, self.tranches, strict=True)]
        penalty: Array = np.sum(parts, axis=0)
        return penalty


def reserve_shortfall(program: Program, m: Market, s: Schedule, risk: Variable) -> Shortfall:
    prices, sizes = _blocks([m.parameters.reserve[name].deficit for name in m.classes.names])
    first_most = m.of_classes("violation_proportion") * risk
    two_most = risk - m.minimum_risk_mw
    deficit_mw = s.reserve_class.stated("deficit_mw")
    first_mw = np.minimum(sizes[0], np.minimum(first_most.value, two_most.value)).clip(0)
    second_mw = np.minimum(sizes[1], two_most.value - np.minimum(deficit_mw, first_mw)).clip(0)
    parts = filled(deficit_mw, [first_mw, second_mw, *sizes[2:]])
    shortfall = _tranches(program, "reserve", parts, prices, sizes)
    first, second, *_ = shortfall.tranches
    program.at_most("D.21.3.1", "first tranche of a reserve shortfall", SYSTEM, first, first_most)
    program.at_most("D.21.3.2", "first two tranches of a reserve shortfall", SYSTEM, first + second, two_most)
    return shortfall


def regulation_shortfall(program: Program, m: Market, s: Schedule) -> Shortfall:
    prices, sizes = _blocks([m.parameters.regulation.deficit])
    most_mw = np.maximum(m.regulation_requirement_mw - m.parameters.regulation.minimum_mw, 0.0)
    parts = filled(s.period.stated("regulation_deficit_mw"), [np.minimum(sizes[0], most_mw), *sizes[1:]])
    shortfall = _tranches(program, "regulation", parts, prices, sizes)
    program.at_most(
        "D.21.4.1", "first tranche of a regulation shortfall", SYSTEM, shortfall.tranches[0], most_mw
    )
    return shortfall


def _blocks(penalties: list[list[PenaltyBlock]]) -> tuple[list[Array], list[Array]]:
    """Returns the prices and the sizes, by rank.

    A last block of no size shows a shortfall that the others cannot hold.
    """
    longest = max([2, *map(len, penalties)])
    prices = []
    sizes = []
    for rank in range(longest + 1):
        by_class = [blocks[rank] if rank < len(blocks) else _NO_BLOCK for blocks in penalties]
        prices.append(np.array([[[block.price for block in by_class]]]))
        sizes.append(np.array([[[block.max_mw for block in by_class]]]))
    return prices, sizes


def _tranches(
    program: Program, service: str, parts: list[Array], prices: list[Array], sizes: list[Array]
) -> Shortfall:
    tranches = [
        program.variable("D.21.7", f"{service} shortfall block", SYSTEM, part, upper=size, cost=price)
        for part, price, size in zip(parts, prices, sizes, strict=True)
    ]
    return Shortfall(tranches, prices)
