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
    """Says what was curtailed, what set CUSEP, and how LCP follows."""
    market = subject.market
    counterfactual = subject.counterfactual
    if counterfactual is None:
        if market.restricted.any():
            return ["No load is curtailed, so there is no counterfactual and no CUSEP."]
        return []
    curtailed_mw = subject.proof.purchases.curtailed.value.ravel()
    loads = listed(
        f"{market.facilities.label(f)} by {mw(curtailed_mw[f])}"
        for f in np.flatnonzero(curtailed_mw > SMALL_MW)
    )
    return [
        f"Curtailed: {loads or 'less than 0.001 MW'}.",
        *_cusep(subject, counterfactual),
        _lcp(subject, float(curtailed_mw.sum())),
    ]


def _cusep(subject: Subject, counterfactual: Proof) -> Lines:
    cusep = subject.published["cusep"]
    changes = _changes(subject, counterfactual)
    setters = load_setters(
        counterfactual, NextMw(counterfactual), usep_shares(counterfactual), "load in that solve"
    )
    lines = [
        f"CUSEP is {money(cusep)}, against a RUSEP of {money(subject.published['rusep'])}.",
        f"It comes from a solve with every restricted bid at 10 x VoLL (D.22A){changes}.",
        *setters.lines(),
    ]
    reference = ReferencePrices(counterfactual)
    limited = reference.rusep.item()
    if differ(setters.price, limited):
        lines.append(f"The price limits bring that to {money(limited)} (D.24.5).")
    if differ(limited, cusep):
        short = mw(reference.deficit_mw.sum())
        lines.append(
            f"Both are at 0.9 x VoLL and that solve is {short} short, so CUSEP is raised to VoLL (D.24.9)."
        )
    if subject.published["counterfactual_status"] != "cleared":
        lines.append("Its loss correction halted, so CUSEP and LCP are provisional (D.22.5.1).")
    return lines


def _changes(subject: Subject, counterfactual: Proof) -> str:
    """Names the generators that the counterfactual moves most, as a clause to end a sentence."""
    more_mw = (counterfactual.schedule.generation.value - subject.schedule.generation.value).ravel()
    changes = []
    for g in np.argsort(-abs(more_mw), kind="stable"):
        if abs(more_mw[g]) > SMALL_MW:
            way = "higher" if more_mw[g] > 0 else "lower"
            changes.append(f"{subject.market.facilities.label(g)} runs {mw(abs(more_mw[g]))} {way}")
    return f", in which {listed(changes, 3)}" if changes else ""


def _lcp(subject: Subject, curtailed_mw: float) -> str:
    published = subject.published
    settings = subject.market.parameters.load_curtailment
    if published["cusep"] <= published["rusep"] and published["lcp"] == 0:
        return "Curtailing did not lower the price, so LCP is $0.00 (D.24.10)."
    purchase_mwh = published["total_purchase_mw"] * PERIOD_HOURS
    regulatory_mwh = subject.prices.regulatory_load_mwh.item()
    if purchase_mwh <= regulatory_mwh:
        return "All of the load is regulatory load, so LCP is $0.00 (D.24.10)."
    behind = subject.prices.behind_lcp(
        subject.counterfactual, np.array(published["cusep"]), np.array(published["rusep"])
    )
    # To four places, since earlier releases made LCP from unrounded prices.
    cusep, rusep = (number(price.item(), 4) for price in behind)
    formula = (
        f"({cusep} - {rusep}) x {number(settings.share, 6)} x "
        f"({number(purchase_mwh, 4)} - {number(regulatory_mwh, 4)} MWh) / "
        f"{number(curtailed_mw * PERIOD_HOURS, 4)} MWh"
    )
    relation = "is above its limit, so LCP is" if published["lcp"] >= settings.price_max else "="
    return f"LCP, an estimate: {formula} {relation} {money(published['lcp'])} (D.24.10)."
