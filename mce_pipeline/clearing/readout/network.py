"""Nodes, lines and security constraints."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, sum_by
from mce_pipeline.clearing.engine import Solution
from mce_pipeline.clearing.readout.loss_curves import curve_findings
from mce_pipeline.clearing.readout.recorder import PeriodRows
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


def read_network(solution: Solution, rows: PeriodRows) -> None:
    model = solution.model
    x = solution.dispatch.x
    dual = solution.prices.dual
    period = model.period
    network = model.period.network
    purchases = model.purchases
    nodes = period.registry.nodes
    loops = network.loops
    flow_mw = model.lines.flow.at(x)
    served_mw = purchases.load_served.at(x)
    rows.add(
        "nodes",
        node=nodes.name,
        energy_price=dual[model.balance.rows],
        load_mw=period.load_mw - period.injection_mw,
        load_served_mw=served_mw,
        purchase_mw=served_mw + sum_by(purchases.placements.node, purchases.placed.at(x), len(nodes)),
        deficit_mw=model.balance.deficit.at(x),
        excess_mw=model.balance.excess.at(x),
        angle_rad=network.node_angles_rad(flow_mw),
        energised=period.reach.energised,
    )
    on_curve_mw = model.lines.curves.flow.at(x)
    rows.findings += curve_findings(period, on_curve_mw)
    round_loops = dual[model.lines.loop_rows][loops.loop] * model.lines.loop_coefficient
    rows.add(
        "lines",
        line=network.lines.name,
        flow_mw=flow_mw,
        loss_mw=model.lines.curves.loss.at(x),
        shadow_price=_line_shadow_prices(solution),
        curve_flow_mw=np.where(network.physical, on_curve_mw, np.nan),
        curve_min_mw=np.where(network.physical, model.window.min_mw, np.nan),
        curve_max_mw=np.where(network.physical, model.window.max_mw, np.nan),
        loop_price=sum_by(loops.line, round_loops, len(network.lines)),
    )
    units = model.units
    cut_off = period.reach.cut_off
    facilities = period.registry.facilities
    rows.add(
        "unit_lines",
        line=units.units.name,
        unit_of=facilities.name[units.units.facility],
        flow_mw=units.flow.at(x),
        shadow_price=-dual[units.limit_rows],
    )
    rows.add(
        "cut_off_units",
        facility=facilities.name[cut_off.facility],
        unit=cut_off.unit,
        node=nodes.name[cut_off.node],
    )
    rows.add(
        "security_constraints",
        security_constraint=period.security_constraints.name,
        value_mw=model.security.value.at(x),
        limit_mw=period.security_constraints.limit_mw,
        shadow_price=-dual[model.security.rows],
    )


def _line_shadow_prices(solution: Solution) -> Floats:
    """Returns what one more MW of each line's rating would save.

    The larger rating holds a flow back twice: as a limit (D.16.2) and as the curve's end (D.16.3).
    """
    model = solution.model
    prices = solution.prices
    network = solution.model.period.network
    lines = network.lines
    segments = network.segments
    on_curve_mw = model.lines.curves.flow.at(solution.dispatch.x)[segments.line]
    # At a curve's end the chord is met too. It would move with the end, so its dual is part of the gain.
    curves = model.lines.curves
    of_chord = prices.dual[curves.chord_rows][segments.line] * curves.chord_coefficient
    gain = -prices.reduced_cost[curves.segments.column] - of_chord
    reach_mw = network.whole_curves.max_mw[segments.line] - TOLERANCE_MW
    at_forward_end = np.minimum(segments.to_mw, on_curve_mw) >= reach_mw
    at_reverse_end = np.maximum(segments.from_mw, on_curve_mw) <= -reach_mw
    forward_gain = np.where(at_forward_end, gain, 0.0).clip(min=0)
    reverse_gain = np.where(at_reverse_end, -gain, 0.0).clip(min=0)
    at_curve_end = sum_by(segments.line, forward_gain + reverse_gain, len(lines))
    shadow_price = np.where(network.limited, at_curve_end, 0.0)
    shadow_price[network.limited_forward] -= prices.dual[model.lines.forward_rows]
    shadow_price[network.limited_reverse] -= prices.dual[model.lines.reverse_rows]
    return shadow_price
