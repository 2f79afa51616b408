"""A price as energy, losses and congestion, and what the lines were doing."""

import numpy as np
import polars as pl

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


def by_place(subject: Subject, heading: str, share: Array, moves: list[Move]) -> Lines:
    """The mean raw price of the nodes with a `share`, all in one island, from the price where it is supplied.

    A line adds its shadow price times the part of the transfer that it carries, and a security constraint
    likewise. What is left of the difference is the cost of losses.
    """
    m, price = subject.market, subject.schedule.energy_price.ravel()
    source = _supplying_node(subject, share, moves)
    flow = subject.transfers.flows(source, share)
    held = [(flow[k] * rent, f"line {m.lines.axis.label(k)} at its limit") for k, rent in line_rents(subject)]
    held = [part for part in (*held, *_security_parts(subject, flow)) if abs(part[0]) >= HALF_A_CENT]
    total = float(share @ price)
    losses = total - price[source] - sum(amount for amount, _ in held)
    if not held and abs(losses) < HALF_A_CENT:
        return []
    parts = [(price[source], f"energy, at node {m.nodes.label(source)}"), (losses, "losses")]
    return itemised(heading, total, [*parts, *largest(held, 2 * _MOST, "other lines and constraints")])


def _supplying_node(subject: Subject, share: Array, moves: list[Move]) -> int:
    """That of the generator which would supply most of the next MW, or else the island's cheapest."""
    m, island = subject.market, subject.transfers.island
    here, price = island == island[abs(share).argmax()], subject.schedule.energy_price.ravel()
    for move in sorted(
        (move for move in moves if move.source.name == "energy block"), key=lambda move: -move.mw
    ):
        nodes = m.placements.node[
            (m.placements.facility == m.energy.facility[move.cell]) & m.placements.connected.ravel()
        ]
        if move.mw > 0 and here[nodes].any():
            return int(nodes[here[nodes]][0])
    return int(np.where(here, price, np.inf).argmin())


def line_rents(subject: Subject) -> list[tuple[int, float]]:
    """Each line that holds a flow back, with what one more MW from its start to its end would save."""
    proof, lines, s = subject.proof, subject.market.lines, subject.schedule
    flow_mw, for_loss = s.curve_flow.value, proof.worth(s.loss)
    slope = np.where(for_loss > 0, chord_slope(subject.market, s), lines.slope(flow_mw))
    way = np.sign(flow_mw) * (lines.physical & (abs(flow_mw) > lines.reach_mw - SMALL_MW))
    at_the_end = way * np.nan_to_num(way * (proof.worth(s.curve_flow) + for_loss * slope)).clip(0)
    rent = (at_the_end + proof.program["D.16.2.2"].multiplier - proof.program["D.16.2.1"].multiplier).ravel()
    return [
        (int(k), float(rent[k])) for k in np.argsort(-abs(rent), kind="stable") if abs(rent[k]) >= HALF_A_CENT
    ]


def _security_parts(subject: Subject, flow: Array) -> list[Part]:
    rows, parts = subject.proof.program["D.20.1.1"], []
    for n in np.flatnonzero(rows.multiplier):
        gradient = rows.excess.gradient(np.where(rows.excess.cells == n, rows.multiplier, 0.0))
        cost = sum(
            float(part.ravel() @ flow) for variable, part in gradient if variable is subject.schedule.flow
        )
        parts.append((cost, f"security constraint {rows.over.label(n)}"))
    return parts


def binding(subject: Subject) -> Lines:
    """The lines and security constraints that have a price."""
    rents, rows = line_rents(subject), subject.proof.program["D.20.1.1"]
    lines = [
        f"{line_in_words(subject, k)} One more MW of rating would save {money(abs(rent))}."
        for k, rent in rents[:_MOST]
    ]
    if rents[_MOST:]:
        lines.append(
            f"Also at their limits: {listed(subject.market.lines.axis.label(k) for k, _ in rents[_MOST:])}."
        )
    for n in np.flatnonzero(rows.multiplier >= HALF_A_CENT):
        saving = money(rows.multiplier.flat[n])
        lines.append(
            f"Security constraint {rows.over.label(n)} binds: {_terms(subject, int(n))} (D.20.1.1). "
            f"One MW less would save {saving}."
        )
    return lines


def _terms(subject: Subject, constraint: int) -> str:
    name = subject.market.constraints.label(constraint)
    terms = subject.inputs["security_constraints"].filter(period=subject.period, security_constraint=name)
    quantities = {"line": "flow on", "node": "injection at", "facility": "output of"}
    written = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{number(abs(weight))} x '}"
        f"{quantities[kind]} {element}"
        for kind, element, weight in terms.select("element_kind", "element", "weight").rows()
    ]
    more = [f"and {len(written) - _MOST} more terms"] if written[_MOST:] else []
    return f"{' '.join([*written[:_MOST], *more]).removeprefix('+ ')} >= {mw(terms['limit_mw'][0])}"


def line_in_words(subject: Subject, k: int) -> str:
    m, s, lines = subject.market, subject.schedule, subject.market.lines
    flow_mw, loss_mw = s.flow.value.flat[k], s.loss.value.flat[k]
    start, end = (m.nodes.label(n) for n in (lines.start[k], lines.end[k])[:: 1 if flow_mw >= 0 else -1])
    carries = f"{lines.axis.label(k)} carries {mw(abs(flow_mw))} from {start} to {end}"
    if not lines.live.flat[k]:
        why = "has both ends on one node" if start == end else "is not energised"
        return f"Line {lines.axis.label(k)} {why}, and carries nothing."
    if lines.notional.flat[k]:
        return f"Notional line {carries}, with no limit and no loss."
    slope = abs(lines.slope(s.curve_flow.value).flat[k])
    loses = (
        f", and loses {mw(loss_mw)} ({percent(slope)} at the margin), half at each end"
        if loss_mw > SMALL_MW
        else ""
    )
    rating, rating_mw = (
        ("rating", lines.forward_mw.flat[k]) if flow_mw >= 0 else ("reverse rating", lines.reverse_mw.flat[k])
    )
    if abs(flow_mw) < rating_mw - SMALL_MW:
        at_the_end = abs(flow_mw) > lines.reach_mw.flat[k] - SMALL_MW
        return f"Line {carries}{', the end of its loss_range_mw' * bool(at_the_end)}{loses}."
    relation = "at" if abs(flow_mw) < rating_mw + SMALL_MW else "over"
    widened = (
        ""
        if lines.limited.flat[k]
        else f" Its limit is lifted and its loss curve widened to {mw(lines.reach_mw.flat[k])} (D.16.4)."
    )
    return f"Line {carries}, {relation} its {rating} of {mw(rating_mw)}{loses}.{widened}"


def lines_at(subject: Subject, node: int) -> Lines:
    lines, flow_mw = subject.market.lines, abs(subject.schedule.flow.value.ravel())
    joined = np.flatnonzero(lines.in_service.ravel() & ((lines.start == node) | (lines.end == node)))
    said = [line_in_words(subject, k) for k in sorted(joined.tolist(), key=lambda k: -flow_mw[k])[:_MOST]]
    far_end = (lines.start + lines.end - node)[joined]
    for other in np.unique(far_end):
        parallel = joined[(far_end == other) & lines.physical.ravel()[joined]]
        if len(parallel) > 1 and not lines.phase_shift_rad.ravel()[parallel].any():
            admittance = abs(lines.admittance.ravel()[parallel])
            ratio = ":".join(number(each, 2) for each in admittance / admittance.min())
            names = listed(map(lines.axis.label, parallel))
            said.append(f"{names} are parallel, and share their flow {ratio} (D.16.2.3).")
    return said


def conditions(subject: Subject) -> Lines:
    """Outages, islands and lifted limits."""
    m, said = subject.market, []
    if (
        out := subject.inputs["outages"]
        .filter(pl.col("period") == subject.period)["element"]
        .sort()
        .to_list()
    ):
        said.append(f"Out of service: {listed(out, 2 * _MOST)}.")
    if not m.energised.all():
        said.append(f"Not energised, and so not priced: {listed(m.nodes.names[~m.energised.ravel()])}.")
    islands = np.unique(subject.transfers.island[m.energised.ravel()]).tolist()
    if len(islands) > 1:
        islands.sort(key=lambda n: -(subject.transfers.island == n).sum())
        names = [f"({island_in_words(subject, n)})" for n in islands]
        said.append(f"The network is in {len(names)} islands, each priced by itself: {listed(names)}.")
    if subject.options.relax_lines:
        flow_mw = subject.schedule.flow.value
        over_mw = np.maximum(flow_mw - m.lines.forward_mw, -flow_mw - m.lines.reverse_mw) * m.lines.physical
        said.append("This is a re-run with the limits of the network's lines lifted (D.16.4).")
        said += [
            line_in_words(subject, k)
            for k in np.argsort(-over_mw.ravel())[:_MOST].tolist()
            if over_mw.flat[k] > SMALL_MW
        ]
    return said


def island_in_words(subject: Subject, island: int) -> str:
    return listed(subject.market.nodes.names[subject.transfers.island == island], 2)
