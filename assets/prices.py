"""Reference prices, CUSEP, the temporary price cap and the clamped prices (D.24)."""

import dagster as dg

from mce_pipeline.assets.metadata import Result, materialized, of_stage
from mce_pipeline.assets.resources import Run, step_of
from mce_pipeline.assets.solutions import counterfactual_solutions, loss_corrected_solutions
from mce_pipeline.day.running import steps
from mce_pipeline.day.stages import CAP, CLAMPED, CUSEP, REFERENCE
from mce_pipeline.report.price_plot import price_plot


@dg.asset(deps=["validated_inputs", loss_corrected_solutions], kinds={"polars"}, **of_stage(REFERENCE))
def reference_prices(day_run: Run) -> Result:
    """RNSP and RUSEP: the prices within their ordinary limits, before the price cap (D.24.2A, D.24.6A)."""
    with step_of(day_run):
        steps.work_out(day_run, REFERENCE)
    return materialized(day_run, REFERENCE)


@dg.asset(
    deps=["validated_inputs", reference_prices, counterfactual_solutions], kinds={"polars"}, **of_stage(CUSEP)
)
def counterfactual_cusep(day_run: Run) -> Result:
    """CUSEP: what RUSEP would have been with no curtailment (D.24.8)."""
    with step_of(day_run):
        steps.work_out(day_run, CUSEP)
    return materialized(day_run, CUSEP)


# No dependency on the day before is declared: Dagster would then run a backfill one day at a time, and stop
# it at the first blocked day. See day/repricing.py.
@dg.asset(deps=["validated_inputs", reference_prices], kinds={"polars"}, **of_stage(CAP))
def price_cap(day_run: Run) -> Result:
    """The moving average of RUSEP, and the periods under the temporary price cap.

    Reads earlier days from the store. Recalculated when one of them is revised.
    """
    with step_of(day_run):
        steps.work_out(day_run, CAP)
    cap = day_run.draft[CAP.name]
    capped, read = int(cap["periods"]["price_cap_active"].sum()), cap["earlier"]["trading_date"].n_unique()
    return materialized(day_run, CAP, capped_periods=capped, earlier_days_read=read)


@dg.asset(
    deps=["validated_inputs", loss_corrected_solutions, reference_prices, price_cap],
    kinds={"polars"},
    **of_stage(CLAMPED),
)
def clamped_prices(day_run: Run) -> Result:
    """NSP, USEP, MEP and the reserve and regulation prices, within their limits and the cap (D.24)."""
    with step_of(day_run):
        steps.work_out(day_run, CLAMPED)
    plot = price_plot(day_run.draft[CLAMPED.name]["periods"])
    return materialized(day_run, CLAMPED, prices=dg.MetadataValue.md(plot))
