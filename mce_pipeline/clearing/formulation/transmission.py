"""D.16: the network.

Two parts are written more compactly than the rules print them, and allow exactly the same schedules:

- D.16.3's weights allow any flow and loss between the curve and its chord. So do bounded segments with one
  row for the chord, which matters only when burning energy pays.
- D.16.2.3's angles are eliminated, which leaves one row for each loop of the network.
"""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, Members, flags_at, sum_by
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.formulation.energy import Purchases
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.network import Network, Window
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.registry import Placements
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear, Relation
from mce_pipeline.market.parameters import PenaltyBlock

_FLAT_MW = 1e-8  # a curve that sags less than this below its chord is the chord


@dataclass(frozen=True)
class Curves:
    segments: Linear
    flow: Linear  # D.16.3.1's weighted sum
    loss: Linear
    chord_rows: Ints
    chord_coefficient: Floats  # of each segment


@dataclass(frozen=True)
class LineFlows:
    curves: Curves
    flow: Linear
    violation: Linear  # the four variables of D.22.2, summed
    forward_rows: Ints  # of the lines that have limits
    reverse_rows: Ints
    loop_rows: Ints
    loop_coefficient: Floats  # of each term of `Network.loops`


@dataclass(frozen=True)
class UnitFlows:
    """The ARTIFICIALLINES1 that join each multi-unit facility's artificial node to its units."""

    units: Placements
    flow: Linear
    violation: Linear
    limit_rows: Ints


@dataclass(frozen=True)
class Balance:
    net_injection: Linear
    deficit: Linear
    excess: Linear
    rows: Ints


def add_lines(builder: Builder, network: Network, window: Window, violations: Violations) -> LineFlows:
    lines = network.lines
    count = len(network.lines)

    def slack(clause: str, name: str, which: Flags) -> Linear:
        """A network line pays for its own violations (D.21.1); a connection line's owner pays (D.21.5.5)."""
        own = np.flatnonzero(which & (lines.facility < 0))
        owned = np.flatnonzero(which & (lines.facility >= 0))
        of_lines = violations.line.slack(clause, name, _only(lines, own), own)
        of_facilities = violations.facility.slack(clause, name, _only(lines, owned), lines.facility[owned])
        return of_lines.sum_by(own, count) + of_facilities.sum_by(owned, count)

    curves = _loss_curves(builder, network, window)
    deficit_w = slack("D.16.3.1", "DeficitWLineFlow", network.physical)
    excess_w = slack("D.16.3.1", "ExcessWLineFlow", network.physical)
    flow = curves.flow + deficit_w - excess_w + _notional_flows(builder, network)
    flow = builder.expression("D.16.3.1", "LineFlow", lines, flow)

    # In a re-run, D.16.4.1 and D.16.4.2 leave fewer lines with limits.
    r = network.limited_reverse
    f = network.limited_forward
    reverse = slack("D.16.2.1", "ExcessLineFlowReverse", r)
    forward = slack("D.16.2.2", "ExcessLineFlowForward", f)
    reverse_rows = builder.constrain(
        "D.16.2.1", lines[r], (flow + reverse)[r] >= -lines.rating_reverse_mw[r], lazy=True
    )
    forward_rows = builder.constrain(
        "D.16.2.2", lines[f], (flow - forward)[f] <= lines.rating_forward_mw[f], lazy=True
    )
    violation = deficit_w + excess_w + reverse + forward
    loop_rows, loop_coefficient = _angles(builder, network, flow)
    return LineFlows(curves, flow, violation, forward_rows, reverse_rows, loop_rows, loop_coefficient)


def _only(lines: Members, which: Ints) -> Members:
    """Returns these lines without their other columns, which are slow to cut."""
    return Members(lines.id[which], lines.name[which])


def _loss_curves(builder: Builder, network: Network, window: Window) -> Curves:
    """Adds the loss curves (D.16.3.1 to D.16.3.3)."""
    stretches = network.segments
    count = len(network.lines)
    line = stretches.line
    lower_mw = stretches.covered_mw(window.min_mw)
    upper_mw = stretches.covered_mw(window.max_mw)
    segments = builder.variable(
        "LineFlowSegment",
        stretches,
        lower=lower_mw,
        upper=upper_mw,
        preference=stretches.slope * preference.uneven(network.lines.id)[line],
        lazy=network.curved[line],
        waits_at_upper=stretches.to_mw <= 0,
        follows_previous=np.diff(line, prepend=-1) == 0,
    )
    loss = (stretches.slope * segments).sum_by(line, count) + network.loss_at_no_flow_mw
    loss = builder.expression("D.16.3.2", "LineLoss", network.lines, loss)
    steeper = _against_chord(network, upper_mw - lower_mw)
    over_chord = (steeper * (segments - lower_mw)).sum_by(line, count)
    rows = builder.add_rows("D.16.3.3", network.lines, over_chord <= 0, lazy=True)
    return Curves(segments, segments.sum_by(line, count), loss, rows, steeper)


def _against_chord(network: Network, width_mw: Floats) -> Floats:
    """Returns how much steeper than its chord each segment is, scaled to make the row as large as the flows.

    In MW of loss, a line of very low resistance would always be within tolerance of its chord.
    """
    line = network.segments.line
    slope = network.segments.slope
    count = len(network.lines)
    span_mw = sum_by(line, width_mw, count)
    chord_slope = sum_by(line, slope * width_mw, count) / span_mw.clip(min=_FLAT_MW)
    steeper = np.where(width_mw > 0, slope - chord_slope[line], 0.0)
    sag_mw = sum_by(line, steeper.clip(min=0) * width_mw, count)
    scale = np.where(sag_mw > _FLAT_MW, span_mw / sag_mw.clip(min=_FLAT_MW), 0.0)
    scaled: Floats = steeper * scale[line]
    return scaled


def _notional_flows(builder: Builder, network: Network) -> Linear:
    k = np.flatnonzero(network.lines.notional)
    notional = _only(network.lines, k)
    # In two parts, so that the preference for the least flow keeps it from going round a notional loop.
    least_flow = 1e-3 * preference.uneven(notional.id)
    forward = builder.variable("NotionalFlowForward", notional, preference=least_flow)
    reverse = builder.variable("NotionalFlowReverse", notional, preference=least_flow)
    return (forward - reverse).sum_by(k, len(network.lines))


def _angles(builder: Builder, network: Network, flow: Linear) -> tuple[Ints, Floats]:
    """Adds D.16.2.3 and D.16.2.4: round a loop, the differences of NodeAngle add up to zero.

    Returns the rows, and the coefficient of each flow in them.
    """
    loops = network.loops
    count = len(network.loops.closing_line)
    rad_per_mw = network.rad_per_mw[loops.line]
    largest = np.zeros(count)
    np.maximum.at(largest, loops.loop, np.abs(rad_per_mw))
    scale = loops.sign / np.where(largest > 0, largest, 1.0)[loops.loop]  # puts the row in MW
    difference = scale * (rad_per_mw * flow[loops.line] - network.phase_shift_rad[loops.line])
    over = _only(network.lines, loops.closing_line)
    rows = builder.add_rows("D.16.2.3", over, difference.sum_by(loops.loop, count).equals(0))
    return rows, scale * rad_per_mw


def add_unit_lines(builder: Builder, period: Period, generation: Linear, violations: Violations) -> UnitFlows:
    offers = period.energy.offers
    count = period.facility_count
    placements = period.placements
    units = placements[placements.listed & flags_at(offers.facility, count)[placements.facility]]
    flow = builder.variable("LineFlow", units, lower=-np.inf)
    excess = violations.facility.slack("D.16.2.2", "ExcessLineFlowForward", units, units.facility)
    rows = builder.constrain("D.16.2.2", units, flow - excess <= units.max_mw, lazy=True)
    multi_unit = offers[flags_at(units.facility, count)[offers.facility]]
    g = multi_unit.facility
    balanced = generation[g].equals(flow.sum_by(units.facility, count)[g])
    builder.constrain("D.16.1.2", multi_unit, balanced, name="D.16.1.2 artificial")
    return UnitFlows(units, flow, excess, rows)


def add_node_balance(
    builder: Builder,
    period: Period,
    generation: Linear,
    purchases: Purchases,
    lines: LineFlows,
    units: UnitFlows,
) -> Balance:
    nodes = period.registry.nodes
    energy = period.registry.parameters.energy
    count = len(nodes)
    ends = period.network.lines
    half_loss = 0.5 * lines.curves.loss
    net_injection = (
        (lines.flow + half_loss).sum_by(ends.from_node, count)
        + (half_loss - lines.flow).sum_by(ends.to_node, count)
        - units.flow.sum_by(units.units.node, count)
    )
    net_injection = builder.expression("D.16.1.1", "NodeNetInjection", nodes, net_injection)
    single = period.placements[~period.placements.listed]
    # D.16.1.3 and D.16.1.4
    deficit = _node_blocks(builder, period, "DeficitGenerationBlock", energy.deficit, period.load_mw)
    excess = _node_blocks(builder, period, "ExcessGenerationBlock", energy.excess, None)
    supply = (
        generation[single.facility].sum_by(single.node, count)
        - purchases.load_served
        - purchases.placed.sum_by(purchases.placements.node, count)
        + deficit
        - excess
        + period.injection_mw
    )
    rows = builder.add_rows("D.16.1.2", nodes, Relation(supply - net_injection, equal=True, turned=True))
    return Balance(net_injection, deficit, excess, rows)


def _node_blocks(
    builder: Builder, period: Period, name: str, blocks: list[PenaltyBlock], load_mw: Floats | None
) -> Linear:
    nodes = period.registry.nodes
    parts: list[tuple[float, float | Floats]] = [(block.price, block.max_mw) for block in blocks]
    numbers = [str(j) for j in range(1, len(blocks) + 1)]
    if load_mw is not None:
        # Split at the node's own load, so that a shortfall which could be anywhere is put where the load is.
        price, max_mw = parts[0]
        own_mw = np.minimum(load_mw, max_mw)
        parts[:1] = [(price, own_mw), (price, max_mw - own_mw)]
        numbers[:1] = ["1a", "1b"]
    total = Linear.zeros(len(nodes))
    for j, (price, max_mw) in enumerate(parts):
        weight = preference.breach(nodes.id) + 20 * j
        total += builder.variable(
            name, nodes, block=numbers[j], upper=max_mw, cost=price, preference=weight, lazy=True
        )
    return total
