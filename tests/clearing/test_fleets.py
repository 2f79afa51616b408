"""Nearly identical units, and equally cheap commitments."""

import pytest

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.clearing.search import branching, rivals
from mce_pipeline.errors import SolveError
from mce_pipeline.market.options import RunOptions
from tests.clearing.rows import block, facility, line
from tests.properties.fleets import fleet_market
from tests.properties.invariants import assert_same, published


@pytest.fixture
def own_search_only(monkeypatch):
    monkeypatch.setattr(branching, "BRANCHES_BEFORE_FALL_BACK", 100)
    monkeypatch.setattr(branching.Search, "_fall_back", lambda *_: pytest.fail("the search was handed over"))


def fleet(prefix, count, minimum_mw, price):
    """Each unit is a cent dearer and 0.1 MW larger than the one before."""
    facilities = []
    offers = []
    for unit in range(count):
        name = f"{prefix}{unit:02}"
        facilities.append(facility(name, minimum_stable_load_mw=minimum_mw))
        offers.append(block(name, round(price + 0.01 * unit, 2), minimum_mw))
        offers.append(block(name, round(price + 15 + 0.01 * unit, 2), round(80 + 0.1 * unit, 1), 2))
    return {"facilities": facilities, "energy_offers": offers}


def test_thirty_nearly_identical_units_need_few_branches(clear, own_search_only):
    solved = clear(load={"A": 2500}, **fleet("U", 30, 120, 80))
    assert list(solved("facilities", "energy_mw").values()) == [200, 140] + [120] * 18 + [0] * 10
    assert solved("nodes", "energy_price") == {"A": 95.01}
    assert solved("periods", "prices_unique")


def test_so_do_two_fleets_that_are_much_alike(clear, own_search_only):
    small = fleet("S", 15, 120, 80)
    large = fleet("T", 15, 125, 80.5)
    solved = clear(load={"A": 2462}, **{table: small[table] + large[table] for table in small})
    # Twenty run, since 21 give too much. A large one saves about $12, and a 13th would give too much.
    running = [name[0] for name, mw in solved("facilities", "energy_mw").items() if mw]
    assert (running.count("S"), running.count("T")) == (8, 12)
    assert solved("nodes", "energy_price") == {"A": 95}


@pytest.mark.parametrize("seed", range(4))
def test_counting_changes_no_result(seed, monkeypatch):
    inputs = fleet_market(seed, units=6)
    results = []
    for branches in (1, 3000):
        monkeypatch.setattr(branching, "BRANCHES_BEFORE_FLEETS", branches)
        results.append(published(inputs, clear_day(inputs, RunOptions(solver="highs"))[1]))
    assert_same(*results)


def either_unit(first, second):
    """Only one can serve 80 MW, and each costs $5,200."""
    return {
        "load": {"A": 80},
        "facilities": [facility(name, minimum_stable_load_mw=60) for name in (first, second)],
        "energy_offers": [
            block(first, 60, 60),
            block(first, 80, 40, 2),
            block(second, 50, 60),
            block(second, 110, 40, 2),
        ],
    }


@pytest.mark.parametrize(("names", "price"), [(("ALPHA", "BETA"), 80), (("BETA", "ALPHA"), 110)])
def test_a_price_that_hangs_on_a_name_is_flagged(clear, names, price):
    solved = clear(**either_unit(*names))
    assert solved("facilities", "energy_mw") == {"ALPHA": 80, "BETA": 0}
    assert solved("nodes", "energy_price") == {"A": price}
    assert not solved("periods", "prices_unique")
    assert solved("periods", "regulation_price_unique")


@pytest.mark.parametrize(("rating_mw", "unique"), [(80, False), (90, True)])
def test_so_is_one_that_the_other_unit_could_not_give_for_the_next_mw(clear, rating_mw, unique):
    solved = clear(
        nodes="node,reference\nA,true\nB,false",
        lines=[line("AB", "A", "B", rating_mw)],
        load={"A": 80},
        facilities=[
            facility("ALPHA", minimum_stable_load_mw=60),
            facility("BETA", "B", minimum_stable_load_mw=60),
            facility("PEAK"),
        ],
        energy_offers=[block("ALPHA", 50, 100), block("BETA", 50, 100), block("PEAK", 200, 100)],
    )
    assert solved("nodes", "energy_price")["A"] == 50
    assert solved("periods", "prices_unique") == unique


def test_a_rival_that_cannot_be_priced_leaves_the_prices_standing_but_in_doubt(clear, monkeypatch):
    def fail(*_):
        raise SolveError("no answer")

    monkeypatch.setattr(rivals, "next_mw_prices", fail)
    solved = clear(**either_unit("ALPHA", "BETA"))
    assert solved("nodes", "energy_price") == {"A": 80}
    assert not solved("periods", "prices_unique")
    assert not solved("periods", "regulation_price_unique")
