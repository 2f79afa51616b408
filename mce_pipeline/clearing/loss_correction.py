"""D.22: finds losses that the curve does not explain, and narrows the curve around the flows."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


def sys_error_mw(model: Model, x: Floats) -> float:
    """D.22.4's SysError. A line whose weights are on neighbouring points (D.22.3) adds nothing to it."""
    actual_loss_mw = model.period.network.curve_loss_mw(model.lines.curves.flow.at(x))
    circuit_error_mw = model.lines.curves.loss.at(x) - actual_loss_mw
    return float(circuit_error_mw[circuit_error_mw > 1e-9].sum())


def is_acceptable(model: Model, x: Floats, error_mw: float) -> bool:
    """Whether the schedule stands: its error is small, or it violates a line's constraints."""
    violation_mw = np.append(model.lines.violation.at(x), model.units.violation.at(x))
    if (violation_mw > TOLERANCE_MW).any():  # D.22.2
        return True
    tolerance_mw = model.period.registry.parameters.losses.tolerance_mw
    return error_mw < max(tolerance_mw, TOLERANCE_MW)


def narrowed(model: Model, x: Floats, error_mw: float) -> Window:
    """D.22.6: each curve's new end points. They lie on the old curve, so nothing else about it changes."""
    flow_mw = model.lines.flow.at(x)
    return Window(
        min_mw=np.maximum(model.window.min_mw, flow_mw - error_mw),  # D.22.6.2
        max_mw=np.minimum(model.window.max_mw, flow_mw + error_mw),  # D.22.6.1
    )
