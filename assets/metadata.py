"""What the UI shows of a stage: its version, row counts and columns, and where they come from."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, TypedDict

import dagster as dg
import polars as pl

from mce_pipeline.day.column_lineage import COLUMN_LINEAGE
from mce_pipeline.day.market_files import digest_of
from mce_pipeline.day.run import DayRun
from mce_pipeline.day.stages import Stage
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.solution import SOLUTION_SCHEMAS
from mce_pipeline.market.tables import TABLES
from mce_pipeline.store.labels import SETTLEMENT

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
    """A labelled run has keys of its own, so that it never shows a settlement partition as done."""
    return dg.AssetKey([asset] if label == SETTLEMENT else [label, asset])


class _Arguments(TypedDict):
    group_name: str
    code_version: str
    metadata: dict[str, Any]


def of_stage(stage: Stage) -> _Arguments:
    """The arguments of `@asset` that follow from its stage."""
    schema = _column_schema(_DECLARED[stage.name]) if stage.name in _DECLARED else {}
    return {"group_name": stage.package, "code_version": stage.code, "metadata": schema}


def daily_check(name: str, **spec: Any) -> dg.AssetCheckSpec:
    # Checks by partition are a preview, which is why Dagster's version is pinned. A user cannot act on that.
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return dg.AssetCheckSpec(name, **spec)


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
            metadata |= _column_schema({name: frame.schema for name, frame in tables.items()})
    return dg.MaterializeResult(data_version=dg.DataVersion(run.draft.version(stage.name)), metadata=metadata)


def files_observed(
    label: str, day: date, files: Mapping[str, str], changed: Sequence[str] = ()
) -> dg.AssetObservation:
    """Dagster calls a day stale when its files' data version is no longer the one observed before its run."""
    return dg.AssetObservation(
        key_in(label, "market_files"),
        partition=day.isoformat(),
        metadata={"changed_since_publication": dg.MetadataValue.json(list(changed[:100]))} if changed else {},
        tags={DATA_VERSION_TAG: digest_of(files)},
    )


def _column_schema(schemas: Mapping[str, pl.Schema]) -> dict[str, Any]:
    """An asset holds several tables, so its columns are named `table.column`."""
    columns = {
        f"{name}.{column}": kind for name, schema in schemas.items() for column, kind in schema.items()
    }
    return {"dagster/column_schema": schema_of(columns)}


def schema_of(columns: Mapping[str, pl.DataType]) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(name, str(kind.base_type())) for name, kind in columns.items()])


def findings_table(findings: pl.DataFrame) -> dg.TableMetadataValue:
    """A table and not Markdown, so that what participants typed stays text."""
    shown = findings.head(_FINDINGS_SHOWN).cast(pl.String).fill_null("")
    schema = dg.TableSchema([dg.TableColumn(name) for name in shown.columns])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in shown.iter_rows(named=True)], schema)
