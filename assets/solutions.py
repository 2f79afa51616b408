"""The solve, loss correction and the counterfactual: the assets that call the solver."""

import dagster as dg
import polars as pl

from mce_pipeline.assets.metadata import Result, materialized, of_stage
from mce_pipeline.assets.resources import Run, step_of
from mce_pipeline.day.running import steps
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.stages import CORRECTED, COUNTERFACTUAL, INITIAL, Stage

_SOLVERS = {"gurobi", "highs"}


@dg.asset(deps=["validated_inputs"], kinds=_SOLVERS, **of_stage(INITIAL))
def initial_solutions(day_run: Run) -> Result:
    """The first solve of each period (D.14 to D.21): the schedule and its duals, unrounded."""
    with step_of(day_run):
        steps.solve(day_run)
    return _solved(day_run, INITIAL)


@dg.asset(deps=["validated_inputs", initial_solutions], kinds=_SOLVERS, **of_stage(CORRECTED))
def loss_corrected_solutions(day_run: Run) -> Result:
    """Each period after the loss-correction loop (D.22). The next period starts from this schedule."""
    with step_of(day_run):
        steps.solve(day_run)  # at no cost, if this run has made initial_solutions
    return _solved(day_run, CORRECTED)


@dg.asset(deps=["validated_inputs", loss_corrected_solutions], kinds=_SOLVERS, **of_stage(COUNTERFACTUAL))
def counterfactual_solutions(day_run: Run) -> Result:
    """Each period with a curtailment, solved again as if there had been none (D.22A)."""
    with step_of(day_run):
        steps.work_out(day_run, COUNTERFACTUAL)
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
