"""Gathers the periods' rows as arrays, and makes each table once for the day."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mce_pipeline.market.findings import Finding, findings_frame
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.rounding import figures
from mce_pipeline.market.solution import SOLUTION_SCHEMAS

_EMPTY = {table: pl.DataFrame(schema=schema) for table, schema in SOLUTION_SCHEMAS.items()}


class PeriodRows:
    def __init__(self, period: int) -> None:
        self.period = period
        self.parts: list[tuple[str, dict[str, NDArray[Any]]]] = []
        self.findings: list[Finding] = []

    def add(self, table: str, **columns: Any) -> None:
        """Adds as many rows as the arrays among the columns are long. NaN and None are empty."""
        arrays = [column for column in columns.values() if isinstance(column, np.ndarray)]
        size = len(arrays[0]) if arrays else 1
        if size:
            columns["period"] = self.period
            filled = {name: _as_array(value, size) for name, value in columns.items()}
            self.parts.append((table, filled))


def _as_array(value: Any, size: int) -> NDArray[Any]:
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, str):
        return np.full(size, value, dtype=object)
    return np.full(size, value)


def tables_of(periods: list[PeriodRows]) -> Tables:
    parts = defaultdict(list)
    for rows in periods:
        for table, columns in rows.parts:
            parts[table].append(columns)
    tables = {table: _frame(table, parts[table]) for table in SOLUTION_SCHEMAS}
    tables["findings"] = findings_frame(finding for rows in periods for finding in rows.findings)
    return tables


def _frame(table: str, parts: list[dict[str, NDArray[Any]]]) -> pl.DataFrame:
    if not parts:
        return _EMPTY[table].clone()
    columns = []
    for name, kind in SOLUTION_SCHEMAS[table].items():
        columns.append(_series(name, kind, [part[name] for part in parts]))
    return pl.DataFrame(columns)


def _series(name: str, kind: pl.DataType, parts: list[NDArray[Any]]) -> pl.Series:
    values = np.concatenate(parts)
    if kind == pl.String:
        return pl.Series(name, values.tolist(), dtype=kind)
    series = figures(name, values) if values.dtype.kind == "f" else pl.Series(name, values)
    return series if series.dtype == kind else series.cast(kind)
