"""What must hold of any market, each as a function of a random market's seed that asserts it."""

from collections import defaultdict
from dataclasses import replace
from random import Random

import polars as pl
import pytest

from benchmarks.reference.program import ABSOLUTE_GAP
from benchmarks.variants import only_periods
from mce_pipeline.clearing.day import clear_day
from mce_pipeline.market.options import RunOptions
from mce_pipeline.pricing.reference import reference_prices
from tests.random_markets import random_market, shuffled


def market(seed, size):
    inputs, relax_lines = random_market(seed, size)
    return inputs, RunOptions(solver="highs", relax_lines=relax_lines)


def published(inputs, solution):
    """The prices and quantities that are settled on, by what they are of and by period."""
    tables = solution | {"usep": reference_prices(inputs, solution)["periods"]}
    columns = [
        ("usep", "period", "rusep"),
        ("periods", "period", "regulation_price"),
        ("nodes", "node", "energy_price"),
        ("reserve_classes", "reserve_class", "price"),
        ("facilities", "facility", "energy_mw"),
        ("facilities", "facility", "regulation_mw"),
    ]
    return {
        (column, row[key], row["period"]): row[column]
        for table, key, column in columns
        for row in tables[table].iter_rows(named=True)
    }


def assert_same(found, expected):
    different = {k: (found[k], v) for k, v in expected.items() if found[k] != pytest.approx(v, abs=1e-3)}
    assert not different, different


def power_balances(seed, size=1):
    inputs, options = market(seed, size)
    _, solution = clear_day(inputs, options)
    generates = dict(
        inputs["facilities"].select("facility", pl.col("kind").is_in(["generator", "import"])).rows()
    )
    surplus_mw = defaultdict(float)
    for row in solution["placements"].iter_rows(named=True):
        surplus_mw[row["period"], row["node"]] += row["energy_mw"] * generates[row["facility"]]
    for row in solution["nodes"].iter_rows(named=True):
        surplus_mw[row["period"], row["node"]] += row["deficit_mw"] - row["excess_mw"] - row["purchase_mw"]
        surplus_mw[row["period"], row["node"]] -= min(row["load_mw"], 0)
    for row in solution["lines"].join(inputs["lines"], on="line").iter_rows(named=True):
        surplus_mw[row["period"], row["from_node"]] -= row["flow_mw"] + row["loss_mw"] / 2
        surplus_mw[row["period"], row["to_node"]] += row["flow_mw"] - row["loss_mw"] / 2
    assert surplus_mw == pytest.approx(dict.fromkeys(surplus_mw, 0.0), abs=1e-5)


def a_dearer_offer_never_raises_the_first_solves_net_benefit(seed, size=1):
    """In the first period: a later one starts from a schedule that the dearer offer has moved."""
    inputs, options = market(seed, size)
    inputs, random = only_periods(inputs, [1]), Random(seed)
    table = random.choice(
        [t for t in ("energy_offers", "reserve_offers", "regulation_offers") if inputs[t].height]
    )
    raised = (pl.col("facility") == random.choice(inputs[table]["facility"])) * random.choice([0.01, 10, 200])
    dearer = replace(
        inputs, tables=inputs.tables | {table: inputs[table].with_columns(pl.col("price") + raised)}
    )
    before, after = (clear_day(i, options)[0]["periods"]["net_benefit"].item() for i in (inputs, dearer))
    assert after <= before + ABSOLUTE_GAP


def row_order_changes_nothing(seed, size=1):
    inputs, options = market(seed, size)
    one, other = (published(i, clear_day(i, options)[1]) for i in (inputs, shuffled(inputs, seed)))
    assert_same(one, other)


def the_solver_changes_nothing(seed, size=1):
    inputs, options = market(seed, size)
    highs, gurobi = (clear_day(inputs, replace(options, solver=solver))[1] for solver in ("highs", "gurobi"))
    assert set(gurobi["periods"]["solver"]) == {"gurobi"}
    assert_same(published(inputs, gurobi), published(inputs, highs))


def earlier_periods_matter_only_through_the_start(seed, size=1):
    inputs, options = market(seed, size)
    _, whole_day = clear_day(inputs, options)
    starts = whole_day["facilities"].select("facility", "period", "start_mw").drop_nulls()
    starts = pl.concat([inputs["initial_conditions"].clear(), starts], how="diagonal")
    given = replace(inputs, tables=inputs.tables | {"initial_conditions": starts})
    last = inputs.periods[-1]
    for periods in ([last], [1, last]):
        part = only_periods(given, periods)
        assert_same(published(inputs, whole_day), published(part, clear_day(part, options)[1]))


INVARIANTS = [
    power_balances,
    a_dearer_offer_never_raises_the_first_solves_net_benefit,
    row_order_changes_nothing,
    the_solver_changes_nothing,
    earlier_periods_matter_only_through_the_start,
]
