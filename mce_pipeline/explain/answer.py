"""Puts an explanation together: of a period, or of one node, facility or service in it."""

import difflib
import math
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from mce_pipeline.audit.day import STAGES
from mce_pipeline.errors import InputError
from mce_pipeline.explain import energy, facility, limits, merit, network, services, shortfalls, storage
from mce_pipeline.explain.curtailment import curtailment
from mce_pipeline.explain.losses import loss_correction
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import Lines, capitalised, mw
from mce_pipeline.market.calendar import PERIOD_MINUTES, period_start
from mce_pipeline.market.wording import listed, money
from mce_pipeline.store.cleared_day import ClearedDay

_MOST_FOR_A_PERIOD = 3
_MOST_FOR_A_SERVICE = 10


class Section(NamedTuple):
    title: str
    lines: Lines


def subject_of(revision: ClearedDay, period: int) -> Subject:
    """Reads what the explanations of one period need."""
    revision.require_intact()
    stages = {name: revision.stage(name) for name in STAGES}
    results = {name: revision.result(name) for name in ("periods", "findings")}
    return Subject(revision.inputs(), stages, results, revision.options, period)


@np.errstate(all="ignore")
def explain(
    subject: Subject, *, node: str | None = None, facility: str | None = None, service: str | None = None
) -> str:
    """Explains the period, or the one node, facility or service that is named."""
    market = subject.market
    if node is not None:
        sections = _node(subject, _index_of("node", node, market.nodes.names.tolist()))
    elif facility is not None:
        sections = _facility(subject, _index_of("facility", facility, market.facilities.names.tolist()))
    elif service is not None:
        known = [*market.classes.names, "regulation", "energy"]
        sections = _service(subject, _index_of("service", service, known))
    else:
        sections = _period(subject)
    if subject.published["status"] != "cleared" and (node or facility or service):
        sections.append(Section("Losses", loss_correction(subject)))
    return _as_text(subject, sections)


def _as_text(subject: Subject, sections: list[Section]) -> str:
    """Lays out the sections. An empty one is left out, unless it is the first, whose title is the price."""
    start = period_start(subject.inputs.trading_date, subject.period)
    end = start + timedelta(minutes=PERIOD_MINUTES)
    heading = f"Period {subject.period}, {start:%H:%M} to {end:%H:%M}"
    first, *others = sections
    shown = [first, *(section for section in others if section.lines)]
    paragraphs = ["\n  ".join([section.title, *section.lines]) for section in shown]
    return "\n\n".join([heading, *paragraphs])


def _index_of(kind: str, name: str, names: Sequence[str]) -> int:
    """Finds a name, in any case. If there is none, the error suggests the nearest."""
    if name in names:
        return names.index(name)
    folded = [each.casefold() for each in names]
    if folded.count(name.casefold()) == 1:
        return folded.index(name.casefold())
    near = [names[folded.index(each)] for each in difflib.get_close_matches(name.casefold(), folded)]
    hint = f"Did you mean {' or '.join(sorted(near))}?" if near else f"There are {listed(names, 8)}."
    raise InputError(f"The market has no {kind} named {name!r}. {hint}")


def _period(subject: Subject) -> list[Section]:
    ancillary = [_reserve(subject, c, brief=True) for c in range(len(subject.market.classes))]
    ancillary.append(_regulation(subject, brief=True))
    required = [section for section in ancillary if section.lines != services.NOT_REQUIRED]
    return [
        *_energy(subject),
        *required,
        _out_of_merit(merit.departures(subject), _MOST_FOR_A_PERIOD),
        Section("Violations", shortfalls.violations(subject)),
        Section("Submissions", facility.submissions(subject)),
    ]


def _energy(subject: Subject) -> list[Section]:
    lines = [
        *energy.usep(subject),
        *merit.ties(subject, subject.market.energy),
        *shortfalls.energy_imbalance(subject),
    ]
    return [
        Section(f"USEP: {money(subject.published['usep'])}/MWh", lines),
        Section("Network", [*network.conditions(subject), *network.binding(subject)]),
        Section("Losses", loss_correction(subject)),
        Section("Temporary price cap", limits.price_cap(subject)),
        Section("Curtailment", curtailment(subject)),
    ]


def _reserve(subject: Subject, c: int, *, brief: bool = False) -> Section:
    stack = subject.market.reserve
    name = capitalised(subject.market.classes.label(c))
    lines = [
        *services.reserve(subject, c, brief=brief),
        *merit.ties(subject, stack, c),
        *shortfalls.service_shortfall(subject, stack, subject.proof.reserve_shortfall, c),
    ]
    return Section(f"{name} reserve: {money(subject.prices.reserve.flat[c])}/MWh", lines)


def _regulation(subject: Subject, *, brief: bool = False) -> Section:
    stack = subject.market.regulation
    lines = [
        *services.regulation(subject, brief=brief),
        *merit.ties(subject, stack),
        *shortfalls.service_shortfall(subject, stack, subject.proof.regulation_shortfall),
    ]
    return Section(f"Regulation: {money(subject.published['regulation_price'])}/MWh", lines)


def _service(subject: Subject, number: int) -> list[Section]:
    """Explains one service. `number` counts through the reserve classes, then regulation, then energy."""
    market = subject.market
    reserve_class = 0
    if number < len(market.classes):
        reserve_class = number
        sections = [_reserve(subject, reserve_class)]
        stacks = [market.reserve]
    elif number == len(market.classes):
        sections = [_regulation(subject)]
        stacks = [market.regulation]
    else:
        sections = _energy(subject)
        stacks = [market.energy, market.bids]
    departures = [
        each
        for each in merit.departures(subject)
        if each.stack in stacks and each.reserve_class == reserve_class
    ]
    return [*sections, _out_of_merit(departures, _MOST_FOR_A_SERVICE)]


def _out_of_merit(departures: list[merit.Departure], most: int) -> Section:
    lines = [each.briefly() for each in departures[:most]]
    others = dict.fromkeys(each.facility_name for each in departures[most:])
    if others:
        lines.append(f"For the rest, ask with --facility: {listed(others)}.")
    return Section("Out of merit", lines)


def _node(subject: Subject, node: int) -> list[Section]:
    nsp = subject.prices.nsp.flat[node]
    price = "no price" if math.isnan(nsp) else f"{money(nsp)}/MWh"
    of_price = [*energy.node_price(subject, node), *shortfalls.energy_imbalance(subject, node)]
    of_network = [*network.conditions(subject), *network.lines_at(subject, node)]
    return [
        Section(f"Node {subject.market.nodes.label(node)}: {price}", of_price),
        Section("Network", list(dict.fromkeys(of_network))),
    ]


def _facility(subject: Subject, f: int) -> list[Section]:
    mep = subject.prices.mep.flat[f]
    title = f"{subject.market.facilities.label(f)}: {mw(subject.schedule.energy_mw.flat[f])}"
    if not math.isnan(mep):
        title += f" at {money(mep)}/MWh"
    return [
        Section(title, facility.price(subject, f)),
        Section("State of charge", storage.state_of_charge(subject, f)),
        Section("Schedule", facility.schedule(subject, f)),
        Section("Violations", shortfalls.violations(subject, f)),
        Section("Submissions", facility.submissions(subject, f)),
    ]
