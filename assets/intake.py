"""Submissions, staging and validation: from the market's files to the inputs in force."""

from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

import dagster as dg
import polars as pl

from mce_pipeline.assets import backfills
from mce_pipeline.assets.metadata import (
    Result,
    findings_table,
    key_in,
    materialized,
    of_stage,
    page_link,
    record_revision,
)
from mce_pipeline.assets.shown_run import Run, require_ok
from mce_pipeline.assets.tags import BACKFILL_TAG, HANDED_OUT_TAG, IN_ORDER_TAG, OF_BACKFILL_TAG
from mce_pipeline.assets.workarounds import daily_check
from mce_pipeline.day.running import steps
from mce_pipeline.day.running.batch import Batch, clear_earlier_days
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.stages import INPUTS, RAW, STAGED
from mce_pipeline.intake.files.folder import CHECKED
from mce_pipeline.market.calendar import ONE_DAY, days_between
from mce_pipeline.market.tables import TABLES

if TYPE_CHECKING:
    from mce_pipeline.intake.validation import Check

_FROM_TAG = "mce/batch_from"
_BEGAN_TAG = "mce/batch_began"
# The tables of each asset check. Submissions fail most often, so each of their tables has a check to itself.
_CHECKS = {
    **{name: [name] for name in CHECKED if name not in TABLES or TABLES[name].kind == "submission"},
    "standing_tables": [table.name for table in TABLES.values() if table.kind == "standing"],
    "period_tables": [table.name for table in TABLES.values() if table.kind == "period"],
}
_FILE_COLUMNS = dg.TableSchema(
    [
        dg.TableColumn("file", "String", "Its name in the market folder"),
        dg.TableColumn("sha256", "String", "The hash of its content"),
        dg.TableColumn("bytes", "Int64", "Its size"),
    ]
)

market_files = dg.AssetSpec(
    "market_files",
    description="The market folder: the day's files, the standing data in force and the price history.",
    group_name="intake",
    kinds={"csv", "excel", "parquet"},
)


@dg.asset(kinds={"file"}, output_required=False, **of_stage(RAW))
def raw_submissions(context: dg.AssetExecutionContext, day_run: Run) -> Iterator[Result]:
    """Copies of every file that governs the day, with their hashes. Later stages read only these copies."""
    if context.asset_key != key_in(day_run.label, "raw_submissions"):
        _hand_to_its_label(context, day_run)
        return
    with day_run.step():
        _clear_days_before(context, day_run)
        files = steps.collect(day_run)
    listed = [dg.TableRecord(row) for row in files.head(100).iter_rows(named=True)]
    shown = {"dagster/row_count": files.height, "dagster/column_schema": _FILE_COLUMNS}
    yield materialized(day_run, RAW, files=dg.MetadataValue.table(listed) if listed else "none", **shown)


@dg.asset(kinds={"duckdb", "sql"}, **of_stage(STAGED))
def staged_tables(day_run: Run) -> Result:
    """The files in a DuckDB database of the run's own. Each row keeps its file, sheet and row number."""
    with day_run.step():
        rows = steps.stage_files(day_run)
    return materialized(day_run, STAGED, rows=rows, **{"dagster/row_count": sum(rows.values())})


def validation(days: dg.DailyPartitionsDefinition) -> dg.AssetsDefinition:
    """Defines validated_inputs for these days, since a check cannot be given its partitions afterwards."""
    key = "validated_inputs"
    about = "Checks {} for rejections and errors."
    checks = [
        daily_check(name, asset=key, description=about.format(", ".join(tables)), partitions_def=days)
        for name, tables in _CHECKS.items()
    ]

    @dg.asset(
        kinds={"greatexpectations", "duckdb"},
        check_specs=checks,
        partitions_def=days,
        **of_stage(INPUTS),
    )
    def validated_inputs(day_run: Run) -> Iterator[Result | dg.AssetCheckResult]:
        """The tables and submissions in force, checked by Great Expectations.

        A rejected submission falls back to an earlier one. Any other fault blocks the day.
        """
        with day_run.step():
            found = steps.validate(day_run)
            page = day_run.store.data_docs_folder(day_run.day, day_run.label) / "index.html"
            docs = {"data_docs": page_link(day_run.store, page)} if page.exists() else {}
            if not found.blocked:
                yield materialized(day_run, INPUTS, findings=findings_table(found.findings), **docs)
            for name, tables in _CHECKS.items():
                yield _check_result(name, [found.checks[table] for table in tables], docs)
            steps.require_valid(day_run, found)

    return validated_inputs


def _check_result(
    name: str, checks: list["Check"], docs: Mapping[str, dg.UrlMetadataValue]
) -> dg.AssetCheckResult:
    findings = pl.concat(check.findings for check in checks)
    blocking = any(check.blocking for check in checks)
    metadata: dict[str, Any] = {
        "rows": sum(check.rows for check in checks),
        "expectations": sum(check.expectations for check in checks),
    }
    if findings.height:
        metadata |= {"findings": findings_table(findings), **docs}
    return dg.AssetCheckResult(
        passed=all(check.passed for check in checks),
        check_name=name,
        severity=dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )


def batch_tags(day: date, days: Collection[date]) -> dict[str, str]:
    """Returns the tags for one of the days that a schedule asks for at once."""
    first = day
    while first - ONE_DAY in days:
        first -= ONE_DAY
    return {_FROM_TAG: str(first), _BEGAN_TAG: datetime.now(UTC).isoformat()} if first < day else {}


def _clear_days_before(context: dg.AssetExecutionContext, run: DayRun) -> None:
    """Clears a chained day's earlier days, since Dagster starts the runs of a batch in no fixed order."""
    if not run.options.chain:
        return
    batch = _batch_of(context, run.day)
    if batch is not None:
        for revision in clear_earlier_days(run, batch):
            record_revision(context.instance, revision)


def _batch_of(context: dg.AssetExecutionContext, day: date) -> Batch | None:
    tags = context.run.tags
    if _FROM_TAG in tags:
        days = days_between(date.fromisoformat(tags[_FROM_TAG]), day)
        return Batch(set(days), datetime.fromisoformat(tags[_BEGAN_TAG]))
    backfill_id = tags.get(OF_BACKFILL_TAG if HANDED_OUT_TAG in tags else BACKFILL_TAG)
    if not backfill_id or IN_ORDER_TAG in tags:
        return None
    return backfills.batch_of(context.instance, backfill_id)


def _hand_to_its_label(context: dg.AssetExecutionContext, run: DayRun) -> None:
    """Does the executor's job for a caller of `execute_in_process`, which uses no executor of ours."""
    from mce_pipeline.assets.handing_out import hand_out  # which builds its job from this module

    (outcome,) = hand_out(context.instance, context.run, run.settings, context.log, jobs=1)
    require_ok(outcome)
