"""D.22: finds losses that the curve does not explain, and narrows the curve around the flows."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


def sys_error_mw(model: Model, x: Floats) -> float:
    """D.22.4. A line whose weights are on neighbouring points (D.22.3) has no error."""
    actual_loss_mw = model.period.network.curve_loss_mw(model.lines.curves.flow.at(x))
    circuit_error_mw = model.lines.curves.loss.at(x) - actual_loss_mw
    return float(circuit_error_mw[circuit_error_mw > 1e-9].sum())


def is_acceptable(model: Model, x: Floats, error_mw: float) -> bool:
    if any((lines.violation.at(x) > TOLERANCE_MW).any() for lines in (model.lines, model.units)):  # D.22.2
        return True
    return error_mw < max(model.period.registry.parameters.losses.tolerance_mw, TOLERANCE_MW)


def narrowed(model: Model, x: Floats, error_mw: float) -> Window:
    """D.22.6. The new end points lie on the old curve, so only the ends need to be kept."""
    flow_mw = model.lines.flow.at(x)
    return Window(
        min_mw=np.maximum(model.window.min_mw, flow_mw - error_mw),  # D.22.6.2
        max_mw=np.minimum(model.window.max_mw, flow_mw + error_mw),  # D.22.6.1
    )
