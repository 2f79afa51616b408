"""EMC's delayed energy offer stacks: the MW offered at each price, with no facility named."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.emc.downloads import WHEN, Bounds, Download, Fault, combined, read_download
from mce_pipeline.market.columns import Column
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.parameters import Parameters

_COLUMNS = (
    Column("price", "number", True, unit="$/MWh", aliases=("Lowest to Highest Offer Price",)),
    Column(
        "quantity_mw", "number", True, unit="MW", aliases=("Total Offer Capacity At Specified Offer Price",)
    ),
)
_LOWEST = -Parameters().voll
_HIGHEST = Parameters().energy.price_max
_BOUNDS = (
    Bounds("price", _LOWEST, _HIGHEST, f"An energy offer's price must be from {_LOWEST:g} to {_HIGHEST:g}"),
    Bounds("quantity_mw", 0, math.inf, "A quantity cannot be negative"),
)
_OTHER_SERVICE = re.compile(r"stacks?[ _-]*(?:\w+[ _-]*)?(reserve|regulation)[^/\\]*$", re.IGNORECASE)
_BLOCK = ["price", "quantity_mw"]


def read_stacks(paths: Sequence[Path]) -> Download:
    """Reads one stack a period, cheapest first. A day with a bad row is left out: it would misprice."""
    every = combined([read_download(path, str(path), _COLUMNS, _BOUNDS) for path in dict.fromkeys(paths)])
    for file in every.rows["file"].unique():
        if other := _OTHER_SERVICE.search(file):
            raise InputError(
                f"{file} is named as {other[1].lower()} offers; only energy stacks can be cleared."
            )
    # A download pasted twice into one file repeats every row of a stack.
    pasted_twice = pl.struct(_BLOCK).is_duplicated().all().over(*WHEN, "file")
    once = every.rows.filter(~pasted_twice | pl.struct(*WHEN, "file", *_BLOCK).is_first_distinct())
    ordered = once.sort(*WHEN, "file", *_BLOCK)
    faults = [
        Fault(replace(fault.finding, used_instead="nothing; the day is left out"), fault.days)
        for fault in (*every.faults, *_disputes(ordered))
    ]
    spoilt = pl.Series([day for fault in faults for day in fault.days], dtype=pl.Date)
    first_copy = pl.col("file") == pl.col("file").first().over(WHEN)
    return Download(ordered.filter(first_copy, ~pl.col("trading_date").is_in(spoilt.implode())), faults)


def _disputes(ordered: pl.DataFrame) -> list[Fault]:
    stacks = ordered.group_by(*WHEN, "file", maintain_order=True).agg(*_BLOCK, pl.col("row").min())
    differs = pl.any_horizontal(pl.col(name) != pl.col(name).shift() for name in _BLOCK)
    same_period = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in WHEN)
    disputed = stacks.with_columns(other=pl.col("file").shift()).filter(same_period & differs)
    return [
        Fault(
            Finding(
                severity="warning",
                file=file,
                row=row,
                rule="overlap_disagrees",
                message=f"Overlapping files disagree on {day}, period {period}: {other} has another stack",
            ),
            frozenset([day]),
        )
        for day, period, file, row, other in disputed.select(*WHEN, "file", "row", "other").iter_rows()
    ]
