"""The page of a day's prices under several changes to demand."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.market.wording import counted, money, signed_mw
from mce_pipeline.report import limits
from mce_pipeline.report.day_series import through_the_day
from mce_pipeline.report.listings import Listing, listing
from mce_pipeline.report.rendering import write_page
from mce_pipeline.report.summary import Tile, period_and_time
from mce_pipeline.store.cleared_day import ClearedDay

# By the change in MW, each period's prices. The base case is the change of 0.
Cases = Mapping[float, pl.DataFrame]

_RESERVE = "reserve_price_"


def write_fan(base: ClearedDay, cases: Cases, from_base: bool, out: Path) -> None:
    cases = {change_mw: cases[change_mw] for change_mw in sorted(cases)}
    every = pl.concat(cases.values())
    titles = _titles(every)
    write_page(
        "fan.html",
        out,
        ["fan_charts.js"],
        {"fans": [_fan(cases, column) for column in titles]},
        shared=None,
        day=base.day,
        titles=list(titles.values()),
        assumptions=assumptions(base.inputs()["findings"], from_base),
        halted_periods=every.filter(status="loss_correction_halted")["period"].n_unique(),
        tiles=[_tile(change_mw, prices) for change_mw, prices in cases.items()],
        usep=_usep_listing(cases),
    )


def assumptions(findings: pl.DataFrame, from_base: bool) -> list[str]:
    """Returns what a reader must know to compare these prices with the published ones."""
    if from_base:
        starts = "Each period starts from the base case's schedule, so the change comes as a surprise."
    else:
        starts = (
            "Each period starts where the changed period before it ended, not from the base case's schedule."
        )
    sentences = [
        starts,
        "The price cap follows each case's own prices, and sees earlier days only in history/.",
    ]
    if rejections := findings.filter(severity="rejected").height:
        sentences.append(f"The market has {counted(rejections, 'rejection')}, which mce validate lists.")
    return sentences


def _titles(prices: pl.DataFrame) -> dict[str, str]:
    """Returns the title of each price that is worth a chart, by its column."""
    titles = {"usep": "USEP"}
    if prices["price_cap_active"].any():
        titles["rusep"] = "RUSEP (no cap)"
    reserves = [column for column in prices.columns if column.startswith(_RESERVE)][: limits.SERIES]
    services = {column: f"Reserve: {limits.short(column.removeprefix(_RESERVE))}" for column in reserves}
    services["regulation_price"] = "Regulation"
    return titles | {column: title for column, title in services.items() if any(prices[column])}


def _fan(cases: Cases, column: str) -> list[dict[str, Any]]:
    return [
        {
            "name": _name_of(change_mw),
            "change_mw": change_mw,
            "values": through_the_day(prices.select("period", column))[column],
        }
        for change_mw, prices in cases.items()
    ]


def _name_of(change_mw: float) -> str:
    return signed_mw(change_mw) if change_mw else "Base case"


def _tile(change_mw: float, prices: pl.DataFrame) -> Tile:
    mean, highest = prices.select(mean=pl.mean("usep"), highest=pl.max("usep")).row(0)
    return Tile(f"{_name_of(change_mw)}: mean USEP", money(mean), f"highest {money(highest)}")


def _usep_listing(cases: Cases) -> Listing:
    periods = cases[0]["period"]
    columns = [map(money, prices["usep"]) for prices in cases.values()]
    rows = zip((period_and_time(period).removeprefix("period ") for period in periods), *columns, strict=True)
    return listing(("Period", *map(_name_of, cases)), rows, len(periods))
