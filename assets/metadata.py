"""What the UI shows of a stage: row counts, its columns, and where they come from."""

from collections.abc import Callable, Mapping
from typing import Any

import dagster as dg
import polars as pl

from mce_pipeline.assets.column_lineage import COLUMN_LINEAGE
from mce_pipeline.assets.stages import STAGES, Stage
from mce_pipeline.market.inputs import Tables

_FINDINGS_SHOWN = 200


def describe(stage: Stage, tables: Tables, key: Callable[[str], dg.AssetKey]) -> dict[str, Any]:
    """An asset holds several tables, so its columns are named `table.column`."""
    if not tables:
        return {}
    columns = {f"{name}.{column}": kind for name, t in tables.items() for column, kind in t.schema.items()}
    lineage = {
        column: [dg.TableColumnDep(key(STAGES[source].asset), name) for source, name in sources]
        for column, sources in COLUMN_LINEAGE[stage.name].items()
    }
    return {
        "dagster/row_count": sum(frame.height for frame in tables.values()),
        "rows": {name: frame.height for name, frame in tables.items()},
        "dagster/column_schema": schema_of(columns),
        "dagster/column_lineage": dg.TableColumnLineage(lineage),
    }


def schema_of(columns: Mapping[str, pl.DataType]) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(name, str(kind.base_type())) for name, kind in columns.items()])


def findings_table(findings: pl.DataFrame) -> dg.TableMetadataValue:
    """A table and not Markdown, so that what participants typed stays text."""
    shown = findings.head(_FINDINGS_SHOWN).cast(pl.String).fill_null("")
    schema = dg.TableSchema([dg.TableColumn(name) for name in shown.columns])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in shown.iter_rows(named=True)], schema)
