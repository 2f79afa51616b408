"""Small fleets at one node, against a merit order that is tried for every commitment."""

import itertools
from typing import NamedTuple

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.market.options import RunOptions
from tests.builders import day_inputs
from tests.clearing.rows import block, facility

SPARE_PRICE = 200  # of a unit with no minimum stable load, which can serve any load


class Unit(NamedTuple):
    minimum_mw: int
    price: int
    more_mw: int
    more_price: int  # above its first price


class Commitment(NamedTuple):
    cost: float
    last_price: float | None  # None if no unit can give less
    next_price: float


def merit_order(running, load_mw):
    left_mw = load_mw - sum(unit.minimum_mw for unit in running)
    if left_mw < 0:
        return None
    cost = sum(unit.minimum_mw * unit.price for unit in running)
    blocks = sorted((unit.price + unit.more_price, unit.more_mw) for unit in running)
    last_price = None
    for price, mw in [*blocks, (SPARE_PRICE, 10_000)]:
        taken_mw = min(mw, left_mw)
        cost += price * taken_mw
        left_mw -= taken_mw
        last_price = price if taken_mw else last_price
        if taken_mw < mw:
            break
    return Commitment(cost, last_price, price)


def cheapest(units, load_mw):
    subsets = [subset for size in range(len(units) + 1) for subset in itertools.combinations(units, size)]
    feasible = [found for running in subsets if (found := merit_order(running, load_mw))]
    least = min(each.cost for each in feasible)
    return [each for each in feasible if each.cost == least]


def cleared(units, load_mw, solver):
    """Returns the price, and whether it is called unique."""
    facilities = [facility("SPARE")]
    offers = [block("SPARE", SPARE_PRICE, 1000)]
    for number, unit in enumerate(units):
        name = f"G{number}"
        facilities.append(facility(name, minimum_stable_load_mw=unit.minimum_mw))
        offers.append(block(name, unit.price, unit.minimum_mw))
        offers.append(block(name, unit.price + unit.more_price, unit.more_mw, 2))
    demand = [{"period": 1, "node": "A", "load_mw": load_mw}]
    inputs = day_inputs(nodes="node\nA", facilities=facilities, energy_offers=offers, demand=demand)
    _, solution = clear_day(inputs, RunOptions(solver=solver))
    return solution["nodes"]["energy_price"].item(), solution["periods"]["prices_unique"].item()


UNITS = st.builds(
    Unit,
    st.sampled_from([40, 60]),
    st.sampled_from([50, 60]),
    st.sampled_from([20, 40]),
    st.sampled_from([0, 20, 30, 60]),
)
ALPHA = Unit(60, 60, 40, 20)
BETA = Unit(60, 50, 40, 60)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    units=st.lists(UNITS, min_size=2, max_size=4),
    load_mw=st.sampled_from(range(50, 210, 10)),
    solver=st.sampled_from(["highs", "gurobi"]),
)
@example(units=[ALPHA, BETA], load_mw=80, solver="highs")
@example(units=[BETA, ALPHA], load_mw=80, solver="gurobi")
def test_a_price_is_unique_only_if_it_fits_every_cheapest_commitment(units, load_mw, solver):
    commitments = cheapest(units, load_mw)
    price, unique = cleared(units, load_mw, solver)
    assert round(price, 6) in {each.next_price for each in commitments}
    if unique:
        assert all((each.last_price or 0) <= round(price, 6) <= each.next_price for each in commitments)
        assert cleared(units[::-1], load_mw, solver)[0] == pytest.approx(price)
    else:
        assert len({each.next_price for each in commitments} | {each.last_price for each in commitments}) > 1
