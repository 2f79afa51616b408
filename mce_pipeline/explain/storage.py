"""A battery: its state of charge, and what that costs each thing that it offers."""

import numpy as np

from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import Array
from mce_pipeline.explain import constraints
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import HALF_A_CENT, SMALL_MW, Lines, mw, number, percent
from mce_pipeline.market.wording import listed, money

_CHARGE_LIMITS = "D.19A"


def state_of_charge(subject: Subject, f: int) -> Lines:
    if not subject.market.is_storage.flat[f]:
        return []
    return [_start(subject, f), _transfer(subject, f), *_costs(subject, f)]


def _start(subject: Subject, f: int) -> str:
    """D.12B."""
    m = subject.market
    soc, (low, high, capacity_mwh) = (
        m.start_soc.flat[f],
        (m.store.numbers(column).flat[f] for column in ("min_soc", "max_soc", "capacity_mwh")),
    )
    stated, origin = subject.given_start(f, "start_soc")
    if stated is None and subject.period - 1 not in subject.inputs.periods:
        origin = "its min_soc, because nothing gives its start"
    elif stated is not None and percent(stated) != percent(soc):
        origin = f"the nearest that its limits allow to {percent(stated)}, {origin}"
    return (
        f"It starts at {percent(soc)} of {number(capacity_mwh)} MWh, {origin}. So it can give "
        f"{number((soc - low) * capacity_mwh)} MWh and has room for "
        f"{number((high - soc) * capacity_mwh)} MWh (D.12B)."
    )


def _transfer(subject: Subject, f: int) -> str:
    charge_mw, discharge_mw, end_soc = (
        subject.schedule.storage.stated(column).flat[f] for column in ("charge_mw", "discharge_mw", "end_soc")
    )
    ways = {"charges": charge_mw, "discharges": discharge_mw}
    does = [f"{way} {mw(each)}" for way, each in ways.items() if each > SMALL_MW]
    if not does:
        return f"It stands idle{_why_idle(subject, f)}."
    both = " No row forbids doing both at once." if len(does) > 1 else ""
    return f"It {listed(does)}, and ends at {percent(end_soc)} (D.25.1.14).{both}"


def _why_idle(subject: Subject, f: int) -> str:
    stack, raw = subject.market.energy, subject.prices.at_facility.flat[f]
    if not stack.enters.flat[f]:
        return ", with no energy offer in the program"
    size_mw, price = (each.ravel()[stack.facility == f] for each in (stack.size_mw, stack.price))
    if not size_mw.any():
        return ", because it offers 0 MW"
    bid, offer = price[size_mw < 0].max(initial=-np.inf), price[size_mw > 0].min(initial=np.inf)
    if not bid - HALF_A_CENT < raw < offer + HALF_A_CENT:
        way = "charge" if raw < bid else "discharge"
        return (
            f", though at a raw price of {money(raw)} it would {way}. The schedule below says what stops it"
        )
    limits = [
        f"{words} {money(each)}"
        for words, each in (("charges only up to", bid), ("discharges only from", offer))
        if np.isfinite(each)
    ]
    return f": the raw price is {money(raw)}, and it {listed(limits)}"


def _costs(subject: Subject, f: int) -> Lines:
    """The multipliers of D.19A, times what a MW of each service takes of those rows."""
    m, s, proof = subject.market, subject.schedule, subject.proof
    limits = [rows for rows in proof.program.rows if rows.clause.startswith(_CHARGE_LIMITS)]
    binding = [
        constraints.describe_constraint(proof, rows, int(cell))
        for rows in limits
        for cell in rows.excess.cells[0, f][rows.multiplier[0, f] >= HALF_A_CENT]
    ]
    if not binding:
        return ["Its state of charge adds nothing to the cost of what it offers."] * bool(
            m.energy.enters.flat[f]
        )

    def cost(variable: Variable) -> Array:
        parts = (part for rows, part in proof.parts[variable].items() if rows in limits)
        costs: Array = -sum(parts, np.zeros(variable.value.shape))[0]
        return costs

    own, size_mw = m.energy.facility == f, m.energy.size_mw.ravel()
    of_blocks, costs = cost(proof.blocks["energy"]).ravel(), {}
    for way, sign in (("charging", -1), ("discharging", 1)):
        if (blocks := own & (sign * size_mw > 0)).any():
            costs[way] = sign * of_blocks[blocks][0]
    if m.regulation.enters.flat[f]:
        costs["regulation"] = cost(s.regulation)[f, 0]
    for c in np.flatnonzero(m.reserve.enters[0, f]):
        costs[f"{m.classes.label(c)} reserve"] = cost(s.raw_reserve)[f, c]
    figures = {name: money(each) for name, each in costs.items()}
    width = max(map(len, figures.values()), default=0)
    return [
        f"Its state of charge binds: {'; '.join(binding)}.",
        "On top of the offer's own price, that makes one more MW cost:",
        *(f"  {figure:>{width}}  for {name}" for name, figure in figures.items()),
    ]
