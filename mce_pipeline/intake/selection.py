"""Runs the SQL that picks, from what was staged and not rejected, the rows in force in each period."""

from collections import defaultdict
from datetime import date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from mce_pipeline.intake.checks.findings import Fallbacks
from mce_pipeline.intake.checks.rules import Verdict
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.intake.staging import fetch
from mce_pipeline.market.columns import Table
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.tables import TABLES
from mce_pipeline.sql import read_sql

NOTHING = "nothing, since no other submission is in force"


def timed_coverage(connection: DuckDBPyConnection, day: date, every_period: bool) -> pl.DataFrame:
    """Works out the periods that each submission covers. Returns those that say when they were sent."""
    connection.execute(read_sql("select_periods"), {"day": day, "every_period": every_period})
    connection.execute(read_sql("select_coverage"))
    return fetch(connection, "FROM coverage WHERE submitted_at IS NOT NULL")


def select(
    connection: DuckDBPyConnection, staged: Staged, verdicts: list[Verdict]
) -> tuple[Tables, pl.DataFrame]:
    """The tables in force, and the submissions in force that say when they were sent."""
    rejections = [pl.DataFrame(schema={"submission": pl.Int64, "period": pl.Int64})]
    rows = [pl.DataFrame(schema={"position": pl.UInt32, "table_name": pl.String})]
    for verdict in verdicts:
        if verdict.failed and verdict.severity == "rejected":
            failed = verdict.suite.rows[verdict.failed]
            if verdict.suite.of_submissions:
                period = pl.col("period") if verdict.suite.by_period else pl.lit(None, pl.Int64)
                rejections.append(failed.select("submission", period=period))
            else:
                rows.append(failed.select("position", table_name=pl.lit(verdict.suite.table)))
    connection.register("rejections", pl.concat(rejections).unique().to_arrow())
    connection.register("rejected_rows", pl.concat(rows).to_arrow())
    connection.execute(read_sql("select_submissions"))
    tables = {name: _in_force(connection, table, staged[name]) for name, table in TABLES.items()}
    tables["periods"] = fetch(connection, read_sql("select_rejection_counts"))
    return tidied(tables), fetch(connection, "FROM in_force WHERE submitted_at IS NOT NULL")


def tidied(in_force: Tables) -> Tables:
    """Gives a lone node all the load, and lists each outage once. Takes any of the tables."""
    tables = dict(in_force)
    if "nodes" in tables and tables["nodes"].height == 1:
        tables["nodes"] = tables["nodes"].with_columns(load_share=1.0)
    if "outages" in tables:
        tables["outages"] = tables["outages"].unique(["element", "period"], keep="first", maintain_order=True)
    return tables


def _in_force(connection: DuckDBPyConnection, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    schema = table.in_force_schema
    if table.kind == "standing" or rows.is_empty():
        return rows.select(schema.names())
    per_offer = {column.name for column in table.columns if column.per_offer}
    columns = ", ".join(
        f"max({name}) OVER offer AS {name}" if name in per_offer else f'"{name}"' for name in schema
    )
    file = "select_offer_rows" if table.kind == "submission" else "select_period_rows"
    return fetch(connection, read_sql(file, table=table.name, columns=columns, key=", ".join(table.key)))


def fallbacks(connection: DuckDBPyConnection) -> Fallbacks:
    """Says what is in force in place of each rejected submission, period by period."""
    found: dict[int, dict[int, str]] = defaultdict(dict)
    for submission, period, *used in connection.execute(read_sql("select_fallbacks")).fetchall():
        found[submission][period] = _describe_submission(*used)
    return found


def _describe_submission(
    standing: bool, sent: datetime | None, file: str | None, sheet: str | None, row: int
) -> str:
    if file is None:
        return NOTHING
    which = "the standing submission" if standing else "the day's submission"
    when = f" of {sent:%Y-%m-%d %H:%M}" if sent else ""
    place = f"{file}, sheet {sheet}" if sheet else file
    return f"{which}{when} ({place}, row {row})"
