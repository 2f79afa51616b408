"""The whole program of one period, and its objective (D.14)."""

from benchmarks.reference import (
    energy,
    generic,
    ramping,
    regulation,
    reserve,
    storage,
    transmission,
    violations,
)
from benchmarks.reference.curves import Curve
from benchmarks.reference.period import Period
from benchmarks.reference.program import Program, Term, total


def formulate(period: Period, curves: dict[str, Curve], counterfactual: bool = False) -> Program:
    p = Program()
    energy.add_generation(p, period)
    storage.add_transfers(p, period)
    energy.add_purchases(p, period)
    energy.add_restricted_bids(p, period)
    transmission.add_lines(p, period, curves)
    transmission.add_unit_lines(p, period)
    transmission.add_node_balance(p, period)
    regulation.add_regulation(p, period)
    reserve.add_reserve_supply(p, period)
    reserve.add_risk(p, period)
    reserve.add_reserve_balance(p, period)
    reserve.add_load_response(p, period)
    ramping.add_ramping(p, period)
    storage.add_limits(p, period)
    generic.add_security(p, period)
    generic.add_multi_unit(p, period)
    generic.add_tie_breaking(p, period)
    violations.add_violation_groups(p, period)
    p.net_benefit = _net_benefit(p, period, counterfactual)
    p.maximise(p.net_benefit - period.parameters.tie_breaking_factor * p.tie_slack)
    return p


def _net_benefit(p: Program, period: Period, counterfactual: bool) -> Term:
    parameters = period.parameters
    terms = [parameters.forecast_bid_price * mw for mw in p.variables["ForecastPurchase"].values()]
    for name, bid in period.bids.items():
        revised = counterfactual and bid.facility.kind == "load"  # D.22A.2
        for b in bid.blocks:
            terms.append((10 * parameters.voll if revised else b.price) * p["PurchaseBlock", (name, b.block)])
    for name, key, block in generic.offer_blocks(period):
        terms.append((block.price if name == "ChargeBlock" else -block.price) * p[name, key])
    for name, penalty in (
        ("DeficitGenerationBlock", parameters.energy.deficit),
        ("ExcessGenerationBlock", parameters.energy.excess),
    ):
        terms += [-penalty[j].price * mw for (_, j), mw in p.variables[name].items()]
    return total(terms) - p["ViolationPenalties", None]
