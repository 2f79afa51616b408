"""The terms in which a table is defined."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

ColumnType = Literal["name", "number", "integer", "flag", "time"]

POLARS_TYPES: dict[ColumnType, pl.DataType] = {
    "name": pl.String(),
    "number": pl.Float64(),
    "integer": pl.Int64(),
    "flag": pl.Boolean(),
    "time": pl.Datetime("us"),  # Singapore time, with no zone attached
}
SOURCE_SCHEMA = pl.Schema({"file": pl.String, "sheet": pl.String, "row": pl.Int64})


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    required: bool = False
    default: str | float | bool | None = None


@dataclass(frozen=True)
class Table:
    name: str
    kind: Literal["standing", "period", "submission"]
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def in_force_schema(self) -> pl.Schema:
        return pl.Schema({**{c.name: POLARS_TYPES[c.type] for c in self.columns}, **SOURCE_SCHEMA})
