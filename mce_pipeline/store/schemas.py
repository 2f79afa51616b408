"""Today's shapes of the stored tables. A revision of an earlier release is brought to them as it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import polars as pl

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
        """A column that the frame lacks takes its default, or else is null."""
        missing = [name for name in self.schema if name not in frame.columns]
        if len(missing) in (0, len(self.schema)):  # with none of its columns it is damaged, and not old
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
        tables = {
            n: Shape(t.in_force_schema, {c.name: c.default for c in t.columns}) for n, t in TABLES.items()
        }
        return {**tables, "findings": Shape(FINDING_SCHEMA)}
    return {}


def tables_of(stage: str) -> list[str]:
    """The declared tables of a stage. Two stages share the folder of results."""
    if stage in ("outputs", "settlement"):
        return [name for name in RESULTS if (name in _SETTLEMENT_TABLES) == (stage == "settlement")]
    return list(shapes_in(stage))
