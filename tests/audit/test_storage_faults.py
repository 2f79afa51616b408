"""Faults in how the engine treats storage, each of which the audit must catch."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from mce_pipeline.clearing import day as clearing_day
from mce_pipeline.clearing.formulation import model, storage
from mce_pipeline.market.inputs import DayInputs
from tests.audit.days import case, cleared, cleared_random
from tests.audit.faults import shift_rows, widen_variables
from tests.builders import day_inputs
from tests.clearing.batteries import BINDING, battery_market
from tests.explain.test_figures import assert_explained

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("clause", BINDING)
def test_a_limit_that_is_loosened_or_tightened_is_caught(clause, monkeypatch):
    inputs = day_inputs(**BINDING[clause][0])
    assert cleared(inputs).breaches() == set()
    for by_mw, expected in ((0.01, clause), (-0.1, "support")):
        with monkeypatch.context() as patch:
            shift_rows(patch, clause, by_mw)
            assert expected in cleared(inputs).breaches(), by_mw


def test_a_charging_block_that_is_overfilled_is_caught(monkeypatch):
    widen_variables(monkeypatch, "ChargeBlock", 0.01)
    assert "D.15.1.1" in cleared(day_inputs(**battery_market(160, -30))).breaches()


def test_classes_that_take_the_wrong_turns_are_caught(monkeypatch):
    inputs = case("services").inputs
    monkeypatch.setattr(storage, "_turns", lambda sustain_s: np.full(len(sustain_s), 0.33))
    assert "D.19A.1" in cleared(inputs).breaches()


def test_a_charge_that_is_not_carried_on_is_caught(monkeypatch):
    inputs, end_soc = case("state_of_charge").inputs, clearing_day.end_soc
    monkeypatch.setattr(clearing_day, "end_soc", lambda solution: end_soc(solution) - 1e-4)
    assert "D.12B" in cleared(inputs).breaches()


def test_charging_blocks_that_share_unevenly_are_caught(monkeypatch):
    inputs, find_ties = case("ramps_ties_and_starts").inputs, model.find_ties
    monkeypatch.setattr(model, "find_ties", lambda services: find_ties(services[:-1]))
    assert cleared(inputs).audit().breached["check"].to_list() == ["tied charging blocks share evenly"]


@pytest.mark.parametrize(
    ("column", "clause"),
    [
        ("capacity_mwh", "D.19A.4"),
        ("max_soc", "D.19A.4"),
        ("charging_efficiency", "D.25.1.14"),
        ("discharging_efficiency", "D.25.1.14"),
    ],
)
def test_a_figure_that_the_engine_misreads_is_caught(column, clause):
    true = case("state_of_charge").inputs
    misread = true.tables | {"storage": true["storage"].with_columns(pl.col(column) * 1.001)}
    day = cleared(DayInputs(true.trading_date, true.parameters, misread))
    assert clause in replace(day, inputs=true).breaches()


def test_reference_prices_that_are_left_empty_are_caught():
    day = case("services")
    empty = pl.lit(None, pl.Float64)
    periods = day.results["periods"].with_columns(storage_mw=empty, reference_regulation_price=empty)
    assert day.with_result("periods", periods).breaches() == {"tables", "D.24.4"}


@pytest.mark.parametrize("seed", range(4))
def test_a_random_market_with_storage_passes_and_is_explained(seed):
    day = cleared_random(seed, storage=True)
    assert day.breaches() == set()
    assert_explained(day, day.inputs.periods[-1])
