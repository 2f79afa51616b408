"""Today's shapes of the stored tables. A revision of an earlier release is brought to them as it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import polars as pl

from mce_pipeline.market.columns import Table
from mce_pipeline.market.findings import FINDING_SCHEMA
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.solution import SOLUTION_SCHEMAS
from mce_pipeline.market.tables import TABLES

RESULTS_FOLDER = "results"
_SETTLEMENT_TABLES = ("settlement_inputs",)


@dataclass(frozen=True)
class Shape:
    schema: pl.Schema
    defaults: Mapping[str, object] = field(default_factory=dict)

    def conformed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Adds the columns that the frame lacks. Each takes its default, or else is null."""
        missing = [name for name in self.schema if name not in frame.columns]
        is_damaged = len(missing) == len(self.schema)  # an old table has at least some of its columns
        if not missing or is_damaged:
            return frame
        added = (pl.lit(self.defaults.get(name), self.schema[name]).alias(name) for name in missing)
        return frame.with_columns(added).select(*self.schema, pl.exclude(self.schema.names()))

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)


@cache
def shapes_in(folder: str) -> dict[str, Shape]:
    """The declared tables of one of a revision's folders."""
    if folder == RESULTS_FOLDER:
        return {name: Shape(table.schema) for name, table in RESULTS.items()}
    if folder in ("initial", "corrected", "counterfactual"):
        return {name: Shape(schema) for name, schema in SOLUTION_SCHEMAS.items()}
    if folder == "inputs":
        tables = {name: _input_shape(table) for name, table in TABLES.items()}
        return {**tables, "findings": Shape(FINDING_SCHEMA)}
    return {}


def tables_of(stage: str) -> list[str]:
    """The declared tables of a stage. Two stages share the folder of results."""
    if stage == "settlement":
        return list(_SETTLEMENT_TABLES)
    if stage == "outputs":
        return [name for name in RESULTS if name not in _SETTLEMENT_TABLES]
    return list(shapes_in(stage))


def _input_shape(table: Table) -> Shape:
    defaults = {column.name: column.default for column in table.columns}
    return Shape(table.in_force_schema, defaults)
