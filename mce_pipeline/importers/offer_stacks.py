"""A market folder from EMC's published offer stacks and USEP files."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.importers.folder import ImportedMarket
from mce_pipeline.intake.emc.downloads import WHEN
from mce_pipeline.intake.emc.stacks import read_stacks
from mce_pipeline.intake.emc.usep import read_usep
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.parameters import Parameters

# One line stands for the whole grid. It loses LOSS_SHARE of its flow at REFERENCE_FLOW_MW.
LOSS_SHARE = 0.0055
LOSS_SHARE_FITTED_ON = (date(2023, 1, 9), date(2023, 1, 10))
REFERENCE_FLOW_MW = 6400.0
RATING_MW = 10_000.0
LOSS_POINTS = 41


@dataclass(frozen=True)
class PublishedDays:
    """The periods that have both a stack and a demand."""

    stacks: pl.DataFrame  # trading_date, period, price, quantity_mw; cheapest first
    periods: pl.DataFrame  # their rows of the USEP files
    usep_files: Sequence[Path]
    left_out: list[date]  # days in the stacks that cannot be cleared
    warnings: list[str]

    @property
    def days(self) -> list[date]:
        return self.periods["trading_date"].unique().sort().to_list()


def read_published_days(stack_files: Sequence[Path], usep_files: Sequence[Path]) -> PublishedDays:
    stacks = read_stacks(stack_files)
    record = read_usep(usep_files)
    warnings = [str(fault.finding) for fault in (*stacks.faults, *record.faults)]
    periods = record.rows.drop_nulls("demand_mw").join(stacks.rows, WHEN, "semi", maintain_order="left")
    offered = set(stacks.rows["trading_date"])
    cleared = set(periods["trading_date"])
    if not offered:
        raise InputError("\n".join([f"No day can be read from {_names(stack_files)}.", *warnings[:10]]))
    if not cleared:
        raise InputError(
            f"There is no DEMAND in {_names(usep_files)} for the days of the offer stacks, {min(offered)} to "
            f"{max(offered)}. Give --demand the USEP file of those days."
        )
    warnings += [f"{day} is left out: no USEP file gives its demand." for day in sorted(offered - cleared)]
    warnings += [*_incomplete(periods), *_short(stacks.rows, periods)]
    spoilt = {day for fault in stacks.faults for day in fault.days}
    rows = stacks.rows.join(periods, WHEN, "semi", maintain_order="left").select(
        *WHEN, "price", "quantity_mw"
    )
    return PublishedDays(rows, periods, usep_files, sorted((offered | spoilt) - cleared), warnings)


def _incomplete(periods: pl.DataFrame) -> Iterator[str]:
    for day, present in periods.group_by("trading_date", maintain_order=True).agg("period").iter_rows():
        if absent := sorted(set(range(1, PERIODS_PER_DAY + 1)) - set(present)):
            listed = ", ".join(map(str, absent))
            yield f"{day} is incomplete: there is no stack or no demand for period {listed}."


def _short(stacks: pl.DataFrame, periods: pl.DataFrame) -> Iterator[str]:
    totals = stacks.group_by(WHEN).agg(pl.col("quantity_mw").sum())
    short = periods.join(totals, WHEN, maintain_order="left").filter(
        pl.col("quantity_mw") < pl.col("demand_mw")
    )
    for day, period, offered_mw, demand_mw in short.select(*WHEN, "quantity_mw", "demand_mw").iter_rows():
        yield (
            f"{day}, period {period}: the stack offers {offered_mw:,.1f} MW against a demand of "
            f"{demand_mw:,.1f} MW. Check that the file was not cut short."
        )


def import_offer_stacks(published: PublishedDays, loss_share: float) -> ImportedMarket:
    """Makes the market. With a `loss_share` of 0 it is one node: a plain merit order."""
    market = ImportedMarket()
    standing = f"standing/{published.days[0]}"
    offers = published.stacks.with_columns(
        facility=pl.lit("STACK"), block=pl.int_range(1, pl.len() + 1).over(WHEN)
    )
    largest = offers.group_by(WHEN).agg(pl.len(), pl.col("quantity_mw").sum()).max().row(0, named=True)
    nodes = ["DEMAND", "SUPPLY"] if loss_share else ["DEMAND"]
    max_mw = math.floor(largest["quantity_mw"]) + 1
    facility = {"facility": "STACK", "kind": "generator", "node": nodes[-1], "max_mw": max_mw}
    market.add_table(standing, "nodes", pl.DataFrame({"node": nodes}))
    market.add_table(standing, "facilities", pl.DataFrame([facility]))
    if loss_share:
        market.add_table(standing, "lines", _grid(loss_share))
    market.add_parameters(standing, ["", "[offers]", f"energy_blocks = {largest['len']}"], format_version=1)
    for (day,), rows in offers.group_by("trading_date", maintain_order=True):
        columns = ("facility", "period", "block", "price", "quantity_mw")
        market.add_table(f"days/{day}", "energy_offers", rows.select(columns))
    for (day,), rows in published.periods.group_by("trading_date", maintain_order=True):
        demand = rows.select("period", node=pl.lit("DEMAND"), load_mw="demand_mw")
        market.add_table(f"days/{day}", "demand", demand)
    for number, path in enumerate(dict.fromkeys(published.usep_files), start=1):
        name = f"history/{path.name}"
        if name in market.files:
            name = f"history/{number}_{path.name}"
        market.files[name] = path.read_bytes()
    if loss_share:
        market.notes.append(
            f"The grid is one line that loses {loss_share:.3%} at {REFERENCE_FLOW_MW:,.0f} MW"
        )
    else:
        market.notes.append("There is no grid: the price is that of the merit order")
    market.notes.append(
        "EMC's files hold no reserve or regulation offers, bids, ramp rates or facility names"
    )
    return market


def _grid(loss_share: float) -> pl.DataFrame:
    line = {
        "line": "GRID",
        "from_node": "SUPPLY",
        "to_node": "DEMAND",
        "resistance_pu": loss_share * Parameters().base_mva / REFERENCE_FLOW_MW,
        "reactance_pu": 0.01,  # with one line, any value gives the same flow
        "rating_forward_mw": RATING_MW,
        "loss_points": LOSS_POINTS,
    }
    return pl.DataFrame([line])


def _names(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths))
