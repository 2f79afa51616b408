"""D.20A."""

import numpy as np
import pytest

from mce_pipeline.clearing.formulation.ties import Ties
from mce_pipeline.clearing.search import sharing, tie_breaking
from tests.clearing.rows import block, facility, line, needs, ramps, reserve_tables, start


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


def test_identical_units_are_not_tried_in_every_order(clear, monkeypatch):
    monkeypatch.setattr(tie_breaking, "TIED_BRANCHES", 100)  # 5 of 12 can be chosen in 792 ways
    solved = clear(**identical_units(12, 330))
    running = {name: mw for name, mw in solved("facilities", "energy_mw").items() if mw}
    assert running == dict.fromkeys(["G0", "G1", "G10", "G11", "G2"], 66)
    assert solved.rules_found == []


def test_units_that_differ_only_in_one_constraint_are_not_taken_for_identical(clear):
    limit = {"security_constraint": "S", "element_kind": "facility", "weight": -1.0, "limit_mw": -10.0}
    solved = clear(**identical_units(4, 140), security_constraints=[limit | {"element": "G0"}])
    assert solved("facilities", "energy_mw") == {"G0": 0, "G1": 70, "G2": 70, "G3": 0}


def test_a_large_tie_shared_in_groups_is_shared_as_by_all_pairs(clear, monkeypatch):
    draws, nodes = np.random.default_rng(0), [f"N{n}" for n in range(20)]
    market = {
        "nodes": [{"node": node} for node in nodes],
        "lines": [line(f"L{n}_{k}", nodes[n], nodes[n - k], 15.0) for n in range(20) for k in (1, 3)],
        "facilities": [facility(f"G{node}", node) for node in nodes],
        "energy_offers": [block(f"G{node}", 1, draws.integers(5, 200), k) for node in nodes for k in (1, 2)],
        "load": {node: float(draws.integers(20, 120)) for node in nodes},
    }
    by_pairs = clear(**market)("facilities", "energy_mw")
    monkeypatch.setattr(sharing, "_FEW_BLOCKS", 0)
    solved = clear(**market)
    assert solved("facilities", "energy_mw") == pytest.approx(by_pairs, abs=1e-5)
    blocks = solved.tables["blocks"]
    assert (blocks["scheduled_mw"] / blocks["quantity_mw"]).round(6).n_unique() > 3


def test_no_energy_is_burnt_to_share_more_evenly(clear):
    """SLOW cannot come below 470 MW. Each of 20 lines carries 30 / 0.9875 MW, and loses 2.5% of it."""
    ends = [f"B{n}" for n in range(20)]
    solved = clear(
        nodes=[{"node": node} for node in ["A", *ends]],
        lines=[line(f"L{node}", "A", node, 200.0, resistance_pu=0.05) for node in ends],
        facilities=[facility("SLOW"), facility("FAST")],
        energy_offers=[block("SLOW", 0, 500, **ramps(1.0)), block("FAST", 0, 500)],
        initial_conditions=[start("SLOW", 500)],
        load=dict.fromkeys(ends, 30),
    )
    assert solved("facilities", "energy_mw") == pytest.approx({"SLOW": 470, "FAST": 130 + 15 / 0.9875})
    assert solved("periods", "solves") == 1


def far_apart_at_a_cent(resistance_pu):
    return {
        "nodes": "node\nA\nB",
        "lines": [line("AB", "A", "B", 9999.0, resistance_pu=resistance_pu, reactance_pu=1e-4)],
        "facilities": [facility("G", "A", max_mw=3000.0), facility("H", "B", max_mw=3000.0)],
        "energy_offers": [block("G", 0.01, 3000), block("H", 0.01, 3000)],
        "load": {"B": 2900},
    }


def test_a_price_too_small_to_see_still_settles_a_tie_by_its_losses(clear):
    solved = clear(**far_apart_at_a_cent(3.6e-6))
    assert solved("facilities", "energy_mw") == {"G": 0, "H": 2900}
    assert solved.rules_found == []


def test_sharing_does_not_spend_more_than_the_gap(clear):
    """G's risk costs 9e-7 $/MWh in reserve. An even share, of 1,450 MW, would cost $0.0013."""
    market = far_apart_at_a_cent(0.0)
    market["facilities"][0]["risk"] = "primary"
    solved = clear(
        {
            "reserve": {
                "primary": {"risk_adjustment_factor": 9e-5},
                "contingency": {"risk_adjustment_factor": 0},
            }
        },
        **market,
        **reserve_tables("primary", [block("H", 0.01, 10)]),
    )
    assert solved("facilities", "energy_mw") == {"G": 0, "H": 2900}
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
