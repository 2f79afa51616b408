"""Marks rows that were read, but must not be used."""

import polars as pl

from mce_pipeline.intake.reading.table import FAULT_COLUMNS

FAULTY = pl.col("fault").is_not_null()


def with_fault(
    rows: pl.DataFrame, rule: str, column: str, message: pl.Expr, *, apart: bool = False
) -> pl.DataFrame:
    """Refuses the rows for which there is a `message`. With `apart`, they spoil no other file's."""
    values = (pl.lit(rule), pl.lit(column), pl.col(f"{column}_text"), message)
    changes = dict(zip(FAULT_COLUMNS, values, strict=True))
    if apart:
        changes["apart"] = pl.col("file")
    return rows.with_columns(
        pl.when(message.is_not_null()).then(value).otherwise(name).alias(name)
        for name, value in changes.items()
    )
