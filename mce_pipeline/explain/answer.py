"""Puts an explanation together: of a period, or of one node, facility or service in it."""

import difflib
import math
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from mce_pipeline.audit.day import STAGES
from mce_pipeline.audit.market import Stack
from mce_pipeline.errors import InputError
from mce_pipeline.explain import energy, facility, limits, merit, network, services, shortfalls, storage
from mce_pipeline.explain.curtailment import curtailment
from mce_pipeline.explain.losses import loss_correction
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import Lines, mw
from mce_pipeline.market.calendar import PERIOD_MINUTES, period_start
from mce_pipeline.market.wording import listed, money
from mce_pipeline.store.cleared_day import ClearedDay

Sections = list[tuple[str, Lines]]
_MOST = 3
_MOST_FOR_A_SERVICE = 10


def subject_of(revision: ClearedDay, period: int) -> Subject:
    revision.require_intact()
    stages = {name: revision.stage(name) for name in STAGES}
    results = {name: revision.result(name) for name in ("periods", "findings")}
    return Subject(revision.inputs(), stages, results, revision.options, period)


@np.errstate(all="ignore")
def explain(
    subject: Subject, *, node: str | None = None, facility: str | None = None, service: str | None = None
) -> str:
    m = subject.market
    if node is not None:
        sections = _node(subject, _found("node", node, m.nodes.names.tolist()))
    elif facility is not None:
        sections = _facility(subject, _found("facility", facility, m.facilities.names.tolist()))
    elif service is not None:
        sections = _service(subject, _found("service", service, [*m.classes.names, "regulation", "energy"]))
    else:
        sections = _period(subject)
    if subject.published["status"] != "cleared" and (node or facility or service):
        sections.append(("Losses", loss_correction(subject)))
    start = period_start(subject.inputs.trading_date, subject.period)
    heading = f"Period {subject.period}, {start:%H:%M} to {start + timedelta(minutes=PERIOD_MINUTES):%H:%M}"
    shown = [(title, lines) for n, (title, lines) in enumerate(sections) if lines or n == 0]
    return "\n\n".join([heading, *("\n  ".join([title, *lines]) for title, lines in shown)])


def _found(kind: str, name: str, names: Sequence[str]) -> int:
    if name in names:
        return names.index(name)
    folded = [each.casefold() for each in names]
    if folded.count(name.casefold()) == 1:
        return folded.index(name.casefold())
    near = [names[folded.index(each)] for each in difflib.get_close_matches(name.casefold(), folded)]
    hint = f"Did you mean {' or '.join(sorted(near))}?" if near else f"There are {listed(names, 8)}."
    raise InputError(f"The market has no {kind} named {name!r}. {hint}")


def _period(subject: Subject) -> Sections:
    m = subject.market
    reserves = [_reserve(subject, c, brief=True) for c in range(len(m.classes))]
    return [
        *_energy(subject),
        *(
            section
            for section in (*reserves, _regulation(subject, brief=True))
            if section[1] != services.NOT_REQUIRED
        ),
        ("Out of merit", _out_of_merit(merit.departures(subject), _MOST)),
        ("Violations", shortfalls.violations(subject)),
        ("Submissions", facility.submissions(subject)),
    ]


def _energy(subject: Subject) -> Sections:
    said = [
        *energy.usep(subject),
        *merit.ties(subject, subject.market.energy),
        *shortfalls.energy_imbalance(subject),
    ]
    return [
        (f"USEP: {money(subject.published['usep'])}/MWh", said),
        ("Network", [*network.conditions(subject), *network.binding(subject)]),
        ("Losses", loss_correction(subject)),
        ("Temporary price cap", limits.price_cap(subject)),
        ("Curtailment", curtailment(subject)),
    ]


def _reserve(subject: Subject, c: int, *, brief: bool = False) -> tuple[str, Lines]:
    m = subject.market
    name, short = (
        m.classes.label(c),
        shortfalls.service_shortfall(subject, m.reserve, subject.proof.reserve_shortfall, c),
    )
    title = f"{name[0].upper()}{name[1:]} reserve: {money(subject.prices.reserve.flat[c])}/MWh"
    return title, [*services.reserve(subject, c, brief=brief), *merit.ties(subject, m.reserve, c), *short]


def _regulation(subject: Subject, *, brief: bool = False) -> tuple[str, Lines]:
    stack = subject.market.regulation
    short = shortfalls.service_shortfall(subject, stack, subject.proof.regulation_shortfall)
    title = f"Regulation: {money(subject.published['regulation_price'])}/MWh"
    return title, [*services.regulation(subject, brief=brief), *merit.ties(subject, stack), *short]


def _service(subject: Subject, number: int) -> Sections:
    m, count = subject.market, len(subject.market.classes)
    stacks: tuple[Stack, ...]
    if number < count:
        sections, stacks, c = [_reserve(subject, number)], (m.reserve,), number
    elif number == count:
        sections, stacks, c = [_regulation(subject)], (m.regulation,), 0
    else:
        sections, stacks, c = _energy(subject), (m.energy, m.bids), 0
    found = [each for each in merit.departures(subject) if each.stack in stacks and each.reserve_class == c]
    return [*sections, ("Out of merit", _out_of_merit(found, _MOST_FOR_A_SERVICE))]


def _out_of_merit(found: list[merit.Departure], most: int) -> Lines:
    others = dict.fromkeys(each.subject.market.facilities.label(each.facility) for each in found[most:])
    more = [f"For the rest, ask with --facility: {listed(others)}."] if others else []
    return [*(each.briefly() for each in found[:most]), *more]


def _node(subject: Subject, node: int) -> Sections:
    nsp = subject.prices.nsp.flat[node]
    title = (
        f"Node {subject.market.nodes.label(node)}: {'no price' if math.isnan(nsp) else f'{money(nsp)}/MWh'}"
    )
    return [
        (title, [*energy.node_price(subject, node), *shortfalls.energy_imbalance(subject, node)]),
        ("Network", list(dict.fromkeys([*network.conditions(subject), *network.lines_at(subject, node)]))),
    ]


def _facility(subject: Subject, f: int) -> Sections:
    mep, energy_mw = subject.prices.mep.flat[f], subject.schedule.energy_mw.flat[f]
    title = f"{subject.market.facilities.label(f)}: {mw(energy_mw)}"
    title += "" if math.isnan(mep) else f" at {money(mep)}/MWh"
    return [
        (title, facility.price(subject, f)),
        ("State of charge", storage.state_of_charge(subject, f)),
        ("Schedule", facility.schedule(subject, f)),
        ("Violations", shortfalls.violations(subject, f)),
        ("Submissions", facility.submissions(subject, f)),
    ]
