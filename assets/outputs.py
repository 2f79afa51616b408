"""The additional outputs, the settlement inputs, and the audit that guards them."""

from typing import Any

import dagster as dg

from mce_pipeline.assets.metadata import (
    Result,
    as_table,
    key_figures,
    key_in,
    materialized,
    of_stage,
)
from mce_pipeline.assets.shown_run import Run
from mce_pipeline.assets.workarounds import daily_check
from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.day.running import steps
from mce_pipeline.day.stages import AUDIT, OUTPUTS, SETTLEMENT_INPUTS
from mce_pipeline.errors import AuditError
from mce_pipeline.report.price_plot import price_plot


@dg.asset(kinds={"polars"}, **of_stage(OUTPUTS))
def additional_outputs(day_run: Run) -> Result:
    """The result tables, rounded once: schedules, prices, LCP and the additional outputs (D.23 to D.25)."""
    with day_run.step():
        steps.run_stage(day_run, OUTPUTS)
    tables = day_run.draft[OUTPUTS.name]
    plot = dg.MetadataValue.md(price_plot(tables["periods"]))
    return materialized(day_run, OUTPUTS, prices=plot, **key_figures(tables["periods"], tables["findings"]))


@dg.asset(kinds={"polars"}, **of_stage(SETTLEMENT_INPUTS))
def settlement_inputs(day_run: Run) -> Result:
    """The MWh scheduled and the price that applies, for each facility, product and period."""
    with day_run.step():
        steps.run_stage(day_run, SETTLEMENT_INPUTS)
    return materialized(day_run, SETTLEMENT_INPUTS)


def audit_check(days: dg.DailyPartitionsDefinition, label: str) -> dg.AssetChecksDefinition:
    about = "Checks the day against D.15 to D.25, with code that shares nothing with the engine."
    key = key_in(label, "settlement_inputs")
    spec = daily_check("audit", asset=key, description=about, blocking=True, partitions_def=days)

    @dg.multi_asset_check(specs=[spec])
    def audit(day_run: Run) -> dg.AssetCheckResult:
        with day_run.step():
            steps.run_stage(day_run, AUDIT)
        verdict = Verdict.from_tables(day_run.draft[AUDIT.name])
        shown: dict[str, Any] = {"checks": verdict.clauses.height, "notes": " ".join(verdict.notes) or "none"}
        if not verdict.passed:
            day_run.fail(AuditError(verdict.summary()))
            shown["breaches"] = as_table(verdict.breached)
        return dg.AssetCheckResult(passed=verdict.passed, metadata=shown)

    return audit
