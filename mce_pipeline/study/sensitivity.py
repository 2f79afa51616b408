"""A day's prices under each of several changes to system demand."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from mce_pipeline.day.in_memory import InMemoryDay
from mce_pipeline.errors import AuditError, SolveError
from mce_pipeline.intake.scenario.file import entry_of
from mce_pipeline.intake.scenario.overlay import apply_scenario
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.options import RunOptions
from mce_pipeline.market.tables import TABLES
from mce_pipeline.market.wording import signed_mw
from mce_pipeline.store.export import refuse_among_revisions
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.spreadsheets import csv_bytes

TABLE_FILE = "sensitivity.csv"
FAN_FILE = "sensitivity.html"
_CIRCUMSTANCES = ("rusep", "price_cap_active", "energy_deficit_mw", "status")


def sensitivity(
    inputs: DayInputs, changes_mw: Sequence[float], options: RunOptions, from_base: bool, out: Path | None
) -> pl.DataFrame:
    """Clears and audits the day with each change. Returns a row for each period and change.

    With `from_base`, each period starts where it does in the base case, and not where the changed period
    before it ended. With `out`, the table and its fan are written in that folder.
    """
    # What can be refused is refused before the first solve.
    varied = {change_mw: _with_change(inputs, change_mw) for change_mw in changes_mw if change_mw}
    if out is not None:
        refuse_among_revisions(out)
        out.mkdir(parents=True, exist_ok=True)

    base = _cleared(inputs, options, "In the base case")
    prices = {0.0: _prices(base, 0.0)}
    for change_mw, changed in varied.items():
        if from_base:
            changed = replace(changed, tables=changed.tables | {"initial_conditions": _starts(base)})
        prices[change_mw] = _prices(_cleared(changed, options, _name_of(change_mw)), change_mw)

    base_usep = prices[0.0].select("period", base_usep="usep")
    table = (
        pl.concat(prices[change_mw] for change_mw in changes_mw)
        .join(base_usep, on="period")
        .with_columns(from_base=pl.lit(from_base))
        .sort("period", "demand_change_mw")
    )
    if out is not None:
        from mce_pipeline.report.fan import write_fan  # Plotly is slow to import

        replace_file(out / TABLE_FILE, csv_bytes(table))
        write_fan(base, prices, from_base, out / FAN_FILE)
    return table


def _name_of(change_mw: float) -> str:
    return f"With a change of {signed_mw(change_mw)}"


def _with_change(inputs: DayInputs, change_mw: float) -> DayInputs:
    change = entry_of({"action": "add_demand", "mw": change_mw}, None, _name_of(change_mw))
    return apply_scenario(inputs, [change])


def _cleared(inputs: DayInputs, options: RunOptions, name: str) -> InMemoryDay:
    try:
        day = InMemoryDay(inputs, options)
        day.require_intact()
    except (SolveError, AuditError) as error:
        raise type(error)(f"{name}: {error}") from error
    return day


def _starts(day: InMemoryDay) -> pl.DataFrame:
    """Returns where each facility started each period, unrounded, as initial_conditions."""
    outputs = day.table("corrected", "facilities").select("period", "facility", "start_mw")
    charges = day.table("corrected", "storage").select("period", "facility", "start_soc")
    starts = outputs.join(charges, on=["period", "facility"], how="left").sort("period", "facility")
    no_rows = pl.DataFrame(schema=TABLES["initial_conditions"].in_force_schema)
    return pl.concat([no_rows, starts], how="diagonal")


def _prices(day: InMemoryDay, change_mw: float) -> pl.DataFrame:
    """Returns a row for each period, with a column for each price."""
    periods = day.result("periods")
    prices = periods.select("period", demand_change_mw=pl.lit(change_mw), usep="usep")
    for (name,), rows in day.result("reserve_classes").group_by("reserve_class", maintain_order=True):
        of_class = rows.select("period", pl.col("price").alias(f"reserve_price_{name}"))
        prices = prices.join(of_class, on="period", how="left")
    rest = periods.select("period", "regulation_price", *_CIRCUMSTANCES)
    return prices.join(rest, on="period").sort("period")
