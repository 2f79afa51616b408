"""A battery: its state of charge, and what that costs each thing that it offers."""

import numpy as np

from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.program import Rows
from mce_pipeline.explain import constraints
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import HALF_A_CENT, SMALL_MW, Lines, mw, number, percent
from mce_pipeline.market.wording import listed, money

_CHARGE_LIMITS = "D.19A"


def state_of_charge(subject: Subject, f: int) -> Lines:
    """Says where a battery starts and ends, and what its state of charge costs it."""
    if not subject.market.is_storage.flat[f]:
        return []
    return [_start(subject, f), _transfer(subject, f), *_costs(subject, f)]


def _start(subject: Subject, f: int) -> str:
    """Says where the state of charge starts, and what room that leaves either way (D.12B)."""
    store = subject.market.store
    soc = subject.market.start_soc.flat[f]
    capacity_mwh = store.numbers("capacity_mwh").flat[f]
    left_mwh = (soc - store.numbers("min_soc").flat[f]) * capacity_mwh
    room_mwh = (store.numbers("max_soc").flat[f] - soc) * capacity_mwh
    stated, origin = subject.given_start(f, "start_soc")
    if stated is None and subject.period - 1 not in subject.inputs.periods:
        origin = "its min_soc, because nothing gives its start"
    elif stated is not None and percent(stated) != percent(soc):
        origin = f"the nearest that its limits allow to {percent(stated)}, {origin}"
    return (
        f"It starts at {percent(soc)} of {number(capacity_mwh)} MWh, {origin}. So it can give "
        f"{number(left_mwh)} MWh and has room for {number(room_mwh)} MWh (D.12B)."
    )


def _transfer(subject: Subject, f: int) -> str:
    storage = subject.schedule.storage
    ways = {
        "charges": storage.stated("charge_mw").flat[f],
        "discharges": storage.stated("discharge_mw").flat[f],
    }
    does = [f"{way} {mw(each)}" for way, each in ways.items() if each > SMALL_MW]
    if not does:
        return f"It stands idle{_why_idle(subject, f)}."
    text = f"It {listed(does)}, and ends at {percent(storage.stated('end_soc').flat[f])} (D.25.1.14)."
    if len(does) > 1:
        text += " No row forbids doing both at once."
    return text


def _why_idle(subject: Subject, f: int) -> str:
    stack = subject.market.energy
    if not stack.enters.flat[f]:
        return ", with no energy offer in the program"
    size_mw = stack.size_mw.ravel()[stack.facility == f]
    price = stack.price.ravel()[stack.facility == f]
    if not size_mw.any():
        return ", because it offers 0 MW"
    raw = subject.prices.at_facility.flat[f]
    best_bid = price[size_mw < 0].max(initial=-np.inf)
    best_offer = price[size_mw > 0].min(initial=np.inf)
    if not best_bid - HALF_A_CENT < raw < best_offer + HALF_A_CENT:
        way = "charge" if raw < best_bid else "discharge"
        return (
            f", though at a raw price of {money(raw)} it would {way}. The schedule below says what stops it"
        )
    limits = []
    if np.isfinite(best_bid):
        limits.append(f"charges only up to {money(best_bid)}")
    if np.isfinite(best_offer):
        limits.append(f"discharges only from {money(best_offer)}")
    return f": the raw price is {money(raw)}, and it {listed(limits)}"


def _costs(subject: Subject, f: int) -> Lines:
    """Names the limits of D.19A that bind, and lists what they add to a MW of each service."""
    proof = subject.proof
    limits = [rows for rows in proof.program.rows if rows.clause.startswith(_CHARGE_LIMITS)]
    binding = [
        constraints.describe_constraint(proof, rows, int(cell))
        for rows in limits
        for cell in rows.excess.cells[0, f][rows.multiplier[0, f] >= HALF_A_CENT]
    ]
    if not binding:
        if subject.market.energy.enters.flat[f]:
            return ["Its state of charge adds nothing to the cost of what it offers."]
        return []
    figures = {service: money(cost) for service, cost in _cost_by_service(subject, f, limits).items()}
    width = max(map(len, figures.values()), default=0)
    return [
        f"Its state of charge binds: {'; '.join(binding)}.",
        "On top of the offer's own price, that makes one more MW cost:",
        *(f"  {figure:>{width}}  for {service}" for service, figure in figures.items()),
    ]


def _cost_by_service(subject: Subject, f: int, limits: list[Rows]) -> dict[str, float]:
    """Returns the multipliers of `limits`, times what a MW of each service takes of those rows."""
    market = subject.market

    def cost_of(variable: Variable) -> Array:
        parts = (part for rows, part in subject.proof.parts[variable].items() if rows in limits)
        cost: Array = -sum(parts, np.zeros(variable.value.shape))[0]
        return cost

    own = market.energy.facility == f
    size_mw = market.energy.size_mw.ravel()
    of_blocks = cost_of(subject.proof.blocks["energy"]).ravel()
    costs = {}
    for way, sign in (("charging", -1), ("discharging", 1)):
        blocks = own & (sign * size_mw > 0)
        if blocks.any():
            costs[way] = sign * of_blocks[blocks][0]
    if market.regulation.enters.flat[f]:
        costs["regulation"] = cost_of(subject.schedule.regulation)[f, 0]
    for c in np.flatnonzero(market.reserve.enters[0, f]):
        costs[f"{market.classes.label(c)} reserve"] = cost_of(subject.schedule.raw_reserve)[f, c]
    return costs
