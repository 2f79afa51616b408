"""Reference prices, CUSEP, the temporary price cap and the clamped prices (D.24)."""

import dagster as dg

from mce_pipeline.assets.metadata import Result, materialized, of_stage
from mce_pipeline.assets.shown_run import Run
from mce_pipeline.day.running import steps
from mce_pipeline.day.stages import CAP, CLAMPED, CUSEP, REFERENCE
from mce_pipeline.report.price_plot import price_plot


@dg.asset(kinds={"polars"}, **of_stage(REFERENCE))
def reference_prices(day_run: Run) -> Result:
    """RNSP and RUSEP: the prices within their ordinary limits, before the price cap (D.24.2A, D.24.6A)."""
    with day_run.step():
        steps.run_stage(day_run, REFERENCE)
    return materialized(day_run, REFERENCE)


@dg.asset(kinds={"polars"}, **of_stage(CUSEP))
def counterfactual_cusep(day_run: Run) -> Result:
    """CUSEP: what RUSEP would have been with no curtailment (D.24.8)."""
    with day_run.step():
        steps.run_stage(day_run, CUSEP)
    return materialized(day_run, CUSEP)


# No dependency on the day before is declared: Dagster would then run a backfill one day at a time, and stop
# it at the first blocked day. See day/publishing/repricing.py.
@dg.asset(kinds={"polars"}, **of_stage(CAP))
def price_cap(day_run: Run) -> Result:
    """The moving average of RUSEP, and the periods under the temporary price cap.

    Reads earlier days from the store. Recalculated when one of them is revised.
    """
    with day_run.step():
        steps.run_stage(day_run, CAP)
    cap = day_run.draft[CAP.name]
    capped = int(cap["periods"]["price_cap_active"].sum())
    read = cap["earlier"]["trading_date"].n_unique()
    return materialized(day_run, CAP, capped_periods=capped, earlier_days_read=read)


@dg.asset(kinds={"polars"}, **of_stage(CLAMPED))
def clamped_prices(day_run: Run) -> Result:
    """NSP, USEP, MEP and the reserve and regulation prices, within their limits and the cap (D.24)."""
    with day_run.step():
        steps.run_stage(day_run, CLAMPED)
    plot = price_plot(day_run.draft[CLAMPED.name]["periods"])
    return materialized(day_run, CLAMPED, prices=dg.MetadataValue.md(plot))
