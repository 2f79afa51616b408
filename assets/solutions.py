"""The solve, loss correction and the counterfactual: the assets that call the solver."""

import dagster as dg
import polars as pl

from mce_pipeline.assets.metadata import Result, materialized, of_stage
from mce_pipeline.assets.shown_run import Run
from mce_pipeline.day.running import steps
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.stages import CORRECTED, COUNTERFACTUAL, INITIAL, Stage

_SOLVERS = {"gurobi", "highs"}


@dg.asset(kinds=_SOLVERS, **of_stage(INITIAL))
def initial_solutions(day_run: Run) -> Result:
    """The first solve of each period (D.14 to D.21): the schedule and its duals, unrounded."""
    with day_run.step():
        steps.run_stage(day_run, INITIAL)
    return _solved(day_run, INITIAL)


@dg.asset(kinds=_SOLVERS, **of_stage(CORRECTED))
def loss_corrected_solutions(day_run: Run) -> Result:
    """Each period after the loss-correction loop (D.22). The next period starts from this schedule."""
    with day_run.step():
        steps.run_stage(day_run, CORRECTED)  # at no cost, if this run has made initial_solutions
    return _solved(day_run, CORRECTED)


@dg.asset(kinds=_SOLVERS, **of_stage(COUNTERFACTUAL))
def counterfactual_solutions(day_run: Run) -> Result:
    """Each period with a curtailment, solved again as if there had been none (D.22A)."""
    with day_run.step():
        steps.run_stage(day_run, COUNTERFACTUAL)
    return _solved(day_run, COUNTERFACTUAL)


def _solved(run: DayRun, stage: Stage) -> Result:
    periods = run.draft[stage.name]["periods"]
    used = periods.select("solver", "solver_reason").unique(maintain_order=True)
    return materialized(
        run,
        stage,
        seconds=run.draft.record(stage.name).facts["seconds"],
        periods=periods.height,
        solves=int(periods["solves"].sum()),
        halted_periods=periods.filter(pl.col("status") == "loss_correction_halted").height,
        solver="; ".join(f"{solver} ({reason})" for solver, reason in used.iter_rows()) or "none",
    )
