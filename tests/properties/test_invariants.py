import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.market.options import RunOptions
from tests.builders import day_inputs
from tests.properties.invariants import INVARIANTS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("invariant", INVARIANTS, ids=lambda invariant: invariant.__name__)
@settings(max_examples=10)
@given(seed=st.integers(0, 1_000_000))
def test_on_random_markets(invariant, seed):
    invariant(seed)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("names", ["ABC", "CBA", "BCA"])
@pytest.mark.parametrize(
    ("load_mw", "schedule_mw"), [(50, [50, 0, 0]), (100, [50, 50, 0]), (150, [50, 50, 50])]
)
def test_a_tie_that_cannot_be_shared_goes_to_the_first_by_name(solver, names, load_mw, schedule_mw):
    unit = {"kind": "generator", "node": "N", "max_mw": 70, "minimum_stable_load_mw": 40}
    inputs = day_inputs(
        nodes=[{"node": "N"}],
        facilities=[{"facility": name, **unit} for name in names],
        energy_offers=[{"facility": name, "block": 1, "price": 30, "quantity_mw": 70} for name in names],
        demand=[{"period": 1, "node": "N", "load_mw": load_mw}],
    )
    _, solution = clear_day(inputs, RunOptions(solver=solver))
    assert solution["facilities"].sort("facility")["energy_mw"].to_list() == pytest.approx(schedule_mw)
