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
    """Says what sets a reserve class's risk and its price."""
    market = subject.market
    proof = subject.proof
    if proof.risk.value.flat[c] <= NOISE_MW:
        return _held_at_no_risk(subject, c)
    name = market.classes.label(c)
    more_mw = (np.arange(len(market.classes)) == c).astype(float)
    setters = Setters(
        proof, subject.next_mw, proof.program["D.17.3.4"], more_mw, f"{name} reserve", brief=brief
    )
    raw = subject.schedule.reserve_class.stated("price").flat[c]
    price = subject.prices.reserve.flat[c]
    lines = [
        _risk(subject, c),
        *setters.lines(),
        *_opportunity_cost(setters, setters.cost_of("energy", "bid", "regulation")),
        *limited(subject, raw, price, market.parameters.reserve[name]),
        *_if_not_unique(subject.schedule.reserve_class.numbers("price_unique").flat[c]),
    ]
    if not brief:
        lines += _groups(subject, c, price)
    return lines


def _held_at_no_risk(subject: Subject, c: int) -> Lines:
    """Explains a class with no risk, which has a price only if a generator is held back to keep it so."""
    market = subject.market
    raw = subject.schedule.reserve_class.stated("price").flat[c]
    if raw < HALF_A_CENT:
        return NOT_REQUIRED
    held = np.flatnonzero(subject.proof.program["D.17.1.1"].multiplier[0, :, c])
    whose = f" of {listed(map(market.facilities.label, held))}" if len(held) else ""
    limits = market.parameters.reserve[market.classes.label(c)]
    return [
        f"None is required, because the risk{whose} is held at 0 MW to avoid buying it (D.17.1.1).",
        f"{money(raw)} is the least price at which that is the cheapest schedule.",
        *limited(subject, raw, subject.prices.reserve.flat[c], limits),
    ]


def regulation(subject: Subject, *, brief: bool) -> Lines:
    """Says what sets the price of regulation."""
    market = subject.market
    proof = subject.proof
    required_mw = market.regulation_requirement_mw.item()
    if required_mw <= 0:
        return NOT_REQUIRED
    setters = Setters(
        proof, subject.next_mw, proof.program["D.18.2.1"], np.ones(1), "regulation", brief=brief
    )
    return [
        f"{mw(required_mw)} is required.",
        *setters.lines(),
        *_opportunity_cost(setters, setters.cost_of("energy", "bid", "reserve")),
        *limited(subject, setters.price, subject.prices.regulation.item(), market.parameters.regulation),
        *_if_not_unique(subject.schedule.period.numbers("regulation_price_unique").item()),
    ]


def _if_not_unique(flag: float) -> Lines:
    """Says so if the flag is false. It is NaN in a revision from before there was one."""
    return ["The price is not unique: another would fit as well."] if flag == 0 else []


def _opportunity_cost(setters: Setters, cost: float) -> Lines:
    if abs(cost) < HALF_A_CENT or not setters.moves:
        return []
    return [f"Of that, {money(cost)} is the opportunity cost of moving other services."]


def _risk(subject: Subject, c: int) -> str:
    """Says what sets a class's risk (D.17.1)."""
    market = subject.market
    risk_mw = subject.proof.risk.value.flat[c]
    g = subject.schedule.reserve_class.refers("risk_setter", market.facilities).flat[c]
    if g < 0:
        at_the_floor = risk_mw < market.minimum_risk_mw.flat[c] + SMALL_MW
        setter = "MinimumRisk" if at_the_floor else "The limit on reserve from loads, or on a shortfall,"
        return f"{setter} sets the risk of {mw(risk_mw)}."
    text = f"{market.facilities.label(g)} sets the risk: {mw(risk_mw)} = {_risk_formula(subject, g, c)}"
    slack_mw = subject.proof.program["D.17.1.1"].slack_mw[0, :, c]
    level = [market.facilities.label(other) for other in np.flatnonzero(slack_mw < SMALL_MW) if other != g]
    also = f" Level with it: {listed(level)}." if level else ""
    return f"{text} (D.17.1.1).{also}"


def _risk_formula(subject: Subject, g: int, c: int) -> str:
    """Writes the risk that a generator sets as the sum of its terms."""
    market = subject.market
    factor = market.risk_adjustment_factor.flat[c]
    output_mw = subject.schedule.generation.value.ravel()
    effectiveness = market.provider.numbers("estimated_effectiveness", 0.0)
    reserve_mw: Array = (effectiveness * subject.schedule.raw_reserve.value)[0, :, c]
    secondary_mw = (output_mw + reserve_mw) @ market.facility.holds("risk", "secondary").ravel()
    response_mw = subject.proof.risk.value.flat[c] / factor - output_mw[g] - reserve_mw[g] - secondary_mw
    others = {
        "its own reserve": reserve_mw[g],
        "secondary risk": secondary_mw,
        "system response": response_mw,
    }
    terms = [f"{number(output_mw[g])} of output"]
    for what, term_mw in others.items():
        if abs(term_mw) > SMALL_MW:
            sign = "-" if term_mw < 0 else "+"
            terms.append(f"{sign} {number(abs(term_mw))} of {what}")
    return f"{number(factor)} x ({' '.join(terms)})"


def _groups(subject: Subject, c: int, price: float) -> Lines:
    """Gives the price of each group whose price is not the class's (D.24.7)."""
    effectiveness = subject.prices.marginal_effectiveness[0, :, c]
    priced = [
        f"{subject.market.groups.label(x)} {money(price * effectiveness[x])} (x {number(effectiveness[x])})"
        for x in np.flatnonzero(np.isfinite(effectiveness) & (effectiveness != 1))
    ]
    if not priced or price == 0:
        return []
    return [f"A group's price is this times its marginal effectiveness: {listed(priced)} (D.24.7)."]
