"""The lines that can carry a flow: admittances, limits and loss curves."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, Rows, ranks_within, sum_by
from mce_pipeline.clearing.preprocessing.loops import Loops
from mce_pipeline.clearing.preprocessing.registry import Lines, Nodes
from mce_pipeline.market.parameters import Parameters

_NO_LIMIT_MW = 1e5  # where the flat curve of a lossless line with no limit ends
_MOST_ADDED_POINTS = 1000  # each way


@dataclass(frozen=True)
class Ratings(Rows):
    """In force in one period. The id is the line's."""

    forward_mw: Floats
    reverse_mw: Floats


@dataclass(frozen=True)
class Segments(Rows):
    """The stretches between neighbouring loss points (DISCRSUB), in order along each line's curve."""

    line: Ints
    from_mw: Floats
    to_mw: Floats
    slope: Floats

    def covered_mw(self, flow_mw: Floats) -> Floats:
        """How far each segment is travelled, with its sign, as its line goes from no flow to `flow_mw`."""
        start_mw: Floats = np.zeros(len(self)).clip(self.from_mw, self.to_mw)
        end_mw: Floats = flow_mw[self.line].clip(self.from_mw, self.to_mw)
        return end_mw - start_mw


@dataclass(frozen=True)
class Window:
    """The first and last loss point of each line. D.22.6 moves them inwards along the same curve."""

    min_mw: Floats
    max_mw: Floats


class Network:
    def __init__(
        self, nodes: Nodes, lines: Lines, ratings: Ratings, parameters: Parameters, *, relax_lines: bool
    ) -> None:
        self.lines = replace(
            lines, rating_forward_mw=ratings.forward_mw, rating_reverse_mw=ratings.reverse_mw
        )
        self.loops = Loops(nodes, lines)
        self.physical: Flags = ~lines.notional
        connection = lines.facility >= 0
        self.limited: Flags = connection if relax_lines else self.physical  # D.16.4.1, D.16.4.2
        self.limited_forward: Flags = self.limited & np.isfinite(ratings.forward_mw)
        self.limited_reverse: Flags = self.limited & np.isfinite(ratings.reverse_mw)

        def physical(values: Floats, otherwise: float = 0.0) -> Floats:
            return np.where(self.physical, values, otherwise)

        resistance = physical(lines.resistance_pu)
        reactance = physical(lines.reactance_pu, 1.0)
        # 1 / LineAdmittance. It is 0 for a notional line, whose ends share one angle (D.16.2.3).
        self.rad_per_mw = physical((resistance**2 + reactance**2) / (parameters.base_mva * reactance))
        self.phase_shift_rad = physical(np.radians(lines.phase_shift_deg))

        reach_mw, intervals = _loss_points(lines, ratings)
        reach_mw = physical(reach_mw)
        if relax_lines:  # D.16.4.4
            revised_mw = parameters.losses.additional_points * reach_mw / (lines.loss_points - 1) + reach_mw
            reach_mw = np.where(connection, reach_mw, revised_mw)
        self.whole_curves = Window(-reach_mw, reach_mw)

        # With no resistance the curve is flat, and one segment says as much as many.
        when_flat = np.where(self.physical, 1, 0)
        counts = np.where(resistance > 0, intervals, when_flat).astype(np.int64)
        self.curved: Flags = counts > 1
        self.loss_per_mw2 = resistance / parameters.base_mva
        self.segments = _segments(lines, reach_mw, counts, self.loss_per_mw2)
        # An even number of points has none at 0 MW, where the curve is then above the fixed loss.
        nearest_mw = np.where(counts % 2 == 1, reach_mw / np.maximum(counts, 1), 0.0)
        self.loss_at_no_flow_mw: Floats = physical(lines.fixed_loss_mw) + self.loss_per_mw2 * nearest_mw**2

    def curve_loss_mw(self, flow_mw: Floats) -> Floats:
        """D.22.4's ActualLoss: the loss between the two points on either side of each flow."""
        along = self.segments.slope * self.segments.covered_mw(flow_mw)
        return self.loss_at_no_flow_mw + sum_by(self.segments.line, along, len(self.lines))

    def flattened(self) -> "Network":
        """Returns the network with each line's loss fixed at what it is with no flow."""
        flat = copy.copy(self)
        flat.curved = np.zeros_like(self.curved)
        flat.loss_per_mw2 = np.zeros_like(self.loss_per_mw2)
        counts = np.where(self.physical, 1, 0)
        flat.segments = _segments(self.lines, self.whole_curves.max_mw, counts, flat.loss_per_mw2)
        return flat

    def node_angles_rad(self, flow_mw: Floats) -> Floats:
        return self.loops.node_angles(flow_mw * self.rad_per_mw - self.phase_shift_rad)  # D.16.2.3


def _segments(lines: Lines, reach_mw: Floats, counts: Ints, loss_per_mw2: Floats) -> Segments:
    """Cuts each line's curve into its count of equal steps."""
    line = np.repeat(np.arange(len(lines)), counts)
    rank = ranks_within(counts)

    def point_mw(number: Ints) -> Floats:
        return reach_mw[line] * (2 * number - counts[line]) / counts[line]

    from_mw = point_mw(rank)
    to_mw = point_mw(rank + 1)
    slope = loss_per_mw2[line] * (from_mw + to_mw)
    return Segments((lines.id[line] << 12) + rank, line, from_mw, to_mw, slope)


def _loss_points(lines: Lines, ratings: Ratings) -> tuple[Floats, Floats]:
    """How far each curve reaches either way, and in how many equal steps.

    A period's rating moves no point. One above the line's own adds points further out, since the last point
    would otherwise hold the flow where it was (D.16.3.1).
    """
    own_mw = np.maximum(lines.rating_forward_mw, lines.rating_reverse_mw)
    largest_mw = np.maximum.reduce([own_mw, ratings.forward_mw, ratings.reverse_mw])
    lossy = lines.resistance_pu > 0
    ranged = ~np.isnan(lines.loss_range_mw)
    steps = (lines.loss_points - 1).astype(np.float64)
    rated_mw = np.where(np.isinf(largest_mw), _NO_LIMIT_MW, largest_mw)
    reach_mw = np.where(lossy & ranged, lines.loss_range_mw, rated_mw)

    follows_rating = lossy & ~ranged & ~lines.notional
    uprated = follows_rating & (largest_mw > own_mw)
    step_mw = 2 * own_mw[uprated] / steps[uprated]
    beyond_mw = largest_mw[uprated] - own_mw[uprated]
    added = np.ceil(beyond_mw / step_mw - 1e-9).clip(max=_MOST_ADDED_POINTS)
    reach_mw[uprated] = own_mw[uprated] + added * step_mw
    steps[uprated] += 2 * added
    return reach_mw, steps
