"""Warns where a loss curve, and not the line that it stands for, has shaped the result."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.tolerances import TOLERANCE_MW
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.wording import listed

_MATTERS_MW = 0.5
# The overstatement, as a part of R x flow².
_FAR_ON_A_LINE = 1.0
_FAR_IN_ALL = 0.5


def curve_findings(period: Period, flow_mw: Floats) -> list[Finding]:
    """Returns the period's warnings about its loss curves. `flow_mw` is D.16.3.1's weighted flow."""
    said = {"coarse_loss_curve": _coarse(period, flow_mw), "loss_range_reached": _at_end(period, flow_mw)}
    return [
        Finding(period=period.number, severity="warning", column="loss_range_mw", rule=rule, message=message)
        for rule, message in said.items()
        if message
    ]


def _coarse(period: Period, flow_mw: Floats) -> str | None:
    network = period.network
    exact_mw = network.loss_per_mw2 * flow_mw**2
    fixed_mw = np.where(network.physical, network.lines.fixed_loss_mw, 0.0)
    over_mw = network.curve_loss_mw(flow_mw) - fixed_mw - exact_mw
    far = over_mw > np.maximum(_FAR_ON_A_LINE * exact_mw, _MATTERS_MW)
    if not far.any():
        if over_mw.sum() <= max(_FAR_IN_ALL * exact_mw.sum(), _MATTERS_MW):
            return None
        far = over_mw > TOLERANCE_MW
    worst_first = np.flatnonzero(far)[np.argsort(-over_mw[far], kind="stable")]
    return (
        f"The loss points of {listed(network.lines.name[worst_first])} are so far apart that they give "
        f"{(exact_mw + over_mw)[far].sum():.2f} MW of loss where R x flow squared is "
        f"{exact_mw[far].sum():.2f} MW. In lines, set loss_range_mw a little above the largest flow, or "
        "raise loss_points"
    )


def _at_end(period: Period, flow_mw: Floats) -> str | None:
    network = period.network
    lines = period.network.lines
    end_mw = network.whole_curves.max_mw
    rating_mw = np.where(flow_mw > 0, lines.rating_forward_mw, lines.rating_reverse_mw)
    held = network.physical & (abs(flow_mw) > end_mw - TOLERANCE_MW) & (rating_mw > end_mw + TOLERANCE_MW)
    if not held.any():
        return None
    return (
        f"The flow on {listed(lines.name[held])} is at the last loss point, which holds it below the rating "
        "and can set prices (D.16.3.1). In lines, raise loss_range_mw"
    )
