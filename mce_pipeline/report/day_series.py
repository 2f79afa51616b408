"""The figures behind the charts that run through the day. A series has 48 values, with None for a gap."""

from typing import Any

import polars as pl

from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.inputs import Tables
from mce_pipeline.report import limits

Series = list[Any]

_DAY = pl.DataFrame({"period": range(1, PERIODS_PER_DAY + 1)})
_PRICES = (
    "usep",
    "rusep",
    "cusep",
    "regulation_price",
    "price_cap_active",
    "moving_average_price",
    "price_cap_threshold",
)


def prices(results: Tables) -> dict[str, Series]:
    provisional = pl.col("status") == "loss_correction_halted"
    return through_the_day(results["periods"].select("period", *_PRICES, provisional=provisional))


def reserve_prices(results: Tables) -> list[dict[str, Any]]:
    return _named_series(results["reserve_classes"], "reserve_class", "price", limits.SERIES)


def dispatch(results: Tables, facilities: pl.DataFrame) -> dict[str, Any]:
    """Returns supply by participant, and the demand that it meets."""
    owner = pl.coalesce("participant", "facility")
    scheduled = results["facilities"].join(facilities.select("facility", "kind", owner=owner), on="facility")
    return {"supply": _supply(scheduled), **_demand(results, scheduled)}


def _supply(scheduled: pl.DataFrame) -> list[dict[str, Any]]:
    """Returns a series for each of the largest owners, and one for all the others."""
    supply = scheduled.filter(pl.col("kind").is_in(["generator", "import", "storage"]))
    by_owner = supply.group_by("period", "owner").agg(pl.col("energy_mw").clip(0).sum().round(3))
    ranked = _ranked(by_owner, "owner", "energy_mw")
    named = limits.SERIES if len(ranked) <= limits.SERIES else limits.SERIES - 1
    series = _named_series(by_owner, "owner", "energy_mw", named)
    if rest := ranked[named:]:
        others = by_owner.filter(pl.col("owner").is_in(rest)).group_by("period")
        total = through_the_day(others.agg(pl.col("energy_mw").sum().round(3)))["energy_mw"]
        series.append({"name": f"{len(rest):,} others", "values": total})
    return series


def _demand(results: Tables, scheduled: pl.DataFrame) -> dict[str, Series]:
    """Returns demand, with exports and charging, beside what was offered and what went unserved."""
    exported_mw = pl.col("energy_mw").filter(pl.col("kind") == "export").sum()
    charging_mw = -pl.col("energy_mw").clip(upper_bound=0).sum()
    other_demand = scheduled.group_by("period").agg(other_mw=exported_mw + charging_mw)
    offers = results["scheduled_blocks"].filter(pl.col("quantity_mw") >= 0, service="energy")
    offered = offers.group_by("period").agg(offered_mw=pl.col("quantity_mw").sum().round(3))
    totals = (
        results["periods"]
        .join(other_demand, on="period", how="left")
        .join(offered, on="period", how="left")
        .with_columns(demand_mw=(pl.col("total_purchase_mw") + pl.col("other_mw")).round(3))
        .select("period", "demand_mw", "offered_mw", "energy_deficit_mw", "curtailed_mw")
    )
    return through_the_day(totals)


def storage(results: Tables) -> list[dict[str, Any]]:
    """Returns the transfers and states of charge of the batteries that moved the most."""
    transfer_mw = (pl.col("discharge_mw") - pl.col("charge_mw")).round(3)
    moved = results["storage"].with_columns(transfer_mw=transfer_mw)
    batteries = []
    for name in _ranked(moved, "facility", "transfer_mw")[: limits.SERIES]:
        own = moved.filter(facility=name).select("period", "transfer_mw", "start_soc", "end_soc")
        batteries.append({"name": limits.short(name), **through_the_day(own)})
    return batteries


def nodal_spread(results: Tables) -> dict[str, Series]:
    nsp = pl.col("nsp")
    node = limits.shortened(pl.col("node"))
    spread = (
        results["nodes"]
        .group_by("period")
        .agg(
            lowest=nsp.min(),
            highest=nsp.max(),
            low_decile=nsp.quantile(0.1, "nearest"),
            high_decile=nsp.quantile(0.9, "nearest"),
            lowest_node=node.get(nsp.arg_min()),
            highest_node=node.get(nsp.arg_max()),
        )
    )
    return through_the_day(spread)


def binding(results: Tables) -> pl.DataFrame:
    """Returns each line and security constraint in each period in which it has a shadow price."""
    names = {"lines": pl.col("line"), "security_constraints": pl.col("security_constraint") + " (security)"}
    return pl.concat(
        results[table].filter(pl.col("shadow_price") != 0).select("period", "shadow_price", name=name)
        for table, name in names.items()
    )


def binding_series(bound: pl.DataFrame) -> list[dict[str, Any]]:
    return _named_series(bound, "name", "shadow_price", limits.CONSTRAINTS)


def _ranked(frame: pl.DataFrame, name: str, value: str) -> list[str]:
    totals = frame.group_by(name).agg(pl.col(value).abs().sum())
    return totals.sort(value, name, descending=[True, False])[name].to_list()


def _named_series(frame: pl.DataFrame, name: str, value: str, most: int) -> list[dict[str, Any]]:
    """Returns the series with the largest totals, largest first."""
    series = []
    for each in _ranked(frame, name, value)[:most]:
        own = frame.filter(pl.col(name) == each).select("period", value)
        series.append({"name": limits.short(each), "values": through_the_day(own)[value]})
    return series


def through_the_day(frame: pl.DataFrame) -> dict[str, Series]:
    whole = _DAY.join(frame, on="period", how="left", maintain_order="left")
    return whole.drop("period").to_dict(as_series=False)
