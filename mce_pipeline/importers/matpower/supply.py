"""A case's generators and negative loads as facilities, offers, bids and must-run floors."""

from dataclasses import dataclass, field
from typing import Any

from mce_pipeline.importers.matpower.case import Row
from mce_pipeline.importers.matpower.costs import Block, CostCurve, cost_curve
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.wording import counted

_PRICE_MAX = Parameters().energy.price_max
_HALF_CENT = 0.005

Records = list[dict[str, Any]]


@dataclass
class Supply:
    curve_blocks: int
    facilities: Records = field(default_factory=list)
    offers: Records = field(default_factory=list)
    bids: Records = field(default_factory=list)
    floors: Records = field(default_factory=list)  # rows of security_constraints
    fixed_loads: list[tuple[str, float]] = field(default_factory=list)  # node, MW
    uncarried_cost: float = 0.0  # $/h that no scheduled MW can carry
    curves: list[CostCurve] = field(default_factory=list)

    def add_generator(self, name: str, node: str, gen: Row, gencost: Row, ample_mw: float) -> None:
        pmin = gen["PMIN"]
        pmax = gen["PMAX"]
        if pmin > pmax:
            raise gen.fault("PMIN", f"{pmin:g} is above PMAX, {pmax:g}")
        if pmax == float("inf"):
            pmax = max(ample_mw, pmin)
        curve = cost_curve(gencost, pmin, pmax, self.curve_blocks)
        self.curves.append(curve)
        if pmin > 0:
            self._add_must_run(name, node, pmin, curve.at(pmin), curve.blocks(pmin, pmax))
            return
        # Output below zero is a purchase: bid for at its marginal cost, or compulsory if PMAX is below zero.
        idle_mw = min(pmax, 0.0)
        self.uncarried_cost += curve.at(idle_mw)
        self._add(name, name, "generator", node, curve.blocks(0.0, pmax))
        self._add(f"{name}_bid", name, "export", node, curve.blocks(pmin, idle_mw)[::-1])
        if pmax < 0:
            self.fixed_loads.append((node, -pmax))

    def add_negative_load(self, node: str, injection_mw: float) -> None:
        self._add_must_run(f"INJECTION_{node}", node, injection_mw, 0.0, [])

    def _add_must_run(self, name: str, node: str, pmin: float, cost: float, above: list[Block]) -> None:
        """Adds a generator that is held at or above PMIN.

        The first PMIN MW carry the whole cost at PMIN. They are held on, so their price sets no price.
        """
        price = round(min(max(cost / pmin, -_PRICE_MAX), _PRICE_MAX), 8)
        self.uncarried_cost += cost - price * pmin
        first = Block(price, pmin)
        if above and price > above[0].price:  # one offer's prices may not fall, so it takes two
            held = f"{name}_min"
            self._add(held, name, "generator", node, [first])
            self._add(name, name, "generator", node, above)
        else:
            held = name
            self._add(name, name, "generator", node, [first, *above])
        floor = {"security_constraint": f"{name}_must_run", "limit_mw": pmin}
        self.floors.append({**floor, "element_kind": "facility", "element": held, "weight": 1})

    def _add(self, name: str, owner: str, kind: str, node: str, blocks: list[Block]) -> None:
        if not blocks:
            return
        max_mw = round(sum(quantity_mw for _, quantity_mw in blocks), 8)
        self.facilities.append(
            {"facility": name, "participant": owner, "kind": kind, "node": node, "max_mw": max_mw}
        )
        rows = self.bids if kind == "export" else self.offers
        rows.extend(
            {"facility": name, "block": number, "price": price + 0.0, "quantity_mw": quantity_mw}
            for number, (price, quantity_mw) in enumerate(blocks, start=1)
        )

    def notes(self) -> list[str]:
        curved = [curve.overstated for curve in self.curves if curve.curved]
        concave = [curve.understated for curve in self.curves if curve.understated > _HALF_CENT]
        notes = []
        if curved:
            notes.append(
                f"Quadratic or higher costs, each cut into {counted(self.curve_blocks, 'block')}, which "
                f"overstates the total by at most ${sum(curved):,.2f}/h: {len(curved)}"
            )
        if concave:
            notes.append(
                "Costs that are not convex, replaced by their convex hull, which understates the total by "
                f"at most ${sum(concave):,.2f}/h: {len(concave)}"
            )
        if self.floors:
            notes.append(
                "Must-run floors (PMIN above 0, and negative loads), held by security constraints and "
                f"offered at their whole cost: {len(self.floors)}"
            )
        if self.bids:
            bidders = {bid["facility"] for bid in self.bids}
            notes.append(
                f"Generators with PMIN below 0, whose consumption is an export's bid: {len(bidders)}"
            )
        if self.fixed_loads:
            notes.append(
                f"Generators with PMAX below 0, whose least consumption is load: {len(self.fixed_loads)}"
            )
        if abs(self.uncarried_cost) > _HALF_CENT:
            notes.append(
                "Constant costs with no must-run MW to carry them, to be added to offer_cost: "
                f"${self.uncarried_cost:,.2f}/h"
            )
        return notes
