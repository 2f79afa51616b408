"""The figures that a solution states about itself, against what its variables and multipliers give."""

import numpy as np

from mce_pipeline.audit.clauses.network import chord_slope
from mce_pipeline.audit.grid import NOWHERE, Array, summed, total
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import EXACT, MONEY, MW, NOISE_MW, PRICE, Ledger
from mce_pipeline.audit.violations import Groups


def check_objective(proof: Proof, groups: list[Groups], ledger: Ledger) -> None:
    """Checks the offer cost and NetBenefit (D.14.1)."""
    columns = proof.program.columns
    period = proof.schedule.period
    costs = {
        each.variable: (each.cost * each.variable.value).sum(axis=(1, 2), keepdims=True) for each in columns
    }
    offer_cost = np.sum([costs[blocks] for blocks in proof.blocks.values()], axis=0)
    ledger.check("D.14.1", "offer cost", abs(period.stated("offer_cost") - offer_cost), MONEY)
    penalties = [total(each.penalty) for each in groups]
    net_benefit = -np.sum([*costs.values(), *penalties], axis=0)
    # A violation too small to be listed is still paid for.
    unlisted = 2 * NOISE_MW * max(each.blocks[-1].price for each in groups)
    ledger.check("D.14.1", "NetBenefit", abs(period.stated("net_benefit") - net_benefit) - unlisted, MONEY)


def check_sums(proof: Proof, ledger: Ledger) -> None:
    m = proof.market
    s = proof.schedule
    purchases = proof.purchases
    bid_mw = summed(purchases.at_node.value, m.placements.node, len(m.nodes))
    at_node_mw = purchases.load_served.value + bid_mw
    for clause, sheet, column, exact_mw in (
        ("D.15.2.3", s.period, "total_purchase_mw", purchases.total.value),
        ("D.17.3.3", s.reserve_class, "effective_mw", total(proof.effective_reserve.value)),
        ("D.18.2.1", s.period, "regulation_requirement_mw", m.regulation_requirement_mw),
        ("D.20.1.1", s.constraint, "value_mw", proof.security_value.value),
        ("D.20.1.1", s.constraint, "limit_mw", m.constraint.numbers("limit_mw")),
        ("D.25.1.1", s.node, "purchase_mw", at_node_mw),
    ):
        ledger.check(clause, column, abs(sheet.stated(column) - exact_mw), MW, sheet.over, sheet.present)


def check_duals(proof: Proof, ledger: Ledger) -> None:
    """Checks that each stated price is the multiplier that was shown to support the schedule."""
    m = proof.market
    s = proof.schedule
    program = proof.program
    for clause, sheet, column, balance, required in (
        ("D.24.3", s.reserve_class, "price", "D.17.3.4", proof.risk.value > NOISE_MW),
        ("D.24.4", s.period, "regulation_price", "D.18.2.1", m.regulation_requirement_mw > 0),
        ("D.20.1.1", s.constraint, "shadow_price", "D.20.1.1", True),
    ):
        priced = required if m.first_readings else True  # a service that was not required had a price of 0
        off = abs(sheet.stated(column) - np.where(priced, program[balance].multiplier, 0.0))
        ledger.check(clause, f"{column} is the dual of {balance}", off, PRICE, sheet.over, sheet.present)
    if not m.first_readings:
        _check_unrequired(proof, ledger)
    least, most = _rating_worth(proof)
    stated = s.line.stated("shadow_price")
    off = np.maximum(least - stated, stated - most)
    ledger.check("D.16.2.2", "shadow_price of a line", off, PRICE, m.lines.axis, m.lines.live)


def _check_unrequired(proof: Proof, ledger: Ledger) -> None:
    """Checks that a service of which nothing is required is priced only as far as holds some risk down."""
    m = proof.market
    s = proof.schedule
    program = proof.program
    holds_down = program["D.17.1.1"].multiplier.sum(axis=1, keepdims=True)
    # These three rows grow with Risk, so what they are worth takes from its cost.
    eased = (
        program["D.17.3.7"].multiplier * m.of_classes("il_proportion_max")
        + program["D.21.3.1"].multiplier * m.of_classes("violation_proportion")
        + program["D.21.3.2"].multiplier
    )
    name = "no more than the least price where nothing is required"
    needless = s.reserve_class.stated("price") - holds_down - eased
    ledger.check("D.24.3", name, needless, PRICE, where=proof.risk.value <= NOISE_MW / 10)
    ledger.check(
        "D.24.4", name, s.period.stated("regulation_price"), PRICE, where=m.regulation_requirement_mw == 0
    )


def _rating_worth(proof: Proof) -> tuple[Array, Array]:
    """Returns the least and most that a MW of rating is worth, as a limit and as the loss curve's end."""
    lines = proof.market.lines
    s = proof.schedule
    flow_mw = s.curve_flow.value
    for_flow = proof.worth(s.curve_flow)
    for_loss = proof.worth(s.loss)
    way = np.sign(flow_mw)
    short_mw = lines.reach_mw - abs(flow_mw)
    # Where burning energy pays, the flow comes to the end along the chord and not along the curve.
    along_curve = way * (for_flow + for_loss * lines.slope(flow_mw))
    along_chord = way * (for_flow + for_loss * chord_slope(proof.market, s))
    as_limit = proof.program["D.16.2.1"].multiplier + proof.program["D.16.2.2"].multiplier
    surely_at_end = lines.limited & (short_mw < NOISE_MW / 10)
    maybe_at_end = lines.limited & (short_mw < MW.most)
    least = np.where(surely_at_end, np.minimum(along_curve, along_chord).clip(0), 0.0)
    most = np.where(maybe_at_end, along_curve.clip(0), 0.0)
    return as_limit + least, as_limit + most


def check_risk(proof: Proof, ledger: Ledger) -> None:
    """Checks that Risk is the least that the schedule needs, and that its setter is the first by name."""
    m = proof.market
    program = proof.program
    slack_mw = program["D.17.1.1"].slack_mw
    floors = [program[clause].slack_mw for clause in ("D.17.1.2", "D.17.3.7", "D.21.3.1", "D.21.3.2")]
    spare_mw = np.min([*floors, slack_mw.min(axis=1, keepdims=True, initial=np.inf)], axis=0)
    ledger.check("D.25.1.4A", "risk is no more than is needed", spare_mw, MW)

    named = proof.schedule.reserve_class.refers("risk_setter", m.facilities)
    rank = np.arange(len(m.facilities))[None, :, None]
    over_minimum_mw = floors[0]
    surely = (slack_mw < NOISE_MW / 10) & (over_minimum_mw > MW.most)
    maybe = (slack_mw < MW.most) & (over_minimum_mw > NOISE_MW / 10)
    passed_over = surely & ((rank < named) | (named == NOWHERE))
    wrong = np.where(rank == named, ~maybe, passed_over)
    ledger.check("D.25.1.4A", "risk setter", total(wrong) > 0, EXACT)


def check_switches(proof: Proof, ledger: Ledger) -> None:
    """Checks that a switch which could stand either way for the same schedule is fixed at 1."""
    m = proof.market
    s = proof.schedule
    for column, clauses in (
        ("msl_selector", ["D.15.1.3.2"]),
        ("reserve_eligibility_switch", ["D.17.2.8.2"]),
        ("load_energy_reserve_selector", ["D.17.4.2.2"]),
        ("regulation_eligibility_switch", ["D.18.1.3", "D.18.1.4"]),
    ):
        holds = [(proof.program[c].excess.value <= 1e-9).all(axis=2, keepdims=True) for c in clauses]
        name = f"{column} is 0 only where it must be"
        ledger.check("support", name, np.all(holds, axis=0), EXACT, m.facilities, ~s.switch(column))
