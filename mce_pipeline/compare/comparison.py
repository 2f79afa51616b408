"""A comparison of one or more days, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mce_pipeline.compare import outcomes
from mce_pipeline.compare.inputs import earlier_day_differences, input_differences
from mce_pipeline.compare.newcomers import newcomers
from mce_pipeline.market.inputs import Tables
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
    days, differing = [], set()
    compared = {new.day for _, new in pairs}
    for base, new in pairs:
        base.require_intact()
        new.require_intact()
        old, now = base.results(), new.results()
        differing |= {name for name in now if not _same(base, new, name)}
        inputs = [input_differences(base, new)]
        if new.day == min(compared):  # what the later days rest on is in the comparison itself
            inputs.append(earlier_day_differences(base, new).with_columns(trading_date=new.day))
        days.append(
            {
                "inputs": pl.concat(inputs, how="diagonal"),
                "prices": outcomes.system_prices(old, now),
                "nodal_prices": outcomes.nodal_prices(old, now),
                "totals": outcomes.totals(old, now).select(pl.lit(new.day).alias("trading_date"), pl.all()),
                "schedules": outcomes.schedules(old, now),
                "money": outcomes.money(old, now),
                "newcomers": newcomers(old, now),
            }
        )
    return Comparison(
        pairs, {name: pl.concat(day[name] for day in days) for name in days[0]}, sorted(differing)
    )


def _same(base: ClearedDay, new: ClearedDay, table: str) -> bool:
    """A column that the release behind one side did not yet have is no difference."""
    old, now = base.result(table), new.result(table)
    if old.equals(now):
        return True
    for side in (base, new):
        if isinstance(side, Revision) and (stored := side.as_stored(RESULTS_FOLDER, table)) is not None:
            old, now = (
                each.select(pl.selectors.by_name(stored.columns, require_all=False)) for each in (old, now)
            )
    return old.equals(now)


def write_differences(comparison: Comparison, out: Path) -> None:
    """Every row that differs, largest change first."""
    refuse_among_revisions(out)
    for name, table in comparison.tables.items():
        changed = table.filter(pl.col("base").ne_missing(pl.col("new")))
        if name != "inputs":
            changed = changed.sort(
                pl.col("change").abs(), descending=True, nulls_last=True, maintain_order=True
            )
        replace_file(out / f"changed_{name}.csv", csv_bytes(changed))
