"""The reference judges the engine, so it is itself judged by the cases' expected results."""

import csv

import pytest

from benchmarks.expected import agrees
from benchmarks.reference.clearing import clear, clear_with_counterfactual
from benchmarks.reference.formulation import formulate
from benchmarks.reference.period import prepare
from benchmarks.reference.program import OutOfTimeError
from benchmarks.reference.refinement import (
    break_ties,
    next_mw_prices,
    required_mw,
    tighten,
    usep,
    usep_weights_mw,
)
from benchmarks.variants import only_periods
from tests.builders import CASES, folder_inputs

# Choosing among submissions and capping prices are no part of the program.
SMALL_CASES = sorted({case.name for case in CASES.iterdir()} - {"rejected_offers", "temporary_price_cap"})


def clamped(price, limits):
    return min(max(price, limits.price_min), limits.price_max)


def results_of(period, cleared):
    """By table and column, then by key, as expected.csv names them."""
    p, parameters = cleared.program, period.parameters
    net_benefit, weights = p.value(p.net_benefit), usep_weights_mw(p)
    tighten(p)
    prices = next_mw_prices(p, period, required_mw(p, period), 1e-3, 1e-6)
    p = formulate(period, cleared.curves)
    if p.variables["TieBreakSlack1"]:
        break_ties(p, net_benefit)
    else:
        p = cleared.program
        p.solve()
    return {
        ("periods", "net_benefit"): {"": net_benefit},
        ("periods", "solves"): {"": cleared.solves},
        ("periods", "usep"): {"": usep(period, prices.energy, weights)},
        ("periods", "regulation_price"): {"": clamped(prices.services["regulation"], parameters.regulation)},
        ("nodes", "nsp"): {n: clamped(price, parameters.energy) for n, price in prices.energy.items()},
        ("facilities", "energy_mw"): p.values("Generation") | p.values("Purchase"),
        ("facilities", "regulation_mw"): p.values("Regulation"),
        ("facilities", "curtailed_mw"): p.values("CurtailedLoad"),
        ("reserves", "raw_reserve_mw"): {"|".join(r): mw for r, mw in p.values("RawReserve").items()},
        ("reserve_classes", "risk_mw"): required_mw(p, period),
        ("reserve_classes", "deficit_mw"): p.values("DeficitReserve"),
        ("reserve_classes", "price"): {
            c: clamped(prices.services[c], r) for c, r in parameters.reserve.items()
        },
        ("lines", "flow_mw"): p.values("LineFlow"),
        ("lines", "loss_mw"): p.values("LineLoss"),
    }


def check_case(case, periods=range(1, 49)):
    inputs, relax_lines = folder_inputs(case), (case / "arguments").exists()
    inputs, results, before = only_periods(inputs, periods), {}, {}
    for number in inputs.periods:
        period = prepare(inputs, number, before.get(number - 1), relax_lines)
        cleared = clear(period)
        before[number] = cleared.schedule_mw
        results[number] = results_of(period, cleared)
    with (case / "expected.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if (row["table"], row["column"]) in results[number]]
    rows = [row for row in rows if int(row["period"]) in periods]
    assert rows
    for row in rows:
        got = results[int(row["period"])][row["table"], row["column"]].get(row["key"], 0.0)
        assert agrees(row["column"], row["value"], got), (row, got)


@pytest.mark.parametrize("name", SMALL_CASES)
def test_the_reference_gives_a_small_case_its_expected_results(name):
    check_case(CASES / name)


def test_the_reference_gives_a_network_with_every_family_its_expected_results(shared):
    check_case(shared / "cases" / "network_39", periods=[2, 4])


def test_the_counterfactual_is_solved_only_after_a_curtailment():
    inputs = folder_inputs(CASES / "demand_response")
    assert clear_with_counterfactual(prepare(inputs, 1))[1] is None
    actual, counterfactual = clear_with_counterfactual(prepare(inputs, 2))
    assert list(actual.program.prices("D.16.1.2").values()) == pytest.approx([300])
    assert list(counterfactual.program.prices("D.16.1.2").values()) == pytest.approx([1000])


def test_the_reference_says_when_it_ran_out_of_time():
    with pytest.raises(OutOfTimeError):
        clear_with_counterfactual(prepare(folder_inputs(CASES / "eligibility_switches"), 1), time_limit_s=0)
