"""Loss points for the branches that have no rating to spread them over.

The range must cover any flow, or it would act as a limit (D.16.3.1). The points must be close beside the
likely flow, or they would overstate the loss. So the first comes from a bound over every dispatch, and the
second from a DC power flow of the merit order.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from mce_pipeline.importers.matpower.supply import Records, Supply

Floats = NDArray[np.float64]

_HEADROOM = 1.5  # for losses, and for more load than the case has
_STEP_OF_FLOW = 0.2  # overstates the loss at that flow by at most 1%
_SHARED_ERROR = 0.02  # of the whole loss, shared among the lines with little flow
_STEPS_EACH_WAY = (30, 500)
_AT_ONCE = 256  # facilities, to bound the memory


class _PowerFlow:
    """A lossless DC power flow, in which an island's loads take what is put in, in proportion."""

    def __init__(self, load_mw: dict[str, float], lines: Records, base_mva: float) -> None:
        self.index = {node: n for n, node in enumerate(load_mw)}
        count = len(load_mw)
        k = np.arange(len(lines))
        start = np.array([self.index[line["from_node"]] for line in lines])
        end = np.array([self.index[line["to_node"]] for line in lines])
        r = np.array([line.get("resistance_pu", 0.0) for line in lines])
        x = np.array([line.get("reactance_pu", 0.0) for line in lines])
        shift_deg = np.array([line.get("phase_shift_deg", 0.0) for line in lines])
        self.loss_per_mw2 = r / base_mva

        admittance = base_mva * x / np.where(x == 0, 1.0, r * r + x * x)
        admittance[x == 0] = 1e3 * abs(admittance).max()  # a notional line
        signs = np.repeat([1.0, -1.0], len(k))
        incidence = coo_array((signs, (np.tile(k, 2), np.append(start, end))), shape=(len(k), count)).tocsr()
        self._per_angle = diags_array(admittance) @ incidence
        joins = coo_array((np.ones(len(k)), (start, end)), shape=(count, count))
        self.island = connected_components(joins, directed=False)[1]
        earth = np.full(count, 1e-9)  # opposite reactances in parallel would leave an angle free
        _, first_of_each_island = np.unique(self.island, return_index=True)
        earth[first_of_each_island] = base_mva
        self._solve = splu((incidence.T @ self._per_angle + diags_array(earth)).tocsc()).solve

        self.load_mw = np.array(list(load_mw.values()))
        weight = self.load_mw + 1e-9
        self._share = weight / np.bincount(self.island, weight)[self.island]
        shifted_mw = admittance * np.radians(shift_deg)
        self.circulating_mw = shifted_mw - self._per_angle @ self._solve(incidence.T @ shifted_mw)

    def per_mw_from(self, nodes: list[str]) -> Floats:
        """Returns the flow on each line for one MW put in at each of `nodes`."""
        at = [self.index[node] for node in nodes]
        same_island = self.island[:, None] == self.island[at]
        put_in = np.where(same_island, -self._share[:, None], 0.0)
        put_in[at, np.arange(len(at))] += 1
        flows: Floats = self._per_angle @ self._solve(put_in)
        return flows


def set_loss_ranges(
    lines: Records,
    unrated: list[bool],
    load_mw: dict[str, float],
    supply: Supply,
    base_mva: float,
    low: float,
) -> None:
    """Fills in `loss_range_mw` and `loss_points`. The day's least load is `low` times `load_mw`."""
    wanted = [k for k, line in enumerate(lines) if unrated[k] and line.get("resistance_pu")]
    if not wanted:
        return
    flow = _PowerFlow(load_mw, lines, base_mva)
    likely_mw, most_mw = _flows_mw(flow, supply, low)
    loss_mw = float((flow.loss_per_mw2 * likely_mw**2).sum())
    for k in wanted:
        line = lines[k]
        range_mw = _rounded_up(_HEADROOM * most_mw[k] + 0.1 * loss_mw / low**2 + 1)
        range_mw = min(range_mw, max(line["rating_forward_mw"], line["rating_reverse_mw"]))
        # Between two points the loss is overstated by at most R x step² / 4.
        harmless_mw = math.sqrt(4 * _SHARED_ERROR * loss_mw / len(wanted) / flow.loss_per_mw2[k])
        step_mw = max(_STEP_OF_FLOW * abs(likely_mw[k]), harmless_mw, 1e-9)
        steps = int(np.clip(math.ceil(range_mw / step_mw), *_STEPS_EACH_WAY))
        line |= {"loss_range_mw": range_mw, "loss_points": 2 * steps + 1}


def _flows_mw(flow: _PowerFlow, supply: Supply, low: float) -> tuple[Floats, Floats]:
    """Each line's flow under the merit order at the least load, and a bound on its size at the most."""
    scheduled_mw = _merit_order_mw(flow, supply, low)
    buying_mw = sum(each["max_mw"] for each in supply.facilities if each["kind"] == "export")
    likely_mw = flow.circulating_mw.copy()
    at_capacity_mw = np.zeros((2, len(likely_mw)))  # forward, and in reverse
    largest_part = np.zeros((2, len(likely_mw)))
    for first in range(0, len(supply.facilities), _AT_ONCE):
        some = supply.facilities[first : first + _AT_ONCE]
        parts = flow.per_mw_from([each["node"] for each in some])
        parts *= np.array([-1.0 if each["kind"] == "export" else 1.0 for each in some])
        likely_mw += parts @ np.array([scheduled_mw.get(each["facility"], 0.0) for each in some])
        for way, sign in enumerate((1, -1)):
            along = (sign * parts).clip(0)
            at_capacity_mw[way] += along @ np.array([each["max_mw"] for each in some])
            largest_part[way] = np.maximum(largest_part[way], along.max(axis=1))
    most_mw = np.minimum(at_capacity_mw, largest_part * (flow.load_mw.sum() + 2 * buying_mw)).max(axis=0)
    return likely_mw, most_mw + abs(flow.circulating_mw)


def _merit_order_mw(flow: _PowerFlow, supply: Supply, low: float) -> dict[str, float]:
    """Returns each facility's output when an island takes its must-run floors, then its cheapest blocks."""
    island = {each["facility"]: flow.island[flow.index[each["node"]]] for each in supply.facilities}
    left_mw = np.bincount(flow.island, low * flow.load_mw)
    held = {floor["element"] for floor in supply.floors}
    scheduled_mw = dict.fromkeys(island, 0.0)

    def floors_first_then_price(block: dict[str, Any]) -> tuple[bool, float]:
        is_floor = block["block"] == 1 and block["facility"] in held
        return not is_floor, block["price"]

    for block in sorted(supply.offers, key=floors_first_then_price):
        taken_mw = min(block["quantity_mw"], left_mw[island[block["facility"]]])
        scheduled_mw[block["facility"]] += taken_mw
        left_mw[island[block["facility"]]] -= taken_mw
    return scheduled_mw


def _rounded_up(mw: float) -> float:
    """Rounds up to two significant figures."""
    unit = 10 ** max(math.floor(math.log10(mw)) - 1, 0)
    return float(math.ceil(mw / unit) * unit)
