"""A price as energy, losses and congestion, and what the lines were doing."""

from typing import NamedTuple

import numpy as np

from mce_pipeline.audit.clauses.network import chord_slope
from mce_pipeline.audit.grid import Array
from mce_pipeline.explain.next_mw import Move
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import (
    HALF_A_CENT,
    SMALL_MW,
    Lines,
    Part,
    itemised,
    largest,
    mw,
    number,
    percent,
)
from mce_pipeline.market.wording import listed, money

_MOST = 4


class LineRent(NamedTuple):
    line: int
    rent: float  # what one more MW from the line's start to its end would save, in $/MWh


def by_place(subject: Subject, heading: str, share: Array, moves: list[Move]) -> Lines:
    """Splits the mean raw price of the nodes with a `share` into energy, losses and congestion.

    The nodes are all in one island. Energy is the price where they are supplied from. A line adds its shadow
    price times the part of the transfer that it carries, and a security constraint likewise. What is left of
    the difference is the cost of losses.
    """
    market = subject.market
    price = subject.schedule.energy_price.ravel()
    source = _supplying_node(subject, share, moves)
    flow = subject.transfers.flows(source, share)
    of_lines = [
        Part(flow[k] * rent, f"line {market.lines.axis.label(k)} at its limit")
        for k, rent in line_rents(subject)
    ]
    of_security = _security_parts(subject, flow)
    congestion = [part for part in (*of_lines, *of_security) if abs(part.amount) >= HALF_A_CENT]
    total = float(share @ price)
    losses = total - price[source] - sum(part.amount for part in congestion)
    if not congestion and abs(losses) < HALF_A_CENT:
        return []
    parts = [
        Part(price[source], f"energy, at node {market.nodes.label(source)}"),
        Part(losses, "losses"),
        *largest(congestion, 2 * _MOST, "other lines and constraints"),
    ]
    return itemised(heading, total, parts)


def _supplying_node(subject: Subject, share: Array, moves: list[Move]) -> int:
    """Returns the node of the generator that would supply most of the next MW, or the island's cheapest."""
    places = subject.market.placements
    island = subject.transfers.island
    on_island = island == island[abs(share).argmax()]
    rises = [move for move in moves if move.source.name == "energy block" and move.mw > 0]
    for move in sorted(rises, key=lambda move: -move.mw):
        facility = subject.market.energy.facility[move.cell]
        nodes = places.node[(places.facility == facility) & places.connected.ravel()]
        nodes_here = nodes[on_island[nodes]]
        if len(nodes_here):
            return int(nodes_here[0])
    price = subject.schedule.energy_price.ravel()
    return int(np.where(on_island, price, np.inf).argmin())


def line_rents(subject: Subject) -> list[LineRent]:
    """Returns the lines that hold a flow back, the dearest first."""
    forward = subject.proof.program["D.16.2.2"].multiplier
    reverse = subject.proof.program["D.16.2.1"].multiplier
    rent = (_rent_at_end_of_curve(subject) + forward - reverse).ravel()
    dearest_first = np.argsort(-abs(rent), kind="stable")
    return [LineRent(int(k), float(rent[k])) for k in dearest_first if abs(rent[k]) >= HALF_A_CENT]


def _rent_at_end_of_curve(subject: Subject) -> Array:
    """Returns the rent of each line whose flow is held by the end of its loss curve (D.16.3.1)."""
    schedule = subject.schedule
    lines = subject.market.lines
    flow_mw = schedule.curve_flow.value
    worth_of_loss = subject.proof.worth(schedule.loss)
    slope = np.where(worth_of_loss > 0, chord_slope(subject.market, schedule), lines.slope(flow_mw))
    worth_of_flow = subject.proof.worth(schedule.curve_flow) + worth_of_loss * slope
    at_the_end = lines.physical & (abs(flow_mw) > lines.reach_mw - SMALL_MW)
    way = np.where(at_the_end, np.sign(flow_mw), 0.0)
    rent: Array = way * np.nan_to_num(way * worth_of_flow).clip(0)
    return rent


def _security_parts(subject: Subject, flow: Array) -> list[Part]:
    """Returns what each binding security constraint charges for the lines' `flow`."""
    rows = subject.proof.program["D.20.1.1"]
    parts = []
    for n in np.flatnonzero(rows.multiplier):
        gradient = rows.excess.gradient(np.where(rows.excess.cells == n, rows.multiplier, 0.0))
        on_flows = [part for variable, part in gradient if variable is subject.schedule.flow]
        cost = sum(float(part.ravel() @ flow) for part in on_flows)
        parts.append(Part(cost, f"security constraint {rows.over.label(n)}"))
    return parts


def binding(subject: Subject) -> Lines:
    """Describes the lines and security constraints that have a price."""
    rents = line_rents(subject)
    sentences = [
        f"{describe_line(subject, k)} One more MW of rating would save {money(abs(rent))}."
        for k, rent in rents[:_MOST]
    ]
    others = [subject.market.lines.axis.label(each.line) for each in rents[_MOST:]]
    if others:
        sentences.append(f"Also at their limits: {listed(others)}.")
    rows = subject.proof.program["D.20.1.1"]
    for n in np.flatnonzero(rows.multiplier >= HALF_A_CENT):
        sentences.append(
            f"Security constraint {rows.over.label(n)} binds: {_inequality(subject, int(n))} (D.20.1.1). "
            f"One MW less would save {money(rows.multiplier.flat[n])}."
        )
    return sentences


def _inequality(subject: Subject, constraint: int) -> str:
    """Writes out a security constraint, such as `output of G2 - 0.5 x flow on AB >= 30 MW`."""
    name = subject.market.constraints.label(constraint)
    rows = subject.inputs["security_constraints"].filter(period=subject.period, security_constraint=name)
    quantities = {"line": "flow on", "node": "injection at", "facility": "output of"}
    terms = []
    for kind, element, weight in rows.select("element_kind", "element", "weight").head(_MOST).rows():
        sign = "-" if weight < 0 else "+"
        factor = "" if abs(weight) == 1 else f"{number(abs(weight))} x "
        terms.append(f"{sign} {factor}{quantities[kind]} {element}")
    if rows.height > _MOST:
        terms.append(f"and {rows.height - _MOST} more terms")
    left_side = " ".join(terms).removeprefix("+ ")
    return f"{left_side} >= {mw(rows['limit_mw'][0])}"


def describe_line(subject: Subject, k: int) -> str:
    """Says what a line carries and loses, and how that stands to its rating."""
    lines = subject.market.lines
    name = lines.axis.label(k)
    flow_mw = subject.schedule.flow.value.flat[k]
    sender = subject.market.nodes.label(lines.start[k])
    receiver = subject.market.nodes.label(lines.end[k])
    if flow_mw < 0:
        sender, receiver = receiver, sender
    if not lines.live.flat[k]:
        why = "has both ends on one node" if sender == receiver else "is not energised"
        return f"Line {name} {why}, and carries nothing."
    carries = f"{name} carries {mw(abs(flow_mw))} from {sender} to {receiver}"
    if lines.notional.flat[k]:
        return f"Notional line {carries}, with no limit and no loss."

    loses = _loss_clause(subject, k)
    rating_mw = lines.reverse_mw.flat[k] if flow_mw < 0 else lines.forward_mw.flat[k]
    reach_mw = lines.reach_mw.flat[k]
    if abs(flow_mw) < rating_mw - SMALL_MW:
        if abs(flow_mw) > reach_mw - SMALL_MW:
            return f"Line {carries}, the end of its loss_range_mw{loses}."
        return f"Line {carries}{loses}."
    relation = "at" if abs(flow_mw) < rating_mw + SMALL_MW else "over"
    rating = "reverse rating" if flow_mw < 0 else "rating"
    text = f"Line {carries}, {relation} its {rating} of {mw(rating_mw)}{loses}."
    if not lines.limited.flat[k]:
        text += f" Its limit is lifted and its loss curve widened to {mw(reach_mw)} (D.16.4)."
    return text


def _loss_clause(subject: Subject, k: int) -> str:
    loss_mw = subject.schedule.loss.value.flat[k]
    if loss_mw > SMALL_MW:
        slope = abs(subject.market.lines.slope(subject.schedule.curve_flow.value).flat[k])
        return f", and loses {mw(loss_mw)} ({percent(slope)} at the margin), half at each end"
    return ""


def lines_at(subject: Subject, node: int) -> Lines:
    """Describes the busiest lines at a node, and how those in parallel share their flow."""
    lines = subject.market.lines
    flow_mw = abs(subject.schedule.flow.value.ravel())
    touches = (lines.start == node) | (lines.end == node)
    joined = np.flatnonzero(lines.in_service.ravel() & touches)
    busiest_first = sorted(joined.tolist(), key=lambda k: -flow_mw[k])
    sentences = [describe_line(subject, k) for k in busiest_first[:_MOST]]
    far_end = np.where(lines.start == node, lines.end, lines.start)[joined]
    for neighbour in np.unique(far_end):
        parallel = joined[(far_end == neighbour) & lines.physical.ravel()[joined]]
        if len(parallel) > 1 and not lines.phase_shift_rad.ravel()[parallel].any():
            admittance = abs(lines.admittance.ravel()[parallel])
            ratio = ":".join(number(each, 2) for each in admittance / admittance.min())
            names = listed(map(lines.axis.label, parallel))
            sentences.append(f"{names} are parallel, and share their flow {ratio} (D.16.2.3).")
    return sentences


def conditions(subject: Subject) -> Lines:
    """Describes the period's outages, islands and lifted limits."""
    market = subject.market
    energised = market.energised.ravel()
    sentences = []
    out = subject.inputs["outages"].filter(period=subject.period)["element"].sort().to_list()
    if out:
        sentences.append(f"Out of service: {listed(out, 2 * _MOST)}.")
    if not energised.all():
        sentences.append(f"Not energised, and so not priced: {listed(market.nodes.names[~energised])}.")
    island = subject.transfers.island
    islands = [market.nodes.names[island == n] for n in np.unique(island[energised])]
    if len(islands) > 1:
        names = [f"({listed(nodes, 2)})" for nodes in sorted(islands, key=len, reverse=True)]
        sentences.append(f"The network is in {len(names)} islands, each priced by itself: {listed(names)}.")
    if subject.options.relax_lines:
        sentences.append("This is a re-run with the limits of the network's lines lifted (D.16.4).")
        sentences += _overloaded_lines(subject)
    return sentences


def _overloaded_lines(subject: Subject) -> Lines:
    lines = subject.market.lines
    flow_mw = subject.schedule.flow.value
    beyond_rating_mw = np.maximum(flow_mw - lines.forward_mw, -flow_mw - lines.reverse_mw)
    over_mw = np.where(lines.physical, beyond_rating_mw, 0.0).ravel()
    worst = np.argsort(-over_mw)[:_MOST].tolist()
    return [describe_line(subject, k) for k in worst if over_mw[k] > SMALL_MW]
