"""What each shortfall, surplus and violation came from."""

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


def energy_imbalance(subject: Subject, node: int | None = None) -> Lines:
    """Island by island. With a `node`, only what falls there."""
    m, s, island, said = subject.market, subject.schedule, subject.transfers.island, []
    unserved_mw = s.node.stated("deficit_mw") + m.load_mw - subject.proof.purchases.load_served.value
    for short, amount_mw in ((True, unserved_mw.ravel()), (False, s.node.stated("excess_mw").ravel())):
        at = (amount_mw > SMALL_MW) & (node is None or np.arange(len(m.nodes)) == node)
        for number in np.unique(island[at]):
            here = at & (island == number)
            state = "short" if short else "in excess"
            causes = (
                listed(_causes(subject, island == number, short=short))
                or "the penalty is cheaper than any remedy"
            )
            nodes = listed(m.nodes.names[here], 3)
            said.append(f"Energy is {mw(amount_mw[here].sum())} {state} at {nodes}: {causes}.")
    return said


def _causes(subject: Subject, island: Array, *, short: bool) -> list[str]:
    m, places = subject.market, subject.market.placements
    within = (
        summed(places.connected & island[places.node][None, :, None], places.facility, len(m.facilities)) > 0
    )
    offered_mw = float((m.energy.offered_mw * (m.energy.enters & within)).sum())
    if short and not offered_mw:
        return ["it is an island with no supply"]
    causes = []
    if short and offered_mw < float(subject.schedule.generation.value[within].sum()) + SMALL_MW:
        causes.append(f"all {mw(offered_mw)} on offer are scheduled")
    lines = [k for k, _ in network.line_rents(subject) if island[m.lines.start[k]]]
    causes += [f"line {m.lines.axis.label(k)} is at its limit" for k in lines[:2]]
    held = [
        d for d in departures(subject) if d.stack is m.energy and d.idle == short and within.flat[d.facility]
    ]
    if held:
        held_mw, state = mw(sum(each.quantity_mw for each in held)), "are held back" if short else "must run"
        causes.append(f"{held_mw} on offer {state}, chiefly as {held[0].main_reason()}")
    security = subject.proof.program["D.20.1.1"]
    causes += [
        constraints.describe_constraint(subject.proof, security, int(n))
        for n in np.flatnonzero(security.multiplier)[:2]
    ]
    return list(dict.fromkeys(causes))


def service_shortfall(subject: Subject, stack: Stack, shortfall: Shortfall, c: int = 0) -> Lines:
    """D.21.3 and D.21.4."""
    if (short_mw := shortfall.total.value.flat[c]) <= SMALL_MW:
        return []
    used = [
        f"{mw(tranche.value.flat[c])} at {money(price.flat[c])}"
        for tranche, price in zip(shortfall.tranches, shortfall.prices, strict=True)
        if tranche.value.flat[c] > SMALL_MW
    ]
    offered_mw, scheduled_mw = (
        each[..., c].sum() for each in (stack.size_mw, subject.proof.blocks[stack.service].value)
    )
    held = [
        each for each in departures(subject) if each.stack is stack and each.reserve_class == c and each.idle
    ]
    if not offered_mw:
        cause = "None is on offer"
    elif offered_mw < scheduled_mw + SMALL_MW:
        cause = f"All {mw(offered_mw)} on offer are scheduled"
    else:
        rest = "is dearer than the penalty, or would not count"
        if held:
            held_mw = sum(each.quantity_mw for each in held)
            rest = f"is held back, chiefly as {held[0].main_reason()}"
            rest = rest if held_mw > offered_mw - scheduled_mw - SMALL_MW else f"is too dear, or {rest}"
        cause = f"{mw(scheduled_mw)} of the {mw(offered_mw)} on offer are scheduled. The rest {rest}"
    return [f"It is {mw(short_mw)} short: {listed(used)}. {cause}."]


def violations(subject: Subject, facility: int | None = None) -> Lines:
    said = []
    for groups in violation_groups(subject.proof):
        for n in np.flatnonzero(groups.declared.present).tolist():
            if facility is None or (groups.kind, n) == ("facility", facility):
                said.append(_violation(subject, groups, n))
    return (
        said
        if len(said) <= 2 * _MOST
        else [*said[:_MOST], f"{len(said) - _MOST} more are in the violations table."]
    )


def _violation(subject: Subject, groups: Groups, n: int) -> str:
    proof, broken, against = subject.proof, [], []
    for rows in groups.rows:
        own = (rows.charges[groups.kind] == n)[None, :, None]
        overshoot_mw = rows.overshoot_mw * own
        broken += [
            f"{constraints.describe_constraint(proof, rows, int(cell))}, "
            f"missed by {mw(overshoot_mw.flat[cell])}"
            for cell in np.flatnonzero(overshoot_mw > SMALL_MW / 1000)
        ]
        held = own & (rows.multiplier > 0) & (overshoot_mw <= SMALL_MW / 1000) & (rows.defines is None)
        against += [constraints.describe_constraint(proof, rows, int(cell)) for cell in np.flatnonzero(held)]
    against += _exhausted(subject, n) if groups.kind == "security" else []
    size, penalty = (groups.declared.stated(column).flat[n] for column in ("violation_mw", "penalty"))
    cause = (
        f"It conflicts with this: {listed(against)}"
        if against
        else "Every way to meet it costs more than the penalty"
    )
    what = f"{groups.over.label(n)} has a {groups.kind} violation of {mw(size)}, costing {money(penalty)}/h"
    return f"{what}: {listed(broken)}. {cause}."


def _exhausted(subject: Subject, constraint: int) -> list[str]:
    """The facilities in a security constraint that have no more to give to it."""
    m, rows, generation = subject.market, subject.proof.program["D.20.1.1"], subject.schedule.generation
    gradient = rows.excess.gradient(-1.0 * (rows.excess.cells == constraint))
    helps = (
        sum((part for variable, part in gradient if variable is generation), np.zeros(generation.value.shape))
        > 0
    )
    offered_mw = m.energy.offered_mw * m.energy.enters
    full = np.flatnonzero(helps & (generation.value > offered_mw - SMALL_MW))
    held = [
        each
        for each in departures(subject)
        if each.stack is m.energy and each.idle and helps.flat[each.facility]
    ]
    return [
        *(f"{m.facilities.label(g)} offers only {mw(offered_mw.flat[g])}" for g in full),
        *(each.main_reason() for each in held),
    ]
