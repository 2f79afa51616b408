"""One facility: its price, its offers, and what was scheduled from them."""

import math

import numpy as np

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.market import Stack
from mce_pipeline.explain.limits import limited
from mce_pipeline.explain.merit import Departure, departures, raw_prices, ties
from mce_pipeline.explain.setters import service_of, source_of
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import (
    SMALL_MW,
    Lines,
    Part,
    capitalised,
    differ,
    itemised,
    largest,
    mw,
    number,
)
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.senders import is_standing
from mce_pipeline.market.wording import money

_MOST = 6


def price(subject: Subject, f: int) -> Lines:
    """Says how the facility's MEP follows from the prices at its nodes."""
    market = subject.market
    places = market.placements
    kind = market.facility.texts("kind").flat[f]
    mep = subject.prices.mep.flat[f]
    raw = subject.prices.at_facility.flat[f]
    lines = [] if market.in_service.flat[f] else ["It is out of service."]
    if kind == "pseudo":
        return [*lines, *_pseudo_price(subject, mep)]
    units = np.flatnonzero(places.facility == f)
    connected = places.connected.ravel()
    if not connected[units].any():
        return [*lines, "No unit is in service, so it has no price (D.24.1.2)."]
    energised = market.energised.ravel()[places.node[units]]
    live = units[connected[units] & energised]
    if not len(live):
        return [*lines, "No load, bid or offer is joined to it, so it is not energised and has no price."]
    state = np.where(connected | market.cut_off.ravel(), "cut off from all load", "out")
    lines += [
        f"Unit {places.units.label(places.unit[u])} is {state[u]}, and has no part in its price."
        for u in units
        if u not in live
    ]
    lines += _raw_price(subject, live, raw)
    if kind != "load":
        lines += limited(subject, raw, mep, market.parameters.energy)
    return [*lines, *_note_on_kind(subject, kind)]


def _raw_price(subject: Subject, units: Array, raw: float) -> Lines:
    """Traces a facility's raw price to the nodes of its live units."""
    market = subject.market
    nodes = market.placements.node[units]
    if len(nodes) == 1:
        return [f"It is priced at node {market.nodes.label(nodes[0])}, where the raw price is {money(raw)}."]
    weights = market.placements.proportion.ravel()[units]
    if not weights.any():
        weights = np.ones(len(units))
    prices = subject.schedule.energy_price.ravel()[nodes]
    parts = [
        Part(share * price, f"{number(share)} x {money(price)} at node {market.nodes.label(node)}")
        for share, price, node in zip(weights / weights.sum(), prices, nodes, strict=True)
    ]
    return itemised("The mean of the raw prices where it stands, before any limit (D.24.1.2), is", raw, parts)


def _note_on_kind(subject: Subject, kind: str) -> Lines:
    notes = {
        "load": f"As a load it buys at USEP, {money(subject.published['usep'])}.",
        "import": "An import is outside total generation (D.25.1.2).",
        "storage": "Storage settles at its MEP either way, and is outside total generation and purchase.",
        "export": "An export is outside total purchase and USEP's weights (D.24.6).",
    }
    return [notes[kind]] if kind in notes else []


def _pseudo_price(subject: Subject, mep: float) -> Lines:
    market = subject.market
    meps = subject.prices.mep.ravel()
    output_mw = np.where(market.is_storage, 0.0, subject.schedule.generation.value).ravel()
    total_mw = output_mw.sum()
    if total_mw < SMALL_MW:
        return [
            "Nothing is generating, so its price is the plain mean of the offering facilities' (D.24.1.3)."
        ]
    parts = []
    for g in np.flatnonzero((output_mw > 0) & ~np.isnan(meps)):
        words = f"{number(output_mw[g])}/{mw(total_mw)} x {money(meps[g])} of {market.facilities.label(g)}"
        parts.append(Part(output_mw[g] / total_mw * meps[g], words))
    heading = "A pseudo facility gets the generation-weighted mean of the MEPs (D.24.1.3), which is"
    return itemised(heading, mep, largest(parts, _MOST, "other facilities"))


def schedule(subject: Subject, f: int) -> Lines:
    """Says what was scheduled from each of the facility's offers and bids, and why."""
    own_departures = [each for each in departures(subject) if each.facility == f]
    lines = []
    for stack in subject.market.stacks:
        for c in np.flatnonzero(stack.enters[0, f]).tolist():
            of_offer = [each for each in own_departures if each.stack is stack and each.reserve_class == c]
            lines += _offer(subject, stack, f, c, of_offer)
    return lines


def _offer(subject: Subject, stack: Stack, f: int, c: int, departed: list[Departure]) -> Lines:
    """Explains one offer or bid. A battery's charging blocks are told apart from its others."""
    offered = (stack.facility == f) & stack.block.present[0, :, c]
    charges = stack.size_mw[0, :, c] < 0
    lines = []
    for charging in (True, False):
        blocks = np.flatnonzero(offered & (charges == charging))
        if not len(blocks):
            continue
        if charging:
            blocks = blocks[::-1]  # the dearest bid to charge is the last
        in_merit = all(each.charging != charging for each in departed)
        lines.append(_scheduled(subject, stack, blocks, c, in_merit=in_merit))
    lines += _ramp(subject, stack, f)
    for departure in departed:
        lines += departure.in_full()
    if stack.service != "bid":
        lines += ties(subject, stack, c, f)
    return lines


def _scheduled(subject: Subject, stack: Stack, blocks: Array, c: int, *, in_merit: bool) -> str:
    """Says how far the schedule reaches into `blocks`, which are in the order that they are taken."""
    f = stack.facility[blocks[0]]
    charging = stack.size_mw[0, blocks[0], c] < 0
    size_mw = abs(stack.size_mw[0, blocks, c])
    scheduled_mw = abs(subject.proof.blocks[stack.service].value[0, blocks, c])
    used = blocks[scheduled_mw > SMALL_MW]
    if len(used):
        block = used[-1]
        reach = "down to" if charging else "up to"
    else:
        block = blocks[(size_mw > 0).argmax()]
        reach = "starting with"
    service = service_of(subject.market, stack, c)
    if stack.service == "energy" and subject.market.is_storage.flat[f]:
        service = "charging" if charging else "discharging"
    offered = stack.price[0, block, c]
    source = f"{source_of(stack.block, block, c)}; {_origin(stack, block, c)}"
    text = (
        f"{capitalised(service)}: {mw(scheduled_mw.sum())} of {mw(size_mw.sum())}, "
        f"{reach} block {stack.blocks.keys[block][1]} at {money(offered)} ({source})."
    )
    raw = raw_prices(subject, stack)[0, f, c]
    if not in_merit or math.isnan(raw):
        return text
    if differ(offered, raw):
        return f"{text} That follows the merit order at a raw price of {money(raw)}."
    return f"{text} It is marginal."


def _origin(stack: Stack, block: int, c: int) -> str:
    """Says which of the facility's submissions the block is from."""
    file = stack.block.texts("file")[0, block, c]
    sent = stack.block.texts("submitted_at")[0, block, c]
    what = "bid" if stack.service == "bid" else "offer"
    if file and is_standing(file):
        return f"its standing {what}"
    if sent:
        return f"its latest accepted {what}, of {sent:%Y-%m-%d %H:%M}"
    return f"its {what} for the day"


def _ramp(subject: Subject, stack: Stack, f: int) -> Lines:
    market = subject.market
    if stack.service not in ("energy", "bid") or market.is_intertie.flat[f]:
        return []
    rates = {way: stack.ramp_mw(way).flat[f] for way in ("up", "down")}
    moves = " and ".join(f"{mw(rate)} {way}" for way, rate in rates.items() if not math.isnan(rate))
    if not moves:
        return ["It gives no ramp rates, so ramping does not limit it."]
    start_mw = market.start_mw.flat[f]
    if math.isnan(start_mw):
        return ["It has no start, so ramping does not limit it."]
    origin = subject.given_start(f, "start_mw").origin
    return [f"It starts at {mw(start_mw)}, {origin}, and can move {moves} in a period."]


def submissions(subject: Subject, f: int | None = None) -> Lines:
    """Lists the rejections that touch the period. For one facility, lists its warnings too."""
    if f is None:
        findings = subject.findings.filter(severity="rejected")
    else:
        findings = subject.findings.filter(facility=subject.market.facilities.label(f))
    lines = [f"{finding.severity.capitalize()}: {finding}" for finding in findings_in(findings)]
    if len(lines) <= _MOST:
        return lines
    shown = lines[: _MOST - 1]
    return [*shown, f"{len(lines) - len(shown)} more are in the findings table."]
