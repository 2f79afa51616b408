"""D.16: line flows, losses and the nodal balance.

A multi-unit facility's artificial node is keyed (facility,), and its lines (facility, position of the unit).
"""

import math
from collections import defaultdict
from collections.abc import Hashable

from benchmarks.reference.curves import Curve, ratings_mw
from benchmarks.reference.period import Period, Row
from benchmarks.reference.program import Program, Term, total


def add_lines(p: Program, period: Period, curves: dict[str, Curve]) -> None:
    for n in period.load_mw:
        p.free("NodeAngle", n)
    p.require("D.16.2.4", None, p["NodeAngle", period.reference_node] == 0)
    for k, line in period.lines.items():
        flow = p.free("LineFlow", k)
        angle = p["NodeAngle", line.from_node] - p["NodeAngle", line.to_node]
        if line.kind == "notional":
            p.require("D.16.2.3", k, angle == 0)
            continue
        r = line.resistance_pu
        x = line.reactance_pu
        admittance = period.parameters.base_mva * x / (r**2 + x**2)
        p.require("D.16.2.3", k, flow == admittance * (angle + math.radians(line.phase_shift_deg)))
        if line.kind == "connection" or not period.relax_lines:  # D.16.4.1, D.16.4.2
            _add_limits(p, line)
        _add_losses(p, k, curves[k])


def _add_limits(p: Program, line: Row) -> None:
    k = line.line
    (forward_mw, reverse_mw) = ratings_mw(line)
    if math.isfinite(reverse_mw):
        p.require("D.16.2.1", k, p["LineFlow", k] + p.new("ExcessLineFlowReverse", k) >= -reverse_mw)
    if math.isfinite(forward_mw):
        p.require("D.16.2.2", k, p["LineFlow", k] - p.new("ExcessLineFlowForward", k) <= forward_mw)


def _add_losses(p: Program, k: str, curve: Curve) -> None:
    weights = [p.new("Weight", (k, j)) for j in range(len(curve.flow_mw))]
    flow = total(point * weight for point, weight in zip(curve.flow_mw, weights, strict=True))
    loss = total(point * weight for point, weight in zip(curve.loss_mw, weights, strict=True))
    violation = p.new("DeficitWLineFlow", k) - p.new("ExcessWLineFlow", k)
    p.require("D.16.3.1", k, p["LineFlow", k] == flow + violation)
    p.require("D.16.3.2", k, p.new("LineLoss", k) == loss)
    p.require("D.16.3.3", k, total(weights) == 1)


def add_unit_lines(p: Program, period: Period) -> None:
    for g, units in period.multi_unit_offers.items():
        for u, unit in enumerate(units):
            flow = p.free("LineFlow", (g, u))
            if unit.max_mw is not None:
                p.require("D.16.2.2", (g, u), flow - p.new("ExcessLineFlowForward", (g, u)) <= unit.max_mw)


def add_node_balance(p: Program, period: Period) -> None:
    leaving = _leaving(p, period)
    supplied = _supplied(p, period)
    for n in [*period.load_mw, *((g,) for g in period.multi_unit_offers)]:
        injection = p.free("NodeNetInjection", n)
        p.require("D.16.1.1", n, injection == total(leaving[n]))
        p.require("D.16.1.2", n, total([*supplied[n], -injection]) == 0)


def _leaving(p: Program, period: Period) -> dict[Hashable, list[Term]]:
    terms: dict[Hashable, list[Term]] = defaultdict(list)
    for k, line in period.lines.items():
        terms[line.from_node].append(p["LineFlow", k] + 0.5 * p.get("LineLoss", k))
        terms[line.to_node].append(-p["LineFlow", k] + 0.5 * p.get("LineLoss", k))
    for g, units in period.multi_unit_offers.items():
        for u, unit in enumerate(units):
            terms[g,].append(p["LineFlow", (g, u)])
            terms[unit.node].append(-p["LineFlow", (g, u)])
    return terms


def _supplied(p: Program, period: Period) -> dict[Hashable, list[Term]]:
    terms: dict[Hashable, list[Term]] = defaultdict(list)
    for g, offer in period.energy_offers.items():
        terms[(g,) if g in period.units else offer.facility.node].append(p["Generation", g])
    for name, bid in period.bids.items():
        if bid.facility.kind == "export":
            terms[bid.facility.node].append(-p["Purchase", name])
    for (_, n), purchase in p.variables["NodalPurchase"].items():
        terms[n].append(-purchase)
    for n in period.load_mw:
        terms[n].append(-p["ForecastPurchase", n])
        if injection_mw := period.injection_mw[n]:
            terms[n].append(p.new("Injection", n))
            p.require("negative load", n, p["Injection", n] == injection_mw)
        for j, block in enumerate(period.parameters.energy.deficit):
            terms[n].append(p.new("DeficitGenerationBlock", (n, j), block.max_mw))  # D.16.1.3
        for j, block in enumerate(period.parameters.energy.excess):
            terms[n].append(-p.new("ExcessGenerationBlock", (n, j), block.max_mw))  # D.16.1.4
    return terms
