"""The figures behind the charts that run through the day. A series has 48 values, with None for a gap."""

from typing import Any

import polars as pl

from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.inputs import Tables
from mce_pipeline.report import limits

Series = list[Any]

_DAY = pl.DataFrame({"period": range(1, PERIODS_PER_DAY + 1)})
_PRICES = (
    *("usep", "rusep", "cusep", "regulation_price"),
    *("price_cap_active", "moving_average_price", "price_cap_threshold"),
)


def prices(results: Tables) -> dict[str, Series]:
    provisional = pl.col("status") == "loss_correction_halted"
    return _through_the_day(results["periods"].select("period", *_PRICES, provisional=provisional))


def reserve_prices(results: Tables) -> list[dict[str, Any]]:
    return _named_series(results["reserve_classes"], "reserve_class", "price", limits.SERIES)


def dispatch(results: Tables, facilities: pl.DataFrame) -> dict[str, Any]:
    """Supply by participant, with the smallest taken together, and the demand that it meets."""
    owner = pl.coalesce("participant", "facility")
    scheduled = results["facilities"].join(facilities.select("facility", "kind", owner=owner), on="facility")
    supply = scheduled.filter(pl.col("kind").is_in(["generator", "import", "storage"]))
    by_owner = supply.group_by("period", "owner").agg(pl.col("energy_mw").clip(0).sum().round(3))
    ranked = _ranked(by_owner, "owner", "energy_mw")
    named = limits.SERIES if len(ranked) <= limits.SERIES else limits.SERIES - 1
    series = _named_series(by_owner, "owner", "energy_mw", named)
    if rest := ranked[named:]:
        others = by_owner.filter(pl.col("owner").is_in(rest)).group_by("period")
        total = _through_the_day(others.agg(pl.col("energy_mw").sum().round(3)))["energy_mw"]
        series.append({"name": f"{len(rest):,} others", "values": total})
    exported_mw = pl.col("energy_mw").filter(pl.col("kind") == "export").sum()
    charging_mw = -pl.col("energy_mw").clip(upper_bound=0).sum()
    offered = (
        results["scheduled_blocks"].filter(pl.col("quantity_mw") >= 0, service="energy").group_by("period")
    )
    totals = (
        results["periods"]
        .join(scheduled.group_by("period").agg(other_mw=exported_mw + charging_mw), on="period", how="left")
        .join(offered.agg(offered_mw=pl.col("quantity_mw").sum().round(3)), on="period", how="left")
        .with_columns(demand_mw=(pl.col("total_purchase_mw") + pl.col("other_mw")).round(3))
        .select("period", "demand_mw", "offered_mw", "energy_deficit_mw", "curtailed_mw")
    )
    return {"supply": series, **_through_the_day(totals)}


def storage(results: Tables) -> list[dict[str, Any]]:
    """The batteries that moved the most."""
    moved = results["storage"].with_columns(
        transfer_mw=(pl.col("discharge_mw") - pl.col("charge_mw")).round(3)
    )
    return [
        {
            "name": limits.short(name),
            **_through_the_day(
                moved.filter(facility=name).select("period", "transfer_mw", "start_soc", "end_soc")
            ),
        }
        for name in _ranked(moved, "facility", "transfer_mw")[: limits.SERIES]
    ]


def nodal_spread(results: Tables) -> dict[str, Series]:
    nsp, node = pl.col("nsp"), limits.shortened(pl.col("node"))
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
    return _through_the_day(spread)


def binding(results: Tables) -> pl.DataFrame:
    """Each line and security constraint in each period in which it has a shadow price."""
    kinds = {"lines": "line", "security_constraints": "security_constraint"}
    return pl.concat(
        results[table]
        .filter(pl.col("shadow_price") != 0)
        .select("period", "shadow_price", name=pl.col(column) + ("" if table == "lines" else " (security)"))
        for table, column in kinds.items()
    )


def binding_series(bound: pl.DataFrame) -> list[dict[str, Any]]:
    return _named_series(bound, "name", "shadow_price", limits.CONSTRAINTS)


def _ranked(frame: pl.DataFrame, name: str, value: str) -> list[str]:
    totals = frame.group_by(name).agg(pl.col(value).abs().sum())
    return totals.sort(value, name, descending=[True, False])[name].to_list()


def _named_series(frame: pl.DataFrame, name: str, value: str, most: int) -> list[dict[str, Any]]:
    """The series with the largest totals, largest first."""
    return [
        {
            "name": limits.short(each),
            "values": _through_the_day(frame.filter(pl.col(name) == each).select("period", value))[value],
        }
        for each in _ranked(frame, name, value)[:most]
    ]


def _through_the_day(frame: pl.DataFrame) -> dict[str, Series]:
    whole = _DAY.join(frame, on="period", how="left", maintain_order="left")
    return whole.drop("period").to_dict(as_series=False)
