"""What a caller passes from Python, checked."""

import math
import os
from collections.abc import Iterable
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, get_args

import numpy as np
import polars as pl

from mce_pipeline.day.settings import require_trading_days
from mce_pipeline.errors import InputError
from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.market.options import RunOptions, RunType, SolverChoice

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pl.DataFrame | pd.DataFrame"
PathLike: TypeAlias = str | os.PathLike[str]


class NoSuchTableError(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put its message in quotes

    def __init__(self, name: object, known: Iterable[str]) -> None:
        known = list(known)
        hint = did_you_mean(str(name), known) or f". The tables are {', '.join(known)}."
        super().__init__(f"There is no table {name!r}{hint}")


def as_day(day: date | str) -> date:
    if isinstance(day, datetime):
        day = (day.astimezone(SINGAPORE) if day.tzinfo else day).date()
    try:
        found = day if isinstance(day, date) else date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"{day!r} is not a date written as YYYY-MM-DD.") from None
    require_trading_days([found])
    return found


def as_market_folder(market: PathLike) -> Path:
    if not Path(market).is_dir():
        raise InputError(f"There is no market folder at {market}.")
    return Path(market)


def as_options(solver: SolverChoice, relax_lines: bool, run_type: RunType) -> RunOptions:
    for argument, value, choices in (("solver", solver, SolverChoice), ("run_type", run_type, RunType)):
        if value not in get_args(choices):
            raise InputError(f"{argument}={value!r} must be one of {', '.join(get_args(choices))}.")
    return RunOptions(solver, relax_lines, run_type)


def as_changes_mw(demand: Iterable[float]) -> list[float]:
    """Returns the distinct changes, in order of size."""
    given = list(demand) if isinstance(demand, Iterable) else []
    if not given or not all(map(_is_finite_number, given)):
        raise InputError(f"demand={demand!r} must be some changes in MW, such as [-100, 50].")
    return sorted({float(change_mw) + 0.0 for change_mw in given})  # adding 0.0 turns -0.0 into 0.0


def _is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def as_frame(name: str, given: Any) -> pl.DataFrame:
    """Copies a frame into Polars, since it may share memory with an array that the caller will change."""
    if not isinstance(given, pl.DataFrame):
        given = _from_pandas(name, given)
    frame: pl.DataFrame = given[np.arange(given.height)]
    return frame


def _from_pandas(name: str, given: Any) -> pl.DataFrame:
    import pandas as pd

    if not isinstance(given, pd.DataFrame):
        raise InputError(f"{name} must be a Polars or a pandas DataFrame, not a {type(given).__name__}.")
    named = [level for level in given.index.names if level is not None and level not in given.columns]
    if named:
        given = given.reset_index(named)
    if given.columns.has_duplicates:
        raise InputError(f"{name} has more than one column {given.columns[given.columns.duplicated()][0]!r}.")
    # A column of objects may mix 17 with "18-20", as a spreadsheet's does.
    texts = {column: "string" for column, kind in given.dtypes.items() if kind == "object"}
    frame: pl.DataFrame = pl.from_pandas(given.astype(texts))
    return frame
