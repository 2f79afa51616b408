"""Data frames in place of files. Their values go through text, to meet the rules for any other cell."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from mce_pipeline.errors import BlockedError, InputError
from mce_pipeline.intake.emc.history import HISTORY_SCHEMA
from mce_pipeline.intake.files.sources import Source, columns_read
from mce_pipeline.intake.parameters import overridden
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.staging import DayCells, read_sources, sifted
from mce_pipeline.intake.validation import Validation
from mce_pipeline.market.columns import SOURCE_SCHEMA
from mce_pipeline.market.findings import findings_frame
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES

# These choose among submissions, and have done their work once one is in force.
TIMING = ("submitted_at", "weekday")


def without_origin(in_force: pl.DataFrame) -> pl.DataFrame:
    """Rows in force as a table that could be submitted."""
    return in_force.drop(*SOURCE_SCHEMA, *TIMING, strict=False)


def with_frames(day: DayCells, trading_date: date, frames: Mapping[str, pl.DataFrame]) -> DayCells:
    """Replaces tables by frames, with no standing table behind them. A frame's `file` is its table's name."""
    if not frames:
        return day
    sources = [
        Source(name, name, name, standing=False, alone=False, content=_grid(frame), day=trading_date)
        for name, frame in frames.items()
        if frame.height or TABLES[name].required
    ]
    findings = [(name, finding) for name, finding in day.findings if name not in frames]
    vocabularies = {name: Vocabulary(columns_read(TABLES[name])) for name in frames}
    cells, read = read_sources(sources, vocabularies, findings)
    kept = day.sources.filter(~pl.col("table_name").is_in(list(frames)))
    return replace(
        day,
        cells=sifted(day.cells | cells, frames, findings),
        sources=pl.concat([kept, read]),
        findings=findings,
    )


def _grid(frame: pl.DataFrame) -> Grid:
    rows = zip(*map(_texts, frame.get_columns()), strict=True)
    return Grid([tuple(frame.columns), *rows], first_row=0)  # the first record is row 1


def _texts(column: pl.Series) -> list[str]:
    if column.dtype.is_numeric() or column.dtype in (pl.String, pl.Boolean):
        return column.cast(pl.String).fill_null("").to_list()
    return ["" if value is None else str(value) for value in column.to_list()]


def no_cells() -> DayCells:
    """A day with nothing in it yet."""
    vocabularies = {name: Vocabulary(columns_read(table)) for name, table in TABLES.items()}
    cells, sources = read_sources([], vocabularies, [])
    return DayCells(Parameters(), True, cells, sources, pl.DataFrame(schema=HISTORY_SCHEMA), [])


def with_parameters(day: DayCells, overrides: Mapping[str, Any] | None) -> DayCells:
    if overrides is None:
        return day
    if not isinstance(overrides, Mapping):
        raise InputError(f"parameters must be a mapping, not a {type(overrides).__name__}.")
    parameters, findings = overridden(day.parameters, _built_in(overrides))
    if findings:
        faults = findings_frame(findings)
        raise BlockedError(Validation(None, faults, {}).summary(), faults)
    return replace(day, parameters=parameters)


def _built_in(value: Any) -> Any:
    """Converts to the types that TOML would give, since a sweep's numbers are often NumPy's."""
    if isinstance(value, Mapping):
        return {key: _built_in(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_built_in(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value
