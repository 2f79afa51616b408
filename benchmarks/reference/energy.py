"""D.15: generation and purchases. A block constraint is its variable's upper bound."""

from collections import defaultdict

from benchmarks.reference.period import Period
from benchmarks.reference.program import Program, total


def add_generation(p: Program, period: Period) -> None:
    for g, offer in period.generator_offers.items():
        blocks = [p.new("GenerationBlock", (g, b.block), b.quantity_mw) for b in offer.blocks]  # D.15.1.1
        generation = p.new("Generation", g)
        p.require("D.15.1.2", g, generation == total(blocks))
        minimum_mw = offer.facility.minimum_stable_load_mw
        if minimum_mw > 0:
            on = p.switch("MSLSelector", g)
            p.require("D.15.1.3.1", g, generation - offer.total_mw * on - p.new("ExcessMSL", g) <= 0)
            p.require("D.15.1.3.2", g, generation - minimum_mw * on + p.new("DeficitMSL", g) >= 0)


def add_purchases(p: Program, period: Period) -> None:
    # The load that does not bid is a bid of one block at each node.
    purchases = [p.new("ForecastPurchase", n, load_mw) for n, load_mw in period.load_mw.items()]
    for name, bid in period.bids.items():
        blocks = [p.new("PurchaseBlock", (name, b.block), b.quantity_mw) for b in bid.blocks]  # D.15.2.1
        p.require("D.15.2.2", name, p.new("Purchase", name) == total(blocks))
    purchases += [p["Purchase", name] for name in period.restricted_bids]
    p.require("D.15.2.3", None, p.new("TotalPurchase") == total(purchases))


def add_restricted_bids(p: Program, period: Period) -> None:
    for name, bid in period.restricted_bids.items():
        proportion: dict[str, float] = defaultdict(float)
        for unit in period.units.get(name, []):
            proportion[unit.node] += unit.share
        nodal = [
            p.new("NodalPurchase", (name, n), share * bid.total_mw)  # D.15.3.1
            for n, share in (proportion or {bid.facility.node: 1.0}).items()
        ]
        purchase = p["Purchase", name]
        p.require("D.15.3.2", name, purchase == total(nodal))
        curtailed = p.new("CurtailedLoad", name)
        p.require("D.15.3.3", name, curtailed == min(bid.end_max_mw, bid.total_mw) - purchase)
