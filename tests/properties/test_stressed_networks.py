"""Large networks pushed far from where they were tuned to sit, which is where the numerics give way."""

from dataclasses import replace

import polars as pl
import pytest

from benchmarks.variants import only_periods
from tests.audit.days import cleared
from tests.builders import folder_inputs

pytestmark = pytest.mark.slow


def stressed(market, period, load, rating):
    inputs = only_periods(folder_inputs(market), [period])
    changes = {
        "demand": inputs["demand"].with_columns(pl.col("load_mw") * load),
        "lines": inputs["lines"].with_columns(pl.col("rating_forward_mw", "rating_reverse_mw") * rating),
    }
    return replace(inputs, tables=inputs.tables | changes)


@pytest.mark.parametrize(("period", "load", "rating"), [(27, 1.25, 0.7), (34, 0.9, 0.4)])
def test_793_congested_buses_clear_and_pass_the_audit(shared, period, load, rating):
    day = cleared(stressed(shared / "markets/day_793", period, load, rating))
    assert day.results["lines"].filter(pl.col("shadow_price") > 0).height > 10
    assert day.breaches() == set()


@pytest.mark.parametrize(("load", "rating"), [(0.7, 0.4), (1.1, 0.7), (1.6, 0.4)])
def test_39_congested_buses_have_the_same_prices_on_both_solvers(shared, load, rating):
    inputs = stressed(shared / "cases/network_39", 3, load, rating)
    highs, gurobi = (cleared(inputs, solver=solver) for solver in ("highs", "gurobi"))
    assert highs.breaches() == gurobi.breaches() == set()
    prices = [day.stages["corrected"]["nodes"]["energy_price"].to_list() for day in (highs, gurobi)]
    assert prices[0] == pytest.approx(prices[1], abs=1e-4)
