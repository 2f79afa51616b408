"""What each shortfall, surplus and violation came from."""

from functools import partial

import numpy as np

from mce_pipeline.audit.clauses.shortfalls import Shortfall
from mce_pipeline.audit.grid import Array, summed
from mce_pipeline.audit.market import Stack
from mce_pipeline.audit.violations import Groups, violation_groups
from mce_pipeline.explain import constraints, network
from mce_pipeline.explain.merit import departures
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import SMALL_MW, Lines, mw
from mce_pipeline.market.wording import listed, money

_MOST = 4
_BROKEN_MW = SMALL_MW / 1000  # a row that is missed by more than this is named


def energy_imbalance(subject: Subject, node: int | None = None) -> Lines:
    """Explains each island's shortfall and surplus of energy. With a `node`, only what falls there."""
    market = subject.market
    island = subject.transfers.island
    deficit_mw = subject.schedule.node.stated("deficit_mw")
    unserved_mw = deficit_mw + market.load_mw - subject.proof.purchases.load_served.value
    excess_mw = subject.schedule.node.stated("excess_mw")
    lines = []
    for short, amount_mw in ((True, unserved_mw.ravel()), (False, excess_mw.ravel())):
        state = "short" if short else "in excess"
        affected = amount_mw > SMALL_MW
        if node is not None:
            affected &= np.arange(len(market.nodes)) == node
        for number in np.unique(island[affected]):
            here = affected & (island == number)
            causes = _causes(subject, island == number, short=short)
            why = listed(causes) or "the penalty is cheaper than any remedy"
            nodes = listed(market.nodes.names[here], 3)
            lines.append(f"Energy is {mw(amount_mw[here].sum())} {state} at {nodes}: {why}.")
    return lines


def _causes(subject: Subject, on_island: Array, *, short: bool) -> list[str]:
    """Lists what keeps an island from balancing. `on_island` marks its nodes."""
    market = subject.market
    places = market.placements
    units_here = places.connected & on_island[places.node][None, :, None]
    facilities_here = summed(units_here, places.facility, len(market.facilities)) > 0
    offered_mw = float(np.where(market.energy.enters & facilities_here, market.energy.offered_mw, 0.0).sum())
    if short and not offered_mw:
        return ["it is an island with no supply"]
    causes = []
    scheduled_mw = float(subject.schedule.generation.value[facilities_here].sum())
    if short and offered_mw < scheduled_mw + SMALL_MW:
        causes.append(f"all {mw(offered_mw)} on offer are scheduled")

    full_lines = [k for k, _ in network.line_rents(subject) if on_island[market.lines.start[k]]]
    causes += [f"line {market.lines.axis.label(k)} is at its limit" for k in full_lines[:2]]

    held = [
        each
        for each in departures(subject)
        if each.stack is market.energy and each.idle == short and facilities_here.flat[each.facility]
    ]
    if held:
        held_mw = sum(each.quantity_mw for each in held)
        state = "are held back" if short else "must run"
        causes.append(f"{mw(held_mw)} on offer {state}, chiefly as {held[0].main_reason()}")

    security = subject.proof.program["D.20.1.1"]
    for cell in np.flatnonzero(security.multiplier)[:2]:
        causes.append(constraints.describe_constraint(subject.proof, security, int(cell)))
    return list(dict.fromkeys(causes))


def service_shortfall(subject: Subject, stack: Stack, shortfall: Shortfall, c: int = 0) -> Lines:
    """Explains a shortfall of reserve (D.21.3) or of regulation (D.21.4)."""
    short_mw = shortfall.total.value.flat[c]
    if short_mw <= SMALL_MW:
        return []
    tranches = [
        f"{mw(tranche.value.flat[c])} at {money(price.flat[c])}"
        for tranche, price in zip(shortfall.tranches, shortfall.prices, strict=True)
        if tranche.value.flat[c] > SMALL_MW
    ]
    return [f"It is {mw(short_mw)} short: {listed(tranches)}. {_why_no_more(subject, stack, c)}."]


def _why_no_more(subject: Subject, stack: Stack, c: int) -> str:
    """Says why no more of a service was scheduled."""
    offered_mw = stack.size_mw[..., c].sum()
    scheduled_mw = subject.proof.blocks[stack.service].value[..., c].sum()
    if not offered_mw:
        return "None is on offer"
    if offered_mw < scheduled_mw + SMALL_MW:
        return f"All {mw(offered_mw)} on offer are scheduled"
    held = [
        each for each in departures(subject) if each.stack is stack and each.reserve_class == c and each.idle
    ]
    if not held:
        rest = "is dearer than the penalty, or would not count"
    elif sum(each.quantity_mw for each in held) > offered_mw - scheduled_mw - SMALL_MW:
        rest = f"is held back, chiefly as {held[0].main_reason()}"
    else:
        rest = f"is too dear, or is held back, chiefly as {held[0].main_reason()}"
    return f"{mw(scheduled_mw)} of the {mw(offered_mw)} on offer are scheduled. The rest {rest}"


def violations(subject: Subject, facility: int | None = None) -> Lines:
    """Explains the period's violations, or those of one facility."""
    lines = []
    for groups in violation_groups(subject.proof):
        for n in np.flatnonzero(groups.declared.present).tolist():
            if facility is None or (groups.kind == "facility" and n == facility):
                lines.append(_violation(subject, groups, n))
    if len(lines) <= 2 * _MOST:
        return lines
    return [*lines[:_MOST], f"{len(lines) - _MOST} more are in the violations table."]


def _violation(subject: Subject, groups: Groups, n: int) -> str:
    """Says which rows of the `n`th group are broken, and what they conflict with."""
    broken = []
    conflicts = []
    for rows in groups.rows:
        describe = partial(constraints.describe_constraint, subject.proof, rows)
        in_group = (rows.charges[groups.kind] == n)[None, :, None]
        overshoot_mw = np.where(in_group, rows.overshoot_mw, 0.0)
        for cell in np.flatnonzero(overshoot_mw > _BROKEN_MW).tolist():
            broken.append(f"{describe(cell)}, missed by {mw(overshoot_mw.flat[cell])}")
        if rows.defines is None:
            binds = in_group & (rows.multiplier > 0) & (overshoot_mw <= _BROKEN_MW)
            conflicts += [describe(cell) for cell in np.flatnonzero(binds).tolist()]
    if groups.kind == "security":
        conflicts += _exhausted(subject, n)
    if conflicts:
        cause = f"It conflicts with this: {listed(conflicts)}"
    else:
        cause = "Every way to meet it costs more than the penalty"
    size = mw(groups.declared.stated("violation_mw").flat[n])
    penalty = money(groups.declared.stated("penalty").flat[n])
    what = f"{groups.over.label(n)} has a {groups.kind} violation of {size}, costing {penalty}/h"
    return f"{what}: {listed(broken)}. {cause}."


def _exhausted(subject: Subject, constraint: int) -> list[str]:
    """Says why each facility in a security constraint has no more to give to it."""
    market = subject.market
    rows = subject.proof.program["D.20.1.1"]
    generation = subject.schedule.generation
    gradient = rows.excess.gradient(np.where(rows.excess.cells == constraint, -1.0, 0.0))
    weights = [part for variable, part in gradient if variable is generation]
    helps = sum(weights, np.zeros(generation.value.shape)) > 0
    offered_mw = np.where(market.energy.enters, market.energy.offered_mw, 0.0)
    full = np.flatnonzero(helps & (generation.value > offered_mw - SMALL_MW))
    held = [
        each
        for each in departures(subject)
        if each.stack is market.energy and each.idle and helps.flat[each.facility]
    ]
    return [
        *(f"{market.facilities.label(g)} offers only {mw(offered_mw.flat[g])}" for g in full),
        *(each.main_reason() for each in held),
    ]
