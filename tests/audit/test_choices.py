"""The audit notices a wrong choice among equally cheap schedules, or among the prices that support one."""

from dataclasses import replace

import numpy as np
import polars as pl

from mce_pipeline.clearing.search import branches, next_mw
from tests.audit.days import cleared
from tests.builders import day_inputs
from tests.clearing.rows import block, facility, line, ramps, reserve_tables, start
from tests.explain.asking import ask


def as_first_released(day):
    """Solutions of store format 1 do not say which nodes are energised."""
    nodes = day.stages["corrected"]["nodes"].with_columns(energised=pl.lit(None, pl.Boolean))
    return replace(day, stages=day.stages | {"corrected": day.stages["corrected"] | {"nodes": nodes}})


def test_energy_that_is_burnt_to_share_a_tie_is_caught(monkeypatch):
    inputs = day_inputs(
        {"losses": {"tolerance_mw": 100.0}},
        nodes="node\nA\nB",
        lines=[line("AB", "A", "B", 200.0, resistance_pu=0.02)],
        facilities=[facility("SLOW"), facility("FAST")],
        energy_offers=[block("SLOW", 0, 100, **ramps(1.0)), block("FAST", 0, 100)],
        initial_conditions=[start("SLOW", 100)],
        demand=[{"period": 1, "node": "B", "load_mw": 90}],
    )
    assert cleared(inputs).breaches() == set()
    monkeypatch.setattr(branches, "sum_by", lambda _group, _values, size: np.zeros(size))  # no loss counts
    day = cleared(inputs)
    assert day.breaches() == {"D.20A"}
    assert "D.20A" not in as_first_released(day).breaches()


def risk_kept_at_zero(**parameters):
    return day_inputs(
        {"reserve": {"contingency": {"risk_adjustment_factor": 0}, "primary": parameters}},
        nodes="node\nA",
        facilities=[facility("G", risk="primary"), facility("H", risk="none")],
        energy_offers=[block("G", 10, 100), block("H", 50, 200)],
        **reserve_tables("primary", [block("H", 100, 100)]),
        demand=[{"period": 1, "node": "A", "load_mw": 80}],
    )


def test_a_price_of_zero_that_does_not_support_the_schedule_is_right_only_for_the_first_release():
    day = cleared(risk_kept_at_zero())
    assert day.breaches() == set()
    unpriced = day.stages["corrected"]["reserve_classes"].with_columns(price=0.0)
    day = day.with_solution("reserve_classes", unpriced)
    assert day.breaches() == {"D.24.3"}
    assert "D.24.3" not in as_first_released(day).breaches()


def test_a_price_for_what_nothing_could_need_is_caught(monkeypatch):
    steps = next_mw._smaller_steps

    def the_dearest(model, x):
        everywhere, unrequired, unevenly = steps(model, x)
        more = replace(everywhere, rows=unrequired.rows, row_mw=-unrequired.row_mw)
        return more, everywhere, unevenly

    monkeypatch.setattr(next_mw, "_smaller_steps", the_dearest)
    assert cleared(risk_kept_at_zero(risk_adjustment_factor=0)).breaches() == {"D.24.3", "D.24.4"}


def test_the_price_of_a_risk_kept_at_zero_is_explained():
    answer = ask(cleared(risk_kept_at_zero()), 1, service="primary")
    assert "the risk of G is held at 0 MW" in answer
    assert "$40.00 is the least price" in answer
