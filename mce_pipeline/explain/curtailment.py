"""Why CUSEP differs from RUSEP, and how LCP follows."""

import numpy as np

from mce_pipeline.audit.prices import ReferencePrices
from mce_pipeline.audit.proof import Proof
from mce_pipeline.explain.energy import load_setters, usep_shares
from mce_pipeline.explain.next_mw import NextMw
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import SMALL_MW, Lines, differ, mw, number
from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.wording import listed, money


def curtailment(subject: Subject) -> Lines:
    m, other = subject.market, subject.counterfactual
    if other is None:
        return (
            ["No load is curtailed, so there is no counterfactual and no CUSEP."]
            if m.restricted.any()
            else []
        )
    curtailed_mw = subject.proof.purchases.curtailed.value.ravel()
    loads = listed(
        f"{m.facilities.label(p)} by {mw(curtailed_mw[p])}" for p in np.flatnonzero(curtailed_mw > SMALL_MW)
    )
    cusep, rusep = subject.published["cusep"], subject.published["rusep"]
    setters = load_setters(other, NextMw(other), usep_shares(other), "load in that solve")
    said = [
        f"Curtailed: {loads or 'less than 0.001 MW'}.",
        f"CUSEP is {money(cusep)}, against a RUSEP of {money(rusep)}.",
        f"It comes from a solve with every restricted bid at 10 x VoLL (D.22A){_changes(subject, other)}.",
        *setters.lines(),
    ]
    reference = ReferencePrices(other)
    if differ(setters.price, limited := reference.rusep.item()):
        said.append(f"The price limits bring that to {money(limited)} (D.24.5).")
    if differ(limited, cusep):
        short = mw(reference.deficit_mw.sum())
        said.append(
            f"Both are at 0.9 x VoLL and that solve is {short} short, so CUSEP is raised to VoLL (D.24.9)."
        )
    if subject.published["counterfactual_status"] != "cleared":
        said.append("Its loss correction halted, so CUSEP and LCP are provisional (D.22.5.1).")
    return [*said, _lcp(subject, float(curtailed_mw.sum()))]


def _changes(subject: Subject, other: Proof) -> str:
    more_mw = (other.schedule.generation.value - subject.schedule.generation.value).ravel()
    changed = [
        f"{subject.market.facilities.label(g)} runs {mw(abs(more_mw[g]))} "
        + ("higher" if more_mw[g] > 0 else "lower")
        for g in np.argsort(-abs(more_mw), kind="stable")
        if abs(more_mw[g]) > SMALL_MW
    ]
    return f", in which {listed(changed, 3)}" if changed else ""


def _lcp(subject: Subject, curtailed_mw: float) -> str:
    published, settings = subject.published, subject.market.parameters.load_curtailment
    if published["cusep"] <= published["rusep"] and published["lcp"] == 0:
        return "Curtailing did not lower the price, so LCP is $0.00 (D.24.10)."
    purchase_mwh, regulatory_mwh = (
        published["total_purchase_mw"] * PERIOD_HOURS,
        subject.prices.regulatory_load_mwh.item(),
    )
    if purchase_mwh <= regulatory_mwh:
        return "All of the load is regulatory load, so LCP is $0.00 (D.24.10)."
    # To four places, since LCP multiplies what rounding to the cent would hide.
    prices = (subject.prices.cusep(subject.counterfactual).item(), subject.prices.rusep.item())
    formula = (
        f"({' - '.join(number(price, 4) for price in prices)}) x {number(settings.share, 6)} x "
        f"({number(purchase_mwh, 4)} - {number(regulatory_mwh, 4)} MWh) / "
        f"{number(curtailed_mw * PERIOD_HOURS, 4)} MWh"
    )
    relation = "is above its limit, so LCP is" if published["lcp"] >= settings.price_max else "="
    return f"LCP, an estimate: {formula} {relation} {money(published['lcp'])} (D.24.10)."
