"""One day's demand from EMC's USEP files, to shape the load of an imported case."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.emc.usep import read_usep
from mce_pipeline.market.calendar import PERIODS_PER_DAY


def load_shape(usep_files: Sequence[Path], day: date) -> tuple[pl.DataFrame, list[str]]:
    """Returns (period, demand_mw) of `day`, with notes. If the files lack it, takes their first whole day."""
    record = read_usep(usep_files)
    rows = record.rows.filter(pl.col("demand_mw") > 0)
    notes = [str(fault.finding) for fault in record.faults]
    if day not in record.rows["trading_date"]:
        rows = rows.filter(pl.len().over("trading_date") == PERIODS_PER_DAY)
        notes.append(f"The USEP files do not cover {day}, so their first whole day is used")
        if rows.height:
            day = rows["trading_date"][0]
    shape = rows.filter(pl.col("trading_date") == day).select("period", "demand_mw")
    if shape.is_empty():
        raise InputError(f"There is no day of DEMAND to use in {', '.join(map(str, usep_files))}.")
    periods = f"{shape.height} of {PERIODS_PER_DAY} periods"
    return shape, [
        *notes,
        f"Loads follow EMC's demand of {day} ({periods}), and are the case's own at its peak",
    ]
