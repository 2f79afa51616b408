"""Stages and selects a plain frame, without the text and the SQL that any other table goes through.

A plain frame has the table's own column names and types, and no timing. So there is nothing to parse, and no
two submissions compete but by naming a period. A test holds this to what the SQL gives.
"""

from functools import lru_cache

import numpy as np
import polars as pl

from mce_pipeline.intake.memory.frames import TIMING
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.grid import clean
from mce_pipeline.intake.reading.values.columns import parse_values
from mce_pipeline.intake.reading.values.numbers import LARGEST, NumberStyle
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.tables import TABLES


def is_plain(table: Table, frame: pl.DataFrame) -> bool:
    columns = {column.name: column for column in table.columns}
    needed = [column.name for column in table.columns if column.required]
    if not 0 < frame.height <= limits.MAX_ROWS:
        return False
    if not set(needed) <= set(frame.columns) <= set(columns):
        return False
    if any(frame[name].has_nulls() for name in needed):
        return False
    return all(_reads_as_itself(values, columns[values.name]) for values in frame.get_columns())


def _reads_as_itself(values: pl.Series, column: Column) -> bool:
    """Whether the reader, given these values as text, would return them unchanged."""
    if values.null_count() == len(values):
        return True
    if column.ranges:  # the reader looks into periods that are out of range
        return values.dtype.is_integer() and values.is_between(column.minimum, column.maximum).all()
    if column.type == "flag":
        return values.dtype == pl.Boolean
    if column.type == "name" and values.dtype == pl.String and column.name not in TIMING:
        doubtful = values.drop_nulls().unique()
    elif column.type == "number" and values.dtype == pl.Float64:
        numbers = values.drop_nulls()
        doubtful = numbers.filter(~(np.abs(numbers.to_numpy()) < LARGEST)).unique()
    elif column.type in ("number", "integer") and values.dtype.is_integer():
        doubtful = pl.Series([values.min(), values.max()], dtype=values.dtype)
    else:
        return False
    texts = doubtful.cast(pl.String).to_list()
    read = parse_values(texts, column, NumberStyle())
    if not all(_is_kept_as_written(text, column) for text in texts):
        return False
    return all(read[text] == value for text, value in zip(texts, doubtful.to_list(), strict=True))


def _is_kept_as_written(text: str, column: Column) -> bool:
    return bool(text) and clean(text) == text and text.lower() not in column.blanks


def staged_rows(table: Table, frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """Stages as stage_table.sql and select_submission_rows.sql do. A name in another case fails its rule."""
    rows = frame.with_row_index("position").select_seq(
        _staging(table.name, tuple(frame.columns), tuple(schema.items()))
    )
    return rows.sort("submission", "block", "position") if table.kind == "submission" else rows


@lru_cache(maxsize=64)
def _staging(name: str, given: tuple[str, ...], schema: tuple[tuple[str, pl.DataType], ...]) -> list[pl.Expr]:
    table = TABLES[name]
    position = pl.col("position").cast(pl.Int64)
    values = {"position": position, "id": position + 1, "row": position + 1}
    values |= {f"{column}{suffix}": pl.col(column) for column in given for suffix in ("", "_text")}
    # Apart from the numbers of any other table's submissions.
    first_number = (list(TABLES).index(name) + 1) * 2**32
    together = [column for column in (*table.key, "period") if column in given]
    values["submission"] = first_number + position.min().over(together or pl.lit(0))
    fixed: dict[str, object] = {"file": name, "standing": False, "age": 0, "superseded": False, "wide": False}
    fixed |= {column.name: column.default for column in table.columns}
    columns = []
    for column, kind in schema:
        default = pl.lit(fixed.get(column), kind)
        value = values[column].cast(kind) if column in values else default
        if fixed.get(column) is not None:
            value = value.fill_null(default)
        columns.append(value.alias(column))
    return columns


def rows_in_force(table: Table, rows: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Selects from rows that were not rejected, as select_offer_rows.sql and select_period_rows.sql do."""
    columns = table.in_force_schema.names()
    if table.kind == "standing":
        return rows.select(columns)
    rows = rows.select(columns)
    if per_offer := [c.name for c in table.columns if c.per_offer and _is_partly_given(rows[c.name])]:
        rows = rows.with_columns(pl.col(per_offer).max().over(*table.key, "period"))
    in_force = rows.filter(pl.col("period").is_in(periods["period"].implode()))
    if rows["period"].has_nulls():
        general = rows.filter(pl.col("period").is_null()).drop("period")
        general = general.join(periods.select("period"), how="cross")
        general = general.join(in_force, on=[*table.key, "period"], how="anti", nulls_equal=True)
        in_force = pl.concat([in_force, general.select(columns)])
    if table.kind == "submission":
        return in_force.sort("period", *table.key, "block")
    return in_force.sort("period", "row")


def _is_partly_given(values: pl.Series) -> bool:
    return 0 < values.null_count() < len(values)
