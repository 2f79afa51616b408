"""The lines' admittances, limits and loss curves."""

import numpy as np

from mce_pipeline.audit.grid import NOWHERE, SYSTEM, Array, Axis, Sheet
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.parameters import Losses

_NO_LIMIT_MW = 1e5  # where the flat curve of a lossless line with no limit ends
_MOST_ADDED_POINTS = 1000


class Lines:
    def __init__(
        self, inputs: DayInputs, periods: Axis, nodes: Axis, facilities: Axis, *, relax_lines: bool
    ) -> None:
        parameters = inputs.parameters
        self.relaxed = relax_lines
        self.axis = Axis.of(inputs["lines"], "line")
        line = Sheet(inputs["lines"], SYSTEM, self.axis)
        rated = Sheet(inputs["line_ratings"], periods, self.axis)
        self.start = line.refers("from_node", nodes).ravel()
        self.end = line.refers("to_node", nodes).ravel()
        self.in_service = ~Sheet(inputs["outages"], periods, self.axis, by="element").present
        notional = line.holds("kind", "notional")
        connection = line.holds("kind", "connection")
        bypassed = (self.start == self.end)[None, :, None]
        self.live = self.in_service & ~bypassed  # those that can carry a flow
        self.notional = self.live & notional
        self.physical = self.live & ~notional
        self.limited = self.physical & (connection | (not relax_lines))  # D.16.4.1, D.16.4.2
        self.owner = np.where(connection, line.refers("facility", facilities), NOWHERE).ravel()

        no_data = notional | bypassed
        resistance = np.where(no_data, 0.0, line.numbers("resistance_pu").clip(0))
        reactance = np.where(no_data, 1.0, line.numbers("reactance_pu"))
        self.admittance = parameters.base_mva * reactance / (resistance**2 + reactance**2)
        self.phase_shift_rad = np.radians(line.numbers("phase_shift_deg"))
        own_mw = np.where(no_data, 1.0, line.numbers("rating_forward_mw"))
        self.forward_mw = rated.numbers("rating_forward_mw", own_mw)
        own_reverse_mw = line.numbers("rating_reverse_mw", self.forward_mw)
        self.reverse_mw = rated.numbers("rating_reverse_mw", own_reverse_mw)

        self._fixed_loss_mw = line.numbers("fixed_loss_mw")
        self.loss_per_mw2 = resistance / parameters.base_mva
        larger_own_mw = np.fmax(own_mw, line.numbers("rating_reverse_mw"))
        self._place_loss_points(line, parameters.losses, larger_own_mw, resistance > 0, connection)

    def _place_loss_points(
        self, line: Sheet, losses: Losses, own_mw: Array, lossy: Array, connection: Array
    ) -> None:
        """Sets how far each curve reaches, and how far apart its points are."""
        largest_mw = np.maximum(own_mw, np.maximum(self.forward_mw, self.reverse_mw))
        flat_mw = np.where(np.isinf(largest_mw), _NO_LIMIT_MW, largest_mw)
        range_mw = line.numbers("loss_range_mw")
        lossy_span_mw = np.where(np.isnan(range_mw), own_mw, range_mw)
        span_mw = np.where(lossy, lossy_span_mw, flat_mw)
        intervals = line.numbers("loss_points", losses.points) - 1
        # A rating above the line's own continues the points at the same spacing.
        steps_short = (largest_mw - span_mw) * intervals / (2 * span_mw)
        needed = np.ceil(steps_short - 1e-9).clip(0, _MOST_ADDED_POINTS)
        added = np.where(lossy & np.isnan(range_mw), needed, 0)
        self._intervals = intervals + 2 * added
        rating_mw = span_mw * (self._intervals / intervals)
        revised_mw = losses.additional_points / 2 * rating_mw / (intervals / 2) + rating_mw
        self.reach_mw = np.where(self.relaxed & ~connection, revised_mw, rating_mw)  # D.16.4.4
        self.step_mw = 2 * self.reach_mw / self._intervals

    def keep(self, energised: Array) -> None:
        """Keeps only the energised lines. The rest carry nothing and lose nothing."""
        self.live = self.live & energised
        self.notional = self.notional & energised
        self.physical = self.physical & energised
        self.limited = self.limited & energised

    def nearest_point_mw(self, flow_mw: Array) -> Array:
        point: Array = np.round((flow_mw + self.reach_mw) / self.step_mw) * self.step_mw - self.reach_mw
        return point

    def slope(self, flow_mw: Array) -> Array:
        """Returns the MW lost for one more MW of flow, between the loss points on either side."""
        slope: Array = self.loss_per_mw2 * (2 * self.point_below_mw(flow_mw) + self.step_mw)
        return slope

    def loss_mw(self, flow_mw: Array) -> Array:
        """Returns D.22.4's ActualLoss. The points that D.22.6 adds lie on this same curve."""
        below_mw = self.point_below_mw(flow_mw)
        beyond = (flow_mw - below_mw) * (2 * below_mw + self.step_mw)
        loss_mw: Array = self._fixed_loss_mw + self.loss_per_mw2 * (below_mw**2 + beyond)
        return loss_mw

    def point_below_mw(self, flow_mw: Array) -> Array:
        rank = np.clip(np.floor((flow_mw + self.reach_mw) / self.step_mw), 0, self._intervals - 1)
        point: Array = rank * self.step_mw - self.reach_mw
        return point
