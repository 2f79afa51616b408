"""Loss curves: their points (D.16.4.4), their error (D.22.4) and their narrowing (D.22.6)."""

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.reference.period import Period, Row, first_given

NO_LIMIT_MW = 1e5
MOST_ADDED_POINTS = 1000


@dataclass(frozen=True)
class Curve:
    flow_mw: list[float]  # LineFlowConst
    loss_mw: list[float]  # LineLossConst

    def actual_loss_mw(self, flow_mw: float) -> float:
        """D.22.4."""
        return float(np.interp(flow_mw, self.flow_mw, self.loss_mw))

    def between(self, low_mw: float, high_mw: float) -> "Curve":
        """D.22.6.1 and D.22.6.2. Points beyond either end give way to a new point at that end."""
        low_mw = max(low_mw, self.flow_mw[0])
        high_mw = min(high_mw, self.flow_mw[-1])
        flows = [low_mw, *(flow for flow in self.flow_mw if low_mw < flow < high_mw), high_mw]
        return Curve(flows, [self.actual_loss_mw(flow) for flow in flows])


def ratings_mw(line: Row) -> tuple[float, float]:
    """Forward and reverse, both positive."""
    return line.forward_mw, line.reverse_mw


def fresh_curves(period: Period) -> dict[str, Curve]:
    return {name: _curve(period, line) for name, line in period.lines.items() if line.kind != "notional"}


def _curve(period: Period, line: Row) -> Curve:
    losses = period.parameters.losses
    points = first_given(line.loss_points, losses.points)
    own = max(line.rating_forward_mw, line.rating_reverse_mw or 0)
    largest = max(own, *ratings_mw(line))
    added = 0
    if not line.resistance_pu:
        rating = NO_LIMIT_MW if math.isinf(largest) else largest
    elif line.loss_range_mw:
        rating = line.loss_range_mw
    else:  # further points, as far apart as the others, reach a rating above the line's own
        rating = own
        added = min(math.ceil((largest - own) / (2 * own / (points - 1)) - 1e-9), MOST_ADDED_POINTS)
    if period.relax_lines and line.kind == "network":
        rating += losses.additional_points / 2 * rating / ((points - 1) / 2)  # D.16.4.4
    flows = [-rating + j / (points - 1) * rating * 2 for j in range(-added, points + added)]
    per_mw_squared = line.resistance_pu / period.parameters.base_mva
    return Curve(flows, [line.fixed_loss_mw + per_mw_squared * flow**2 for flow in flows])


def sys_error_mw(curves: dict[str, Curve], flow_mw: dict[str, float], loss_mw: dict[str, float]) -> float:
    """D.22.4."""
    return sum(loss_mw[k] - curve.actual_loss_mw(flow_mw[k]) for k, curve in curves.items())


def narrowed(curves: dict[str, Curve], flow_mw: dict[str, float], error_mw: float) -> dict[str, Curve]:
    """D.22.6."""
    return {k: curve.between(flow_mw[k] - error_mw, flow_mw[k] + error_mw) for k, curve in curves.items()}
