"""The rows of submissions that say when they were sent, each with a digest by which to know it again."""

from datetime import date
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from mce_pipeline.intake.files.ownership import NOT_OWNER
from mce_pipeline.intake.staging import connect, fetch, stage
from mce_pipeline.market.tables import TABLES

# What makes a row the same row, wherever it is moved to.
_CONTENT = ("facility", "reserve_class", "period", "block", "price", "quantity_mw", "submitted_at")


def stamped_rows(staged: DuckDBPyConnection) -> pl.DataFrame:
    """Returns the table, file, sheet, row and content of each, whether or not it is in force."""
    queries = []
    for table in (table for table in TABLES.values() if table.kind == "submission"):
        content = ", ".join(f'"{name}"' for name in _CONTENT if name in table.in_force_schema)
        queries.append(
            f"""SELECT '{table.name}' AS "table", file, sheet, "row"::BIGINT AS "row",
                md5(concat_ws('|', '{table.name}', {content})) AS content
            FROM {table.name} WHERE submitted_at IS NOT NULL AND fault IS DISTINCT FROM '{NOT_OWNER}'"""
        )
    return fetch(staged, " UNION ALL ".join(queries))


def stamped_rows_in(market: Path, day: date) -> pl.DataFrame:
    with connect() as connection:
        stage(market, day, connection)
        return stamped_rows(connection)
