"""The readings that choose among optima: the least loss, exact tie-breaking, and the price of the next MW.

The baseline does without these, which can only flatter it. The tests need them.
"""

import math
from dataclasses import dataclass

from benchmarks.reference.clearing import ZERO_MW
from benchmarks.reference.period import Period
from benchmarks.reference.program import Program, Term, total
from benchmarks.reference.reserve import calculated_risks


@dataclass
class Prices:
    energy: dict[str, float]  # by node
    services: dict[str, float]  # regulation and each reserve class


def tighten(p: Program) -> None:
    """A switch that is off by a millionth buys a big-M's worth of violation, which is dollars."""
    p.set_options(
        mip_feasibility_tolerance=1e-9,
        primal_feasibility_tolerance=1e-9,
        dual_feasibility_tolerance=1e-9,
        mip_abs_gap=1e-6,
    )


def break_ties(p: Program, net_benefit: float, allowance: float = 1e-6) -> tuple[float, float]:
    """Among the schedules within `allowance` dollars of `net_benefit`: the least loss in MW, and then the
    least sum of D.20A's slacks.
    """
    p.require("optimal", None, p.net_benefit >= net_benefit - allowance)
    loss = total(p.variables["LineLoss"].values())
    least_mw = 0.0
    if p.variables["LineLoss"]:
        p.maximise(-1.0 * loss)
        p.solve()
        least_mw = p.value(loss)
        p.require("least loss", None, loss <= least_mw + ZERO_MW / 10)
    p.maximise(-1.0 * p.tie_slack)
    p.solve()
    return least_mw, p.value(p.tie_slack)


def required_mw(p: Program, period: Period) -> dict[str, float]:
    """The regulation requirement, and each class's risk at the least value that the schedule needs."""
    required = dict(period.requirement_mw)
    for c in period.parameters.reserve:
        required[c] = max([required[c], *map(p.value, calculated_risks(p, period, c).values())])
    return required


def next_mw_prices(
    p: Program, period: Period, required: dict[str, float], step_mw: float, everywhere_mw: float
) -> Prices:
    """The duals of a linear program once its load has grown by `step_mw`, each node in proportion.

    Every node and every non-zero requirement also grows by `everywhere_mw`, which should be far smaller.
    A requirement of zero falls by less again, which gives its least price.
    """
    needed = {service for service, mw in required.items() if mw > ZERO_MW}
    _grow(p, period, needed, step_mw, everywhere_mw)
    p.solve()
    energy = p.prices("D.16.1.2")
    services = p.prices("D.17.3.4") | p.prices("D.18.2.1")
    _grow(p, period, needed, 0.0, 0.0)
    return Prices(
        {n: energy[n] for n in period.load_mw},
        services,
    )


def prices_either_side(p: Program, period: Period, service: str, step_mw: float = 1e-5) -> list[float]:
    """Returns a service's price with a little more of it required, and with a little less."""
    clause = "D.18.2.1" if service == "regulation" else "D.17.3.4"
    row = p.constraints[clause][service]
    base_mw = period.requirement_mw[service] if service == "regulation" else 0.0
    prices = []
    for more_mw in (step_mw, -step_mw):
        p.highs.changeRowBounds(row.index, base_mw + more_mw, math.inf)
        p.solve()
        prices.append(p.prices(clause)[service])
    p.highs.changeRowBounds(row.index, base_mw, math.inf)
    return prices


def gain_from_trade(p: Program, trades: list[tuple[Term, float]]) -> float:
    """The gain from trading up to a MW on each row at its price. Prices are duals just if it is nothing."""
    p.solve()
    before = p.value(p.net_benefit)
    for row, price in trades:
        p.highs.addCol(-price, -1.0, 1.0, 1, [row.index], [1.0])
    p.solve()
    return float(p.highs.getObjectiveValue() - before)


def _grow(p: Program, period: Period, services: set[str], step_mw: float, everywhere_mw: float) -> None:
    growth = step_mw / (sum(period.load_mw.values()) or math.inf)
    for n, load_mw in period.load_mw.items():
        p.bound(p["ForecastPurchase", n], 0.0, load_mw * (1 + growth))
        p.highs.changeRowBounds(p.constraints["D.16.1.2"][n].index, everywhere_mw, everywhere_mw)
    rows = p.constraints["D.17.3.4"] | p.constraints["D.18.2.1"]
    for service, row in rows.items():
        base_mw = period.requirement_mw[service] if service == "regulation" else 0.0
        more_mw = everywhere_mw if service in services else -everywhere_mw / 100
        p.highs.changeRowBounds(row.index, base_mw + more_mw, math.inf)


def usep(period: Period, price: dict[str, float], weight_mw: dict[str, float]) -> float:
    """D.24.5 and D.24.6."""
    limits = period.parameters.energy
    clamped = {n: min(max(price[n], limits.price_min), limits.price_max) for n in weight_mw}
    if abs(sum(weight_mw.values())) < ZERO_MW:
        return sum(clamped.values()) / len(clamped)
    return sum(weight_mw[n] * clamped[n] for n in clamped) / sum(weight_mw.values())


def usep_weights_mw(p: Program) -> dict[str, float]:
    weights = p.values("ForecastPurchase")
    for (n, _), deficit_mw in p.values("DeficitGenerationBlock").items():
        weights[n] -= deficit_mw
    return weights
