"""One facility: its price, its offers, and what was scheduled from them."""

import math

import numpy as np
import polars as pl

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.market import Stack
from mce_pipeline.explain.limits import limited
from mce_pipeline.explain.merit import departures, raw_prices, ties
from mce_pipeline.explain.setters import service_of, source_of
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import SMALL_MW, Lines, differ, itemised, largest, mw, number
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.wording import money

_MOST = 6


def price(subject: Subject, f: int) -> Lines:
    m, prices, places = subject.market, subject.prices, subject.market.placements
    kind, mep, raw = m.facility.texts("kind").flat[f], prices.mep.flat[f], prices.at_facility.flat[f]
    said = [] if m.in_service.flat[f] else ["It is out of service."]
    if kind == "pseudo":
        return [*said, *_pseudo_price(subject, mep)]
    own = np.flatnonzero(places.facility == f)
    connected = places.connected.ravel()
    if not connected[own].any():
        return [*said, "No unit is in service, so it has no price (D.24.1.2)."]
    live = own[connected[own] & m.energised.ravel()[places.node[own]]]
    if not len(live):
        return [*said, "No load, bid or offer is joined to it, so it is not energised and has no price."]
    state = np.where(connected | m.cut_off.ravel(), "cut off from all load", "out")
    said += [
        f"Unit {places.units.label(places.unit[u])} is {state[u]}, and has no part in its price."
        for u in own
        if u not in live
    ]
    if len(live) == 1:
        name = m.nodes.label(places.node[live[0]])
        said.append(f"It is priced at node {name}, where the raw price is {money(raw)}.")
    else:
        weights = (
            places.proportion.ravel()[live] if places.proportion.ravel()[live].any() else np.ones(len(live))
        )
        nodal = subject.schedule.energy_price.ravel()[places.node[live]]
        parts = [
            (share * each, f"{number(share)} x {money(each)} at node {m.nodes.label(node)}")
            for share, each, node in zip(weights / weights.sum(), nodal, places.node[live], strict=True)
        ]
        said += itemised(
            "The mean of the raw prices where it stands, before any limit (D.24.1.2), is", raw, parts
        )
    notes = {
        "load": f"As a load it buys at USEP, {money(subject.published['usep'])}.",
        "import": "An import is outside total generation (D.25.1.2).",
        "storage": "Storage settles at its MEP either way, and is outside total generation and purchase.",
        "export": "An export is outside total purchase and USEP's weights (D.24.6).",
    }
    said += [] if kind == "load" else limited(subject, raw, mep, m.parameters.energy)
    return [*said, notes[kind]] if kind in notes else said


def _pseudo_price(subject: Subject, mep: float) -> Lines:
    m, output_mw, meps = subject.market, subject.schedule.generation.value.ravel(), subject.prices.mep.ravel()
    output_mw = output_mw * ~m.is_storage.ravel()
    if output_mw.sum() < SMALL_MW:
        return [
            "Nothing is generating, so its price is the plain mean of the offering facilities' (D.24.1.3)."
        ]
    parts = [
        (
            output_mw[g] / output_mw.sum() * meps[g],
            f"{number(output_mw[g])}/{mw(output_mw.sum())} x {money(meps[g])} of {m.facilities.label(g)}",
        )
        for g in np.flatnonzero((output_mw > 0) & ~np.isnan(meps))
    ]
    heading = "A pseudo facility gets the generation-weighted mean of the MEPs (D.24.1.3), which is"
    return itemised(heading, mep, largest(parts, _MOST, "other facilities"))


def schedule(subject: Subject, f: int) -> Lines:
    said, found = [], [each for each in departures(subject) if each.facility == f]
    for stack in subject.market.stacks:
        for c in np.flatnonzero(stack.enters[0, f]).tolist():
            own = [each for each in found if each.stack is stack and each.reserve_class == c]
            offered = (stack.facility == f) & stack.block.present[0, :, c]
            for charging in (True, False):
                if len(blocks := np.flatnonzero(offered & ((stack.size_mw[0, :, c] < 0) == charging))):
                    in_merit = all(each.charging != charging for each in own)
                    taken = blocks[::-1] if charging else blocks  # the dearest bid to charge is the last
                    said.append(_scheduled(subject, stack, taken, c, in_merit=in_merit))
            said += _ramp(subject, stack, f)
            said += [line for each in own for line in each.in_full()]
            said += [] if stack.service == "bid" else ties(subject, stack, c, f)
    return said


def _scheduled(subject: Subject, stack: Stack, blocks: Array, c: int, *, in_merit: bool) -> str:
    f, size_mw = stack.facility[blocks[0]], stack.size_mw[0, blocks, c]
    charging, size_mw = size_mw[0] < 0, abs(size_mw)
    scheduled_mw = abs(subject.proof.blocks[stack.service].value[0, blocks, c])
    used, raw = np.flatnonzero(scheduled_mw > SMALL_MW), raw_prices(subject, stack)[0, f, c]
    at = used[-1] if len(used) else (size_mw > 0).argmax()
    block, service = blocks[at], service_of(subject.market, stack, c)
    if stack.service == "energy" and subject.market.is_storage.flat[f]:
        service = "charging" if charging else "discharging"
    offered = stack.price[0, block, c]
    merit = ""
    if in_merit and not math.isnan(raw):
        merit = (
            f" That follows the merit order at a raw price of {money(raw)}."
            if differ(offered, raw)
            else " It is marginal."
        )
    way = "down to" if charging else "up to"
    reach = f"{way if len(used) else 'starting with'} block {stack.blocks.keys[block][1]}"
    return (
        f"{service[0].upper()}{service[1:]}: {mw(scheduled_mw.sum())} of {mw(size_mw.sum())}, {reach} at "
        f"{money(offered)} ({source_of(stack.block, block, c)}; {_origin(stack, block, c)}).{merit}"
    )


def _origin(stack: Stack, block: int, c: int) -> str:
    file, sent = (stack.block.texts(column)[0, block, c] for column in ("file", "submitted_at"))
    what = "bid" if stack.service == "bid" else "offer"
    if (file or "").startswith("standing/"):
        return f"its standing {what}"
    return f"its latest accepted {what}, of {sent:%Y-%m-%d %H:%M}" if sent else f"its {what} for the day"


def _ramp(subject: Subject, stack: Stack, f: int) -> Lines:
    m = subject.market
    if stack.service not in ("energy", "bid") or m.is_intertie.flat[f]:
        return []
    rates = {way: stack.ramp_mw(way).flat[f] for way in ("up", "down")}
    moves = " and ".join(f"{mw(rate)} {way}" for way, rate in rates.items() if not math.isnan(rate))
    if not moves:
        return ["It gives no ramp rates, so ramping does not limit it."]
    if math.isnan(start_mw := m.start_mw.flat[f]):
        return ["It has no start, so ramping does not limit it."]
    _, origin = subject.given_start(f, "start_mw")
    return [f"It starts at {mw(start_mw)}, {origin}, and can move {moves} in a period."]


def submissions(subject: Subject, f: int | None = None) -> Lines:
    """The rejections that touch the period. For one facility, its warnings too."""
    wanted = (
        pl.col("severity") == "rejected"
        if f is None
        else pl.col("facility") == subject.market.facilities.label(f)
    )
    found = findings_in(subject.findings.filter(wanted))
    said = [f"{finding.severity.capitalize()}: {finding}" for finding in found]
    return (
        said
        if len(said) <= _MOST
        else [*said[: _MOST - 1], f"{len(said) - _MOST + 1} more are in the findings table."]
    )
