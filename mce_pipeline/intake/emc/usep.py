"""EMC's USEP files, in every layout, merged into one row a period."""

import math
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.emc.downloads import WHEN, Bounds, Download, Fault, combined, read_download
from mce_pipeline.market.columns import Column
from mce_pipeline.market.findings import Finding

_NONE = ("-",)
_COLUMNS = (
    Column("usep", "number", True, unit="$/MWh"),
    Column("demand_mw", "number", unit="MW", aliases=("demand",), blanks=_NONE),
    Column("rusep", "number", unit="$/MWh", blanks=_NONE),
    Column("moving_average_price", "number", unit="$/MWh", aliases=("MAP",), blanks=_NONE),
    Column("threshold", "number", unit="$/MWh", aliases=("MAPT",), blanks=_NONE),
    Column("price_cap_active", "flag", aliases=("TPC Applied",), blanks=_NONE),
)
_VALUES = [column.name for column in _COLUMNS]
_PRICES = ["usep", "rusep"]
_BOUNDS = (
    Bounds("demand_mw", 0, math.inf, "Demand cannot be negative"),
    Bounds("threshold", 0.01, math.inf, "The price cap's threshold must be above zero"),
    *(Bounds(price, -1e9, 1e9, "No price is that large") for price in _PRICES),
)


def read_usep(paths: Sequence[Path]) -> Download:
    """Reads files and zips, in any order. They may overlap."""
    record = merged([read_usep_file(path, str(path)) for path in dict.fromkeys(paths)])
    if record.rows.is_empty():
        first = f" {record.faults[0].finding}" if record.faults else ""
        raise InputError(f"No period can be read from {', '.join(map(str, paths))}.{first}")
    return record


def read_usep_file(path: Path, label: str) -> Download:
    return read_download(path, label, _COLUMNS, _BOUNDS)


def merged(files: Sequence[Download]) -> Download:
    """One row a period, in time order. An empty RUSEP is USEP, and an empty threshold the last one.

    Nothing says which of two differing figures is right, so neither is used, whatever the order of files.
    """
    every = combined(files)
    values = pl.col(_VALUES).drop_nulls()
    periods = every.rows.group_by(WHEN).agg(values.first(), values.n_unique().gt(1).name.suffix("_differs"))
    rows = (
        periods.filter(~pl.any_horizontal(f"{price}_differs" for price in _PRICES))
        .select(*WHEN, *(pl.when(~pl.col(f"{name}_differs")).then(name) for name in _VALUES))
        .sort(WHEN)
        .with_columns(
            pl.col("threshold").forward_fill(),
            rusep=pl.coalesce("rusep", "usep"),
            rusep_published=pl.col("rusep").is_not_null(),
        )
    )
    disputes = []
    for name in _VALUES:
        disputed = every.rows.join(periods.filter(f"{name}_differs"), WHEN, "semi")
        disputes += _disputes(disputed, name)
    return Download(rows, [*every.faults, *disputes])


def _disputes(rows: pl.DataFrame, column: str) -> list[Fault]:
    faults = []
    for _, versions in rows.drop_nulls(column).sort(*WHEN, "file", "row").group_by(WHEN, maintain_order=True):
        first, *others = versions.unique(column, keep="first", maintain_order=True).iter_rows(named=True)
        elsewhere = " and ".join(f"{each['file']}, row {each['row']}, has {each[column]}" for each in others)
        when = f"{first['trading_date']}, period {first['period']}"
        finding = Finding(
            severity="warning",
            file=first["file"],
            sheet=first["sheet"],
            row=first["row"],
            column=column,
            value=str(first[column]),
            rule="overlap_disagrees",
            used_instead=f"nothing; the {'period' if column in _PRICES else 'value'} is left out",
            message=f"Overlapping rows disagree on {when}: {elsewhere}",
        )
        faults.append(Fault(finding, frozenset([first["trading_date"]])))
    return faults
