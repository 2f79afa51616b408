"""The assets from the market's files to the inputs in force."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import dagster as dg
import polars as pl

from mce_pipeline.assets.day_run import BlockedError, DayRun, MissingDayError
from mce_pipeline.assets.graph import DATA_VERSION_TAG, Event, Graph, step
from mce_pipeline.assets.market_files import digest_of, is_days_own, market_hashes
from mce_pipeline.assets.metadata import findings_table, schema_of
from mce_pipeline.assets.progress import Progress
from mce_pipeline.assets.stages import INPUTS, RAW, STAGED
from mce_pipeline.intake.folder import CHECKED, collect
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.intake.scenario.file import read_scenario
from mce_pipeline.intake.scenario.overlay import laid_over
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.tables import TABLES
from mce_pipeline.store.files import sha256_of

if TYPE_CHECKING:
    from mce_pipeline.intake.validation import Check

MARKET_FILES = "market_files"
AWAITS_INPUT_TAG = "mce/awaits_input"

# The tables of each asset check. Submissions fail most often, so each of their tables has a check to itself.
_CHECKS = {
    **{name: [name] for name in CHECKED if name not in TABLES or TABLES[name].kind == "submission"},
    **{
        f"{kind}_tables": [t.name for t in TABLES.values() if t.kind == kind]
        for kind in ("standing", "period")
    },
}


def intake_assets(graph: Graph) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    market_files = dg.AssetSpec(
        graph.key(MARKET_FILES),
        description="The market folder: the day's files, the standing data in force and the price history.",
        group_name="intake",
        kinds={"csv", "excel", "parquet"},
        partitions_def=graph.partitions,
    )
    checks = [
        graph.check(name, INPUTS.asset, f"Nothing is rejected or at fault in: {', '.join(tables)}.")
        for name, tables in _CHECKS.items()
    ]
    return [
        market_files,
        step(partial(_collect, graph), [graph.spec(RAW, "file", also=[MARKET_FILES])]),
        step(partial(_stage, graph), [graph.spec(STAGED, "duckdb", "sql")]),
        step(partial(_validate, graph), [graph.spec(INPUTS, "greatexpectations", "duckdb")], checks),
    ]


def files_observed(
    graph: Graph, day: date, files: Mapping[str, str], changed: Sequence[str] = ()
) -> dg.AssetObservation:
    """Dagster calls a day stale when its files' data version is no longer the one observed before its run."""
    return dg.AssetObservation(
        graph.key(MARKET_FILES),
        partition=day.isoformat(),
        metadata={"changed_since_publication": dg.MetadataValue.json(list(changed[:100]))} if changed else {},
        tags={DATA_VERSION_TAG: digest_of(files)},
    )


def _collect(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    run.draft.start_afresh()
    run.progress(Progress(run.day, "reading and checking the files"))
    run.files = market_hashes(run.settings.market, run.day)
    files = collect(run.settings.market, run.day, run.draft.folder.raw)
    hashes = dict(files.select("file", "sha256").sort("file").iter_rows())
    # Standing data may be enough to clear a day, but the schedule must not settle one on that alone.
    if AWAITS_INPUT_TAG in context.run.tags:
        _require_arrival(run, hashes)
    if run.settings.scenario is not None:
        kept = shutil.copyfile(run.settings.scenario, run.draft.folder.raw / SCENARIO_FILE)
        hashes[SCENARIO_FILE] = sha256_of(kept)
    RAW.save(run.draft, {}, given=hashes, facts={"files": hashes})
    listed = [dg.TableRecord(row) for row in files.head(100).iter_rows(named=True)]
    shown = {"dagster/row_count": files.height, "dagster/column_schema": schema_of(files.schema)}
    yield graph.materialized(RAW, run, files=dg.MetadataValue.table(listed) if listed else "none", **shown)


def _stage(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    rows = _stage_database(run)
    STAGED.save(run.draft, {}, facts={"rows": rows})
    yield graph.materialized(STAGED, run, rows=rows, **{"dagster/row_count": sum(rows.values())})


def _validate(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    from mce_pipeline.intake.validation import validate  # seconds to import, which the UI need not pay

    run.draft.lineage([RAW.name, STAGED.name])
    if not _database(run).exists():
        _stage_database(run)  # a revision keeps the raw files, not the database
    data_docs = run.store.data_docs_folder(run.day, run.label)
    shutil.rmtree(data_docs, ignore_errors=True)
    validation = validate(_database(run), run.day, data_docs if run.settings.recorded else None)
    docs = {"data_docs": dg.MetadataValue.path(data_docs / "index.html")} if data_docs.exists() else {}
    if validation.inputs is not None:
        INPUTS.save(run.draft, _with_scenario(run, validation.inputs).to_tables())
        yield graph.materialized(INPUTS, run, findings=findings_table(validation.findings), **docs)
    for name, tables in _CHECKS.items():
        yield _check_result(graph, name, [validation.checks[table] for table in tables])
    if validation.inputs is None:
        _require_arrival(run, run.draft.record(RAW.name).facts["files"])
        raise BlockedError(validation.summary(), validation.findings)


def _with_scenario(run: DayRun, inputs: DayInputs) -> DayInputs:
    if run.settings.scenario is None:
        return inputs
    kept = run.draft.locate(RAW.name)[0].raw / SCENARIO_FILE
    return laid_over(inputs, read_scenario(kept, name=str(run.settings.scenario)))


def _check_result(graph: Graph, name: str, checks: list["Check"]) -> dg.AssetCheckResult:
    findings = pl.concat(check.findings for check in checks)
    blocking = any(check.blocking for check in checks)
    return dg.AssetCheckResult(
        passed=all(check.passed for check in checks),
        asset_key=graph.key(INPUTS.asset),
        check_name=name,
        severity=dg.AssetCheckSeverity.ERROR if blocking else dg.AssetCheckSeverity.WARN,
        metadata={
            "rows": sum(check.rows for check in checks),
            "expectations": sum(check.expectations for check in checks),
            **({"findings": findings_table(findings)} if findings.height else {}),
        },
    )


def _require_arrival(run: DayRun, files: dict[str, str]) -> None:
    if not any(map(is_days_own, files)):
        folder = run.settings.market / "days" / run.day.isoformat()
        raise MissingDayError(f"The input for {run.day} has not arrived: there are no files in {folder}.")


def _database(run: DayRun) -> Path:
    return run.work / "staged" / f"{run.draft.version(RAW.name)}.duckdb"


def _stage_database(run: DayRun) -> dict[str, int]:
    from mce_pipeline.intake.staging import stage

    database = _database(run)
    shutil.rmtree(database.parent, ignore_errors=True)
    database.parent.mkdir(parents=True)
    partial_database = database.with_name("partial.duckdb")
    rows = stage(run.draft.locate(RAW.name)[0].raw, run.day, partial_database)
    partial_database.replace(database)
    return rows
