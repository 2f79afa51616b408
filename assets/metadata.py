"""What the UI shows of a stage: its version, row counts and columns, and where they come from."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypedDict

import dagster as dg
import polars as pl

from mce_pipeline.day.inputs.market_files import digest_of
from mce_pipeline.day.lineage.column_descriptions import describe_column
from mce_pipeline.day.lineage.column_lineage import COLUMN_LINEAGE
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.stages import FROM_THE_CAP, STAGES, Stage
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.solution import SOLUTION_SCHEMAS
from mce_pipeline.market.tables import TABLES
from mce_pipeline.report.price_plot import price_plot
from mce_pipeline.store.catalog import PAGES_URL, Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision

Result = dg.MaterializeResult[None]
DATA_VERSION_TAG = "dagster/data_version"
ASSET_OF = {
    "raw": "raw_submissions",
    "staged": "staged_tables",
    "inputs": "validated_inputs",
    "initial": "initial_solutions",
    "corrected": "loss_corrected_solutions",
    "counterfactual": "counterfactual_solutions",
    "reference": "reference_prices",
    "cusep": "counterfactual_cusep",
    "cap": "price_cap",
    "clamped": "clamped_prices",
    "outputs": "additional_outputs",
    "settlement": "settlement_inputs",
}
ALL_ASSETS = frozenset({*ASSET_OF.values(), "published_revision", "daily_report", "delivery"})
_FINDINGS_SHOWN = 200
_IN_FORCE = {name: table.in_force_schema for name, table in TABLES.items()}
_PUBLISHED = {name: table.schema for name, table in RESULTS.items()}
# These go on the asset's definition. On every materialisation they would take longer than the pricing does.
_DECLARED: dict[str, Mapping[str, pl.Schema]] = {
    **dict.fromkeys(("staged", "inputs"), _IN_FORCE),
    **dict.fromkeys(("initial", "corrected", "counterfactual"), SOLUTION_SCHEMAS),
    "outputs": {name: schema for name, schema in _PUBLISHED.items() if name != "settlement_inputs"},
}


def key_in(label: str, asset: str) -> dg.AssetKey:
    """Returns an asset's key. A label has keys of its own, so it never shows a settlement day as done."""
    return dg.AssetKey([asset] if label == SETTLEMENT else [label, asset])


class _Arguments(TypedDict):
    deps: list[str]
    group_name: str
    code_version: str
    metadata: dict[str, Any]


def of_stage(stage: Stage) -> _Arguments:
    """Returns the arguments of `@asset` that follow from its stage."""
    return {
        "deps": [ASSET_OF[name] for name in stage.needs] or ["market_files"],
        "group_name": stage.package,
        "code_version": stage.code,
        "metadata": _column_schema(stage, _DECLARED[stage.name]) if stage.name in _DECLARED else {},
    }


def materialized(run: DayRun, stage: Stage, **metadata: Any) -> Result:
    if tables := run.draft[stage.name]:
        lineage = {
            column: [dg.TableColumnDep(key_in(run.label, ASSET_OF[source]), name) for source, name in sources]
            for column, sources in COLUMN_LINEAGE[stage.name].items()
        }
        metadata |= {
            "dagster/row_count": sum(frame.height for frame in tables.values()),
            "rows": {name: frame.height for name, frame in tables.items()},
            "dagster/column_lineage": dg.TableColumnLineage(lineage),
        }
        if stage.name not in _DECLARED:
            metadata |= _column_schema(stage, {name: frame.schema for name, frame in tables.items()})
    return dg.MaterializeResult(data_version=dg.DataVersion(run.draft.version(stage.name)), metadata=metadata)


def files_observed(
    label: str, day: date, files: Mapping[str, str], changed: Sequence[str] = ()
) -> dg.AssetObservation:
    """Notes a day's files. Dagster calls the day stale once they differ from those its run began with."""
    return dg.AssetObservation(
        key_in(label, "market_files"),
        partition=day.isoformat(),
        metadata={"changed_since_publication": dg.MetadataValue.json(list(changed[:100]))} if changed else {},
        tags={DATA_VERSION_TAG: digest_of(files)},
    )


def record_revision(instance: dg.DagsterInstance, revision: Revision) -> None:
    """Shows a revision that no run of its assets made: re-priced, labelled in the UI, or from Python."""
    repriced = revision.manifest.reason == "repriced"
    made = FROM_THE_CAP if repriced else STAGES.values()
    stages = [stage.name for stage in made if stage.name in ASSET_OF]
    versions = {ASSET_OF[stage]: revision.version(stage) for stage in stages}
    versions |= dict.fromkeys(("published_revision", "daily_report"), revision_version(revision))
    store = revision.store
    report = page_link(store, store.report_path(revision.day, revision.label))
    own = {"published_revision": describe_revision(revision), "daily_report": {"open": report}}
    for asset, version in versions.items():
        event = dg.AssetMaterialization(
            key_in(revision.label, asset),
            description="Re-priced, because an earlier day changed the price cap." if repriced else None,
            partition=revision.day.isoformat(),
            metadata={"revision": revision.number, **own.get(asset, {})},
            tags={DATA_VERSION_TAG: version},
        )
        instance.report_runless_asset_event(event)


def revision_version(revision: Revision) -> str:
    return f"{revision.number}-{revision.version('settlement')}"


def describe_revision(revision: Revision) -> dict[str, Any]:
    periods = revision.result("periods")
    return {
        "dagster/row_count": periods.height,
        **key_figures(periods, revision.result("findings")),
        "label": revision.label,
        "revision": revision.number,
        "path": dg.MetadataValue.path(revision.path),
        "prices": dg.MetadataValue.md(price_plot(periods)),
        "versions": revision.manifest.versions,
    }


def key_figures(periods: pl.DataFrame, findings: pl.DataFrame) -> dict[str, float]:
    """Returns the numbers that the Plots tab charts across days."""
    figures = periods.select(
        mean_usep=pl.mean("usep"),
        highest_usep=pl.max("usep"),
        losses_mwh=pl.sum("total_loss_mw") / 2,
        shortfall_mwh=pl.sum("energy_deficit_mw") / 2,
    )
    known = {name: round(value, 3) for name, value in figures.row(0, named=True).items() if value is not None}
    return known | {"rejections": findings.filter(severity="rejected").height}


def page_link(store: Store, page: Path) -> dg.UrlMetadataValue:
    return dg.MetadataValue.url(PAGES_URL + page.relative_to(store.root).as_posix())


def _column_schema(stage: Stage, schemas: Mapping[str, pl.Schema]) -> dict[str, Any]:
    """Describes an asset's columns. It holds several tables, so they are named `table.column`."""
    columns = [
        dg.TableColumn(f"{table}.{name}", str(kind.base_type()), describe_column(stage.name, table, name))
        for table, schema in schemas.items()
        for name, kind in schema.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def as_table(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """Shows rows as a table and not as Markdown, so that what participants typed stays text."""
    shown = rows.head(_FINDINGS_SHOWN).cast(pl.String).fill_null("")
    schema = dg.TableSchema([dg.TableColumn(name) for name in shown.columns])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in shown.iter_rows(named=True)], schema)


def findings_table(findings: pl.DataFrame) -> dg.TableMetadataValue:
    """Shows each finding as one sentence, which wraps where a dozen columns would scroll."""
    shown = findings_in(findings.head(_FINDINGS_SHOWN))
    lines = []
    for finding in shown:
        heading = f"{finding.severity} {finding.facility}" if finding.facility else finding.severity
        lines.append(f"{heading}: {finding}")
    return as_table(pl.DataFrame({"finding": lines}, schema={"finding": pl.String}))
