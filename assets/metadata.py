"""What the UI shows of a stage: row counts, its columns, and where they come from."""

from collections.abc import Callable, Mapping
from typing import Any

import dagster as dg
import polars as pl

from mce_pipeline.assets.column_lineage import COLUMN_LINEAGE
from mce_pipeline.assets.stages import STAGES, Stage
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.solution import SOLUTION_SCHEMAS
from mce_pipeline.market.tables import TABLES

_FINDINGS_SHOWN = 200
_IN_FORCE = {name: table.in_force_schema for name, table in TABLES.items()}
_PUBLISHED = {name: table.schema for name, table in RESULTS.items()}
# These go on the asset's definition. On every materialisation they would take longer than the pricing does.
_DECLARED: dict[str, Mapping[str, pl.Schema]] = {
    **dict.fromkeys(("staged", "inputs"), _IN_FORCE),
    **dict.fromkeys(("initial", "corrected", "counterfactual"), SOLUTION_SCHEMAS),
    "outputs": {name: schema for name, schema in _PUBLISHED.items() if name != "settlement_inputs"},
}


def declared_schema(stage: Stage) -> dict[str, Any]:
    return _column_schema(_DECLARED[stage.name]) if stage.name in _DECLARED else {}


def describe(stage: Stage, tables: Tables, key: Callable[[str], dg.AssetKey]) -> dict[str, Any]:
    if not tables:
        return {}
    lineage = {
        column: [dg.TableColumnDep(key(STAGES[source].asset), name) for source, name in sources]
        for column, sources in COLUMN_LINEAGE[stage.name].items()
    }
    schemas = {name: frame.schema for name, frame in tables.items()}
    return {
        "dagster/row_count": sum(frame.height for frame in tables.values()),
        "rows": {name: frame.height for name, frame in tables.items()},
        "dagster/column_lineage": dg.TableColumnLineage(lineage),
        **({} if stage.name in _DECLARED else _column_schema(schemas)),
    }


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
