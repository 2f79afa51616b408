"""The prices of reserve and regulation."""

import numpy as np

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.verdict import NOISE_MW
from mce_pipeline.explain.limits import limited
from mce_pipeline.explain.setters import Setters
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import HALF_A_CENT, SMALL_MW, Lines, mw, number
from mce_pipeline.market.wording import listed, money

NOT_REQUIRED = ["None is required, so its raw price is 0."]


def reserve(subject: Subject, c: int, *, brief: bool) -> Lines:
    m, s, proof = subject.market, subject.schedule, subject.proof
    if proof.risk.value.flat[c] <= NOISE_MW:
        return _held_at_no_risk(subject, c)
    name = m.classes.label(c)
    more_mw = (np.arange(len(m.classes)) == c).astype(float)
    setters = Setters(
        proof, subject.next_mw, proof.program["D.17.3.4"], more_mw, f"{name} reserve", brief=brief
    )
    price = subject.prices.reserve.flat[c]
    return [
        _risk(subject, c),
        *setters.lines(),
        *_opportunity_cost(setters, setters.cost_of("energy", "bid", "regulation")),
        *limited(subject, s.reserve_class.stated("price").flat[c], price, m.parameters.reserve[name]),
        *([] if brief else _groups(subject, c, price)),
    ]


def _held_at_no_risk(subject: Subject, c: int) -> Lines:
    m, raw = subject.market, subject.schedule.reserve_class.stated("price").flat[c]
    if raw < HALF_A_CENT:
        return NOT_REQUIRED
    held = np.flatnonzero(subject.proof.program["D.17.1.1"].multiplier[0, :, c])
    whose = f" of {listed([m.facilities.label(g) for g in held])}" if len(held) else ""
    return [
        f"None is required, because the risk{whose} is held at 0 MW to avoid buying it (D.17.1.1).",
        f"{money(raw)} is the least price at which that is the cheapest schedule.",
        *limited(subject, raw, subject.prices.reserve.flat[c], m.parameters.reserve[m.classes.label(c)]),
    ]


def regulation(subject: Subject, *, brief: bool) -> Lines:
    m, proof = subject.market, subject.proof
    if (required_mw := m.regulation_requirement_mw.item()) <= 0:
        return NOT_REQUIRED
    setters = Setters(
        proof, subject.next_mw, proof.program["D.18.2.1"], np.ones(1), "regulation", brief=brief
    )
    return [
        f"{mw(required_mw)} is required.",
        *setters.lines(),
        *_opportunity_cost(setters, setters.cost_of("energy", "bid", "reserve")),
        *limited(subject, setters.price, subject.prices.regulation.item(), m.parameters.regulation),
    ]


def _opportunity_cost(setters: Setters, cost: float) -> Lines:
    if abs(cost) < HALF_A_CENT or not setters.moves:
        return []
    return [f"Of that, {money(cost)} is the opportunity cost of moving other services."]


def _risk(subject: Subject, c: int) -> str:
    """D.17.1."""
    m, s = subject.market, subject.schedule
    risk_mw = subject.proof.risk.value.flat[c]
    g = s.reserve_class.refers("risk_setter", m.facilities).flat[c]
    if g < 0:
        floor = risk_mw < m.minimum_risk_mw.flat[c] + SMALL_MW
        setter = "MinimumRisk" if floor else "The limit on reserve from loads, or on a shortfall,"
        return f"{setter} sets the risk of {mw(risk_mw)}."
    exposed: Array = (m.provider.numbers("estimated_effectiveness", 0.0) * s.raw_reserve.value)[0, :, c]
    output, factor = s.generation.value.ravel(), m.risk_adjustment_factor.flat[c]
    secondary_mw = (output + exposed) @ m.facility.holds("risk", "secondary").ravel()
    terms = [
        (exposed[g], "of its own reserve"),
        (secondary_mw, "of secondary risk"),
        (risk_mw / factor - output[g] - exposed[g] - secondary_mw, "of system response"),
    ]
    raw = f"{number(output[g])} of output" + "".join(
        f" {'-' if each < 0 else '+'} {number(abs(each))} {what}"
        for each, what in terms
        if abs(each) > SMALL_MW
    )
    slack_mw = subject.proof.program["D.17.1.1"].slack_mw[0, :, c]
    level = [m.facilities.label(h) for h in np.flatnonzero(slack_mw < SMALL_MW) if h != g]
    also = f" Level with it: {listed(level)}." if level else ""
    return (
        f"{m.facilities.label(g)} sets the risk: {mw(risk_mw)} = {number(factor)} x ({raw}) (D.17.1.1).{also}"
    )


def _groups(subject: Subject, c: int, price: float) -> Lines:
    """D.24.7, where a group's price is not the class's."""
    effectiveness = subject.prices.marginal_effectiveness[0, :, c]
    priced = [
        f"{subject.market.groups.label(x)} {money(price * effectiveness[x])} (x {number(effectiveness[x])})"
        for x in np.flatnonzero(np.isfinite(effectiveness) & (effectiveness != 1))
    ]
    if not priced or price == 0:
        return []
    return [f"A group's price is this times its marginal effectiveness: {listed(priced)} (D.24.7)."]
