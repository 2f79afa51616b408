"""What two revisions were given that differs: files, settings, and the rows in force."""

from collections.abc import Iterator, Mapping

import polars as pl

from mce_pipeline.intake.scenario.parameter_changes import dotted
from mce_pipeline.market.columns import Table
from mce_pipeline.market.demand import by_node
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.tables import TABLES
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.revision import Revision

# `column` is empty for a whole row that only one side has. `change` is for numbers.
_SCHEMA = pl.Schema(
    {
        "period": pl.Int64,
        "table": pl.String,
        "name": pl.String,
        "column": pl.String,
        "base": pl.String,
        "new": pl.String,
        "change": pl.Float64,
    }
)
_NOT_CLEARED_ON = ("submitted_at", "weekday")
_DECIMALS = 9


def input_differences(base: ClearedDay, new: ClearedDay) -> pl.DataFrame:
    base_inputs = base.inputs()
    new_inputs = new.inputs()
    before = _settings(base, base_inputs)
    after = _settings(new, new_inputs)
    parts = [_of_settings(name, before[name], after[name]) for name in before if name in after]
    old, now = _alike(base_inputs.tables, new_inputs.tables)
    for name, table in TABLES.items():
        if not old[name].equals(now[name]):
            parts += _of_table(table, old[name], now[name])
    found = pl.concat([pl.DataFrame(schema=_SCHEMA), *parts], how="diagonal_relaxed")
    return found.select(pl.lit(new.day).alias("trading_date"), *_SCHEMA)


def _settings(side: ClearedDay, inputs: DayInputs) -> dict[str, dict[str, str]]:
    settings = {
        "parameters": {".".join(key): str(value) for key, value in dotted(inputs.parameters.model_dump())},
        "options": {name: str(value) for name, value in vars(side.options).items()},
    }
    if not isinstance(side, Revision):
        return settings
    files = {file: sha256[:12] for file, sha256 in side.manifest.raw_files.items()}
    return {"files": files, **settings, "versions": side.manifest.versions}


def _of_settings(table: str, base: Mapping[str, str], new: Mapping[str, str]) -> pl.DataFrame:
    rows = [
        {"table": table, "name": name, "base": base.get(name), "new": new.get(name)}
        for name in sorted({*base, *new})
        if base.get(name) != new.get(name)
    ]
    return pl.DataFrame(rows, schema=_SCHEMA)


def earlier_day_differences(base: ClearedDay, new: ClearedDay) -> pl.DataFrame:
    """Returns the earlier days whose prices differ, if that moved the price cap.

    The price cap is the one way in which another day's prices are an input.
    """
    if _cap_by_period(base).equals(_cap_by_period(new)):
        return pl.DataFrame(schema=_SCHEMA)
    return _of_settings("earlier_days", _earlier_means(base), _earlier_means(new))


def _cap_by_period(side: ClearedDay) -> pl.DataFrame:
    return side.result("periods").select("period", "moving_average_price", "price_cap_active")


def _earlier_means(side: ClearedDay) -> dict[str, str]:
    days = side.table("cap", "earlier").group_by("trading_date").agg(pl.mean("rusep"))
    return {f"mean RUSEP of {day}": f"{mean:.4f}" for day, mean in days.iter_rows()}


def _alike(base: Tables, new: Tables) -> tuple[Tables, Tables]:
    """Spells out both sides' demand by node, where one does and the other gives it system-wide."""
    if set(base["demand"]["node"]) == set(new["demand"]["node"]):
        return base, new
    return base | {"demand": by_node(base)}, new | {"demand": by_node(new)}


def _of_table(table: Table, base: pl.DataFrame, new: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yields the rows of an input table that only one side has, and then the values that differ."""
    names = [*table.key, *table.terms]
    if table.kind == "submission":
        names.append("block")
    period = [] if table.kind == "standing" else ["period"]
    key = [*names, *period]
    values = [column for column in table.columns if column.name not in (*key, *_NOT_CLEARED_ON)]
    rounded = pl.col(pl.Float64).round(_DECIMALS)
    base = base.with_columns(rounded)
    new = new.with_columns(rounded)
    place = [pl.lit(table.name).alias("table"), _row_name(names).alias("name"), *map(pl.col, period)]
    content = [f"{column.name} " + _as_text(column.name, column.type) for column in values]
    whole_row = pl.concat_str(content, separator=", ", ignore_nulls=True) if values else pl.lit("")
    only_in_base = base.join(new, on=key, how="anti", nulls_equal=True)
    yield only_in_base.select(*place, base=whole_row)
    only_in_new = new.join(base, on=key, how="anti", nulls_equal=True)
    yield only_in_new.select(*place, new=whole_row)
    both = base.join(new, on=key, nulls_equal=True, suffix="_new")
    for column in values:
        old = column.name
        now = f"{column.name}_new"
        yield both.filter(pl.col(old).ne_missing(pl.col(now))).select(
            *place,
            column=pl.lit(old),
            base=_as_text(old, column.type),
            new=_as_text(now, column.type),
            change=(pl.col(now) - pl.col(old)).round(_DECIMALS) if column.type == "number" else None,
        )


def _row_name(columns: list[str]) -> pl.Expr:
    parts = [pl.format("block {}", name) if name == "block" else pl.col(name) for name in columns]
    return pl.concat_str(parts, separator=" ", ignore_nulls=True).replace("", "system-wide")


def _as_text(column: str, kind: str) -> pl.Expr:
    text = pl.col(column).cast(pl.String)
    return text.str.strip_suffix(".0") if kind == "number" else text
