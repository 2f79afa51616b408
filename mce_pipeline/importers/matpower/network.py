"""A case's branches as lines."""

import math
from collections import Counter
from typing import Any

from mce_pipeline.importers.matpower.case import Row
from mce_pipeline.importers.matpower.notes import count_if


def line_of(
    branch: Row, base_mva: float, notes: Counter[str], *, lossless: bool, taps: bool
) -> dict[str, Any] | None:
    """The columns of `lines` that say how the branch behaves. Each approximation is counted in `notes`."""
    r = branch["BR_R"]
    x = branch["BR_X"]
    if x == 0 and r == 0:
        notes["Branches with no impedance, made notional lines with no limit"] += 1
        return {"kind": "notional"}
    if x == 0:
        notes["Branches with no reactance, which carry no DC flow, left out"] += 1
        return None
    if branch["RATE_A"] < 0:
        raise branch.fault("RATE_A", f"{branch['RATE_A']:g} is negative")
    rating_mw = branch["RATE_A"] or math.inf
    tap = branch["TAP"] or 1.0
    if taps:
        if tap < 0:
            raise branch.fault("TAP", f"{tap:g} is negative")
        # The admittance over the ratio, as in MATPOWER's DC model.
        r *= tap
        x *= tap
    shift_deg = 0.0 if lossless else 0.0 - branch["SHIFT"]  # MATPOWER's is a delay; D.16.2.3 adds ours
    forward_mw, reverse_mw = _angle_limits(branch, base_mva * x / (r * r + x * x), shift_deg, notes)
    count_if(notes, "Transformer taps ignored (see --taps)", not taps and tap != 1)
    count_if(notes, "Phase shifts ignored", lossless and branch["SHIFT"] != 0)
    count_if(notes, "Negative resistances, taken as lossless", not lossless and r < 0)
    count_if(notes, "Ratings lowered to keep to an angle limit", min(forward_mw, reverse_mw) < rating_mw)
    if lossless or r < 0:
        x = (r * r + x * x) / x  # the same admittance, with no loss
        r = 0.0
    return {
        "kind": "network",
        "resistance_pu": r,
        "reactance_pu": x,
        "rating_forward_mw": min(rating_mw, forward_mw),
        "rating_reverse_mw": min(rating_mw, reverse_mw),
        "phase_shift_deg": shift_deg,
    }


def _angle_limits(
    branch: Row, mw_per_rad: float, shift_deg: float, notes: Counter[str]
) -> tuple[float, float]:
    """Returns the limits on a branch's flow, forward and in reverse, that keep to the limits on its angle."""
    low = branch["ANGMIN"]
    high = branch["ANGMAX"]
    if low == high == 0:
        return math.inf, math.inf
    angles = (low if low > -360 else -math.inf, high if high < 360 else math.inf)
    least_mw, most_mw = sorted(mw_per_rad * math.radians(angle + shift_deg) for angle in angles)
    if not least_mw < 0 < most_mw:
        notes["Angle limits that allow flow one way only, ignored"] += 1
        return math.inf, math.inf
    return most_mw, -least_mw
