import polars as pl
import pytest

from benchmarks.reference.clearing import clear
from benchmarks.reference.curves import fresh_curves
from benchmarks.reference.period import prepare
from benchmarks.reference.violations import FACILITY_VIOLATIONS, LINE_VIOLATIONS
from mce_pipeline.clearing.day import clear_day
from mce_pipeline.market.options import RunOptions
from tests.builders import CASES, folder_inputs
from tests.properties.differential import fleet_disagreements, seed_disagreements
from tests.properties.judge import Judge, Solution
from tests.random_markets import random_market

pytestmark = pytest.mark.slow

SEEDS = range(80)
WITH_STORAGE = range(60, 80)


def solver_of(seed):
    return "gurobi" if seed % 4 == 3 else "highs"


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_agrees_with_the_rules_written_row_for_row(seed):
    assert seed_disagreements(seed, solver_of(seed), storage=seed in WITH_STORAGE) == []


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_on_fleets_of_nearly_identical_units(seed):
    assert fleet_disagreements(seed, ("highs", "gurobi")[seed % 2]) == []


def test_those_seeds_use_every_family_of_constraints():
    variables, moved, seen = set(), set(), set()
    for seed in SEEDS:
        inputs, relax_lines = random_market(seed, storage=seed in WITH_STORAGE)
        period = prepare(inputs, 1, relax_lines=relax_lines)
        cleared = clear(period)
        p = cleared.program
        variables |= {name for name, members in p.variables.items() if members}
        moved |= {name for name in variables if any(mw > 1e-6 for mw in p.values(name).values())}
        seen |= {line.kind for line in period.lines.values()}
        facts = {
            "relaxed": relax_lines,
            "loss correction": cleared.solves > 1,
            "negative price": min(p.prices("D.16.1.2").values()) < 0,
            "outage": inputs["outages"].height,
            "chained": len(inputs.periods) > 1,
            "phase shift": any(line.phase_shift_deg for line in period.lines.values()),
        }
        seen |= {fact for fact, holds in facts.items() if holds}
    assert variables >= {
        *LINE_VIOLATIONS,
        *(name for names in FACILITY_VIOLATIONS.values() for name in names),
    }
    assert moved >= {
        *("DeficitGenerationBlock", "ExcessGenerationBlock", "DeficitReserve", "DeficitRegulation"),
        *("DeficitSecurity", "FacilityViolation", "CurtailedLoad", "ZoneResponse", "TieBreakSlack1"),
        *("Charge", "Discharge"),
        *(
            "MSLSelector",
            "ReserveEligibilitySwitch",
            "RegulationEligibilitySwitch",
            "LoadEnergyReserveSelector",
        ),
    }
    assert seen == {"network", "connection", "notional", *facts}


def one_side_of_the_tie(column):
    """Moves 10 MW between the tied units of the case, which costs nothing."""
    shift = pl.col("facility").replace_strict({"G1": 10, "G2": -10})
    return pl.col(column) + (shift * (pl.col("service") == "energy") if column == "scheduled_mw" else shift)


@pytest.mark.parametrize(
    ("case", "number", "changes", "fault"),
    [
        ("merit_order", 1, {"periods": pl.col("net_benefit") - 0.01}, "optimum"),
        ("merit_order", 1, {"periods": pl.col("net_benefit") + 0.1}, "schedule"),
        ("merit_order", 1, {"blocks": pl.col("block") + 1}, "pre-processing"),
        ("losses", 1, {"lines": pl.col("loss_mw") + 0.001}, "schedule"),
        ("congestion", 1, {"nodes": pl.col("energy_price") + 0.01 * (pl.col("node") == "A")}, "support"),
        ("co_optimisation", 1, {"periods": pl.col("regulation_price") - 0.01}, "support"),
        ("merit_order", 3, {"nodes": pl.col("energy_price") - 20}, "next MW"),
        ("merit_order", 3, {"periods": ~pl.col("prices_unique")}, "prices_unique"),
        ("generator_risk", 1, {"reserve_classes": pl.col("risk_mw") + 1}, "risk"),
        ("shortage_tranches", 1, {"violations": pl.col("penalty") + 1}, "violations"),
        (
            "tie_breaking",
            1,
            {"blocks": one_side_of_the_tie("scheduled_mw"), "facilities": one_side_of_the_tie("energy_mw")},
            "ties",
        ),
    ],
)
def test_the_judge_notices_a_doctored_solution(case, number, changes, fault):
    inputs = folder_inputs(CASES / case)
    period, (_, tables) = prepare(inputs, number), clear_day(inputs, RunOptions(solver="highs"))
    doctored = tables | {name: tables[name].with_columns(change) for name, change in changes.items()}
    assert not list(Judge(period, fresh_curves(period), Solution(tables, number)).faults())
    assert next(Judge(period, fresh_curves(period), Solution(doctored, number)).faults()).startswith(fault)
