"""A comparison of one or more days, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mce_pipeline.compare import outcomes
from mce_pipeline.compare.inputs import earlier_day_differences, input_differences
from mce_pipeline.compare.newcomers import newcomers
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.export import refuse_among_revisions
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.schemas import RESULTS_FOLDER
from mce_pipeline.store.spreadsheets import csv_bytes

Pair = tuple[ClearedDay, ClearedDay]  # the base, and the new


@dataclass(frozen=True)
class Comparison:
    pairs: Sequence[Pair]
    tables: Tables  # inputs, prices, nodal_prices, totals, schedules, money and newcomers
    differing: list[str]  # the result tables that are not the same


def compare(pairs: Sequence[Pair]) -> Comparison:
    first_day = min(new.day for _, new in pairs)
    days = []
    differing = set()
    for base, new in pairs:
        base.require_intact()
        new.require_intact()
        days.append(_compare_day(base, new, is_first=new.day == first_day))
        differing |= {name for name in RESULTS if not _same(base, new, name)}
    tables = {name: pl.concat(day[name] for day in days) for name in days[0]}
    return Comparison(pairs, tables, sorted(differing))


def _compare_day(base: ClearedDay, new: ClearedDay, *, is_first: bool) -> Tables:
    old = base.results()
    now = new.results()
    inputs = [input_differences(base, new)]
    if is_first:  # what the later days rest on is in the comparison itself
        inputs.append(earlier_day_differences(base, new).with_columns(trading_date=new.day))
    return {
        "inputs": pl.concat(inputs, how="diagonal"),
        "prices": outcomes.system_prices(old, now),
        "nodal_prices": outcomes.nodal_prices(old, now),
        "totals": outcomes.totals(old, now).select(pl.lit(new.day).alias("trading_date"), pl.all()),
        "schedules": outcomes.schedules(old, now),
        "money": outcomes.money(old, now),
        "newcomers": newcomers(old, now),
    }


def _same(base: ClearedDay, new: ClearedDay, table: str) -> bool:
    """Whether a result table is the same on both sides, in the columns that both releases wrote."""
    old = base.result(table)
    now = new.result(table)
    if old.equals(now):
        return True
    for side in (base, new):
        stored = side.as_stored(RESULTS_FOLDER, table) if isinstance(side, Revision) else None
        if stored is not None:
            written = pl.selectors.by_name(stored.columns, require_all=False)
            old = old.select(written)
            now = now.select(written)
    return old.equals(now)


def write_differences(comparison: Comparison, out: Path) -> None:
    """Writes every row that differs as CSV, largest change first."""
    refuse_among_revisions(out)
    for name, table in comparison.tables.items():
        changed = table.filter(pl.col("base").ne_missing(pl.col("new")))
        if name != "inputs":
            changed = changed.sort(
                pl.col("change").abs(), descending=True, nulls_last=True, maintain_order=True
            )
        replace_file(out / f"changed_{name}.csv", csv_bytes(changed))
