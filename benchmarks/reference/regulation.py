"""D.18: regulation."""

from benchmarks.reference.period import Period
from benchmarks.reference.program import Program, total


def add_regulation(p: Program, period: Period) -> None:
    for g, offer in period.regulation_offers.items():
        blocks = [p.new("RegulationBlock", (g, b.block), b.quantity_mw) for b in offer.blocks]  # D.18.1.1
        regulation = p.new("Regulation", g)
        generation = p["Generation", g]
        p.require("D.18.1.2", g, regulation == total(blocks))
        if g in period.stores:
            continue
        eligible = p.switch("RegulationEligibilitySwitch", g)
        min_mw = offer.facility.regulation_min_mw
        max_mw = offer.facility.regulation_max_mw
        above_mw = max(period.energy_offers[g].total_mw - max_mw, 0.0)
        top = generation + regulation - p.new("ExcessRegGen", g)
        bottom = generation - regulation + p.new("DeficitRegGen", g)
        p.require("D.18.1.3", g, top - above_mw * (1 - eligible) <= max_mw)
        p.require("D.18.1.4", g, bottom + min_mw * (1 - eligible) >= min_mw)
        p.require("D.18.1.5", g, regulation - offer.total_mw * eligible <= 0)
    supplied = total(p.variables["Regulation"].values()) + p.new("DeficitRegulation")
    p.require("D.18.2.1", "regulation", supplied >= period.requirement_mw["regulation"])
