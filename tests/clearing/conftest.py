"""Tiny markets whose answers are worked out in each test, cleared on both solvers."""

import polars as pl
import pytest

from mce_pipeline.clearing.day import clear_counterfactuals, clear_day
from mce_pipeline.market.options import RunOptions
from tests.builders import day_inputs

KEYS = {
    "nodes": "node",
    "facilities": "facility",
    "placements": "node",
    "reserves": "facility",
    "reserve_classes": "reserve_class",
    "lines": "line",
    "security_constraints": "security_constraint",
}


class Solved:
    def __init__(self, tables):
        self.tables = tables

    def __call__(self, table, column, period=1):
        """A column by key; for `periods`, its one value. Numbers are rounded to a millionth."""
        rows = self.tables[table].filter(period=period).with_columns(pl.col(pl.Float64).round(6))
        return rows[column].item() if table == "periods" else dict(rows.select(KEYS[table], column).rows())

    @property
    def violations(self):
        return self.tables["violations"].drop("period").with_columns(pl.col(pl.Float64).round(4)).rows()

    @property
    def rules_found(self):
        return self.tables["findings"].select("period", "facility", "rule").rows()


@pytest.fixture(params=["highs", "gurobi"])
def clear(request):
    def clear(parameters=None, *, load=None, run_type="real_time", relax_lines=False, **tables):
        tables.setdefault("nodes", "node\nA")
        if load is not None:
            tables["demand"] = [{"period": 1, "node": node, "load_mw": mw} for node, mw in load.items()]
        inputs = day_inputs(parameters, **tables)
        options = RunOptions(solver=request.param, run_type=run_type, relax_lines=relax_lines)
        initial, corrected = clear_day(inputs, options)
        solved = Solved(corrected)
        solved.initial = Solved(initial)
        solved.counterfactual = Solved(clear_counterfactuals(inputs, corrected, options))
        return solved

    return clear
