"""The assets that call the solver."""

import time
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import dagster as dg
import polars as pl

from mce_pipeline.assets.day_run import DayRun
from mce_pipeline.assets.graph import Event, Graph, step
from mce_pipeline.assets.progress import Progress
from mce_pipeline.assets.stages import CORRECTED, COUNTERFACTUAL, INITIAL
from mce_pipeline.assets.versions import solver_versions
from mce_pipeline.market.options import RunOptions


def clearing_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    kinds = ("gurobi", "highs")
    return [
        # One step, because a period starts from the loss-corrected schedule of the period before.
        step(partial(_clear, graph), [graph.spec(INITIAL, *kinds), graph.spec(CORRECTED, *kinds)]),
        step(partial(_clear_counterfactuals, graph), [graph.spec(COUNTERFACTUAL, *kinds)]),
    ]


def _clear(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    from mce_pipeline.clearing.day import clear_day

    inputs, options = run.draft.inputs(), run.settings.options
    periods = inputs.periods

    def cleared(period: int) -> None:
        run.progress(Progress(run.day, "clearing", periods.index(period) + 1, len(periods)))

    started = time.perf_counter()
    initial, corrected = clear_day(inputs, options, cleared)
    seconds = round(time.perf_counter() - started, 3)
    facts = {"options": asdict(options), "versions": solver_versions(), "seconds": seconds}
    for stage, tables in ((INITIAL, initial), (CORRECTED, corrected)):
        stage.save(run.draft, tables, given=[facts["options"], facts["versions"]], facts=facts)
    yield graph.materialized(INITIAL, run, **_solves(initial["periods"]))
    yield graph.materialized(CORRECTED, run, seconds=seconds, **_solves(corrected["periods"]))


def _clear_counterfactuals(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    from mce_pipeline.clearing.day import clear_counterfactuals

    draft = run.draft
    draft.lineage(COUNTERFACTUAL.needs)
    options = RunOptions(**draft.record(CORRECTED.name).facts["options"])  # as the schedule was solved
    started = time.perf_counter()
    tables = clear_counterfactuals(draft.inputs(), draft[CORRECTED.name], options)
    seconds = round(time.perf_counter() - started, 3)
    COUNTERFACTUAL.save(draft, tables, facts={"seconds": seconds})
    run.progress(Progress(run.day, "pricing and publishing"))
    yield graph.materialized(COUNTERFACTUAL, run, seconds=seconds, **_solves(tables["periods"]))


def _solves(periods: pl.DataFrame) -> dict[str, Any]:
    used = periods.select("solver", "solver_reason").unique(maintain_order=True)
    return {
        "periods": periods.height,
        "solves": int(periods["solves"].sum()),
        "halted_periods": periods.filter(pl.col("status") == "loss_correction_halted").height,
        "solver": "; ".join(f"{solver} ({reason})" for solver, reason in used.iter_rows()) or "none",
    }
