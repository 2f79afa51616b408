"""D.20A."""

import numpy as np
import pytest

from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.search import tie_breaking
from tests.clearing.rows import block, facility, needs, ramps, reserve_tables, start


def test_tied_blocks_share_in_proportion_to_their_size(clear):
    sizes = {f"G{n:02}": 10.0 * n for n in range(1, 31)}
    solved = clear(
        facilities=[facility(name) for name in sizes],
        energy_offers=[block(name, 50, mw) for name, mw in sizes.items()],
        load={"A": 0.4 * sum(sizes.values())},
    )
    assert solved("facilities", "energy_mw") == pytest.approx({name: 0.4 * mw for name, mw in sizes.items()})


def test_the_others_share_what_one_tied_block_cannot_take(clear):
    names = [f"G{n:02}" for n in range(12)]
    solved = clear(
        facilities=[facility(name) for name in names],
        energy_offers=[block(name, 50, 100, **ramps(0.0 if name == "G05" else None)) for name in names],
        initial_conditions=[start("G05", 10)],
        load={"A": 10 + 11 * 60},
    )
    assert solved("facilities", "energy_mw") == dict.fromkeys(names, 60) | {"G05": 10}


def test_a_tie_reaches_across_eligibility_switches(clear):
    limits = {"regulation_min_mw": 40.0, "regulation_max_mw": 100.0, "low_load_mw": 40.0}
    solved = clear(
        needs("primary", 12) | {"regulation": {"requirement_mw": 6}},
        facilities=[facility("G", **limits), facility("H", **limits)],
        energy_offers=[block("G", 50, 100), block("H", 50, 100)],
        regulation_offers=[block("G", 9, 10), block("H", 9, 20)],
        **reserve_tables("primary", [block("G", 4, 45), block("H", 4, 15)]),
        load={"A": 100},
    )
    assert solved("facilities", "energy_mw") == {"G": 50, "H": 50}
    assert solved("facilities", "regulation_mw") == {"G": 2, "H": 4}
    assert solved("reserves", "raw_reserve_mw") == {"G": 9, "H": 3}


def identical_units(count, load_mw):
    names = [f"G{n}" for n in range(count)]
    return {
        "facilities": [facility(name, minimum_stable_load_mw=60.0) for name in reversed(names)],
        "energy_offers": [block(name, 50, 100) for name in reversed(names)],
        "load": {"A": load_mw},
    }


def test_a_tie_that_cannot_be_shared_goes_to_the_first_by_name(clear):
    solved = clear(**identical_units(4, 140))
    assert solved("facilities", "energy_mw") == {"G0": 70, "G1": 70, "G2": 0, "G3": 0}
    assert solved.rules_found == []


def test_a_search_of_ties_that_is_cut_short_says_so(clear, monkeypatch):
    monkeypatch.setattr(tie_breaking, "TIED_BRANCHES", 2)
    solved = clear(**identical_units(4, 140))
    assert solved("periods", "offer_cost") == 140 * 50
    assert solved.rules_found == [(1, None, "ties_not_exhausted")]


def test_the_penalty_is_the_sum_over_pairs():
    ties = Ties(np.arange(5), np.array([10.0, 20, 40, 5, 5]), np.arange(5), np.array([0, 0, 0, 2, 2]))
    # Parts of 1, 0.25 and 0.5 in one tie, and 0 and 1 in the other.
    assert ties.penalty(np.array([10.0, 5, 20, 0, 5])) == 0.75 + 0.5 + 0.25 + 1
