"""Clean inputs made in memory, for tests that are not about intake."""

import io
import textwrap
import tomllib
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.market.findings import findings_frame
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES

DAY = date(2026, 1, 5)
CASES = Path(__file__).parent / "cases"
STORAGE_CASES = CASES.with_name("storage_cases")
HISTORY_SCHEMA = {
    "trading_date": pl.Date,
    "period": pl.Int64,
    "rusep": pl.Float64,
    "threshold": pl.Float64,
    "price_cap_active": pl.Boolean,
}


def day_inputs(parameters=None, trading_date=DAY, **given):
    """Each table is CSV text, a list of dicts or a frame. Nothing is validated."""
    tables = {name: _typed(table, given.pop(name, [])) for name, table in TABLES.items()}
    assert not given, f"no such tables: {list(given)}"
    named = tables["demand"]["period"]
    periods = range(1, 49) if named.has_nulls() else named.unique().sort()
    periods = pl.DataFrame({"period": periods}, schema={"period": pl.Int64})
    for name, table in TABLES.items():
        if table.kind != "standing":
            tables[name] = _by_period(tables[name], list(table.key), periods)
    tables["periods"] = periods.with_columns(rejected_submissions=pl.lit(0, pl.Int64))
    tables["findings"] = findings_frame([])
    tables["history"] = pl.DataFrame(schema=HISTORY_SCHEMA)
    return DayInputs(trading_date, Parameters().overridden(parameters or {}), tables)


def folder_inputs(market):
    """A market folder of clean CSV files, with one standing folder, one day and no variations."""
    texts = {path.stem: path.read_text() for path in sorted(market.glob("*/*/*.csv"))}
    parameters = "".join(path.read_text() for path in market.glob("*/*/parameters.toml"))
    return day_inputs(tomllib.loads(parameters), **texts)


def _typed(table, rows):
    if isinstance(rows, str):
        rows = pl.read_csv(io.StringIO(textwrap.dedent(rows).strip()), infer_schema=False)
    frame = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, infer_schema_length=None)
    schema = table.in_force_schema
    assert set(frame.columns) <= set(schema), f"{table.name} has no {set(frame.columns) - set(schema)}"
    if frame.is_empty():
        return pl.DataFrame(schema=schema)
    frame = frame.with_columns(file=pl.lit(f"{table.name}.csv"), row=pl.int_range(2, pl.len() + 2))
    frame = frame.with_columns(pl.lit(None).alias(name) for name in schema if name not in frame.columns)
    flags = [name for name in schema if schema[name] == pl.Boolean and frame.schema[name] == pl.String]
    frame = frame.with_columns(pl.col(flags) == "true").select(schema.names()).cast(dict(schema))
    return frame.with_columns(
        pl.col(c.name).fill_null(c.default) for c in table.columns if c.default is not None
    )


def _by_period(frame, key, periods):
    named = frame.join(periods, on="period", how="semi")
    every = frame.filter(pl.col("period").is_null()).drop("period").join(periods, how="cross")
    every = every.join(named, on=[*key, "period"], how="anti", nulls_equal=True)
    return pl.concat([named, every.select(frame.columns)])
