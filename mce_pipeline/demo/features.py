"""Finds, in the demo's published results, one place where each feature can be seen."""

from dataclasses import dataclass

import polars as pl

from mce_pipeline.market.inputs import Tables


@dataclass(frozen=True)
class Sighting:
    feature: str
    table: str
    where: str | None  # None if the results do not show it, as can happen once the market is edited


def sightings(results: Tables) -> list[Sighting]:
    """Finds each feature. `results` holds the result tables of all the days."""
    periods = results["periods"]
    nodes = results["nodes"]
    findings = results["findings"]
    cleared_in_full = results["reserve_classes"].filter(
        (pl.col("effective_mw") > 0) & (pl.col("deficit_mw") == 0)
    )
    return [
        _first(
            "Congestion",
            "lines",
            results["lines"].filter(pl.col("shadow_price") >= 1),
            "{line} is full at {flow_mw:,.0f} MW; one more MW would save ${shadow_price:,.2f}",
        ),
        _first(
            "Losses",
            "periods",
            periods.filter(pl.col("total_loss_mw") > 0).sort("total_loss_mw", descending=True),
            "{total_loss_mw:,.1f} MW is lost in serving {total_purchase_mw:,.0f} MW",
        ),
        _first(
            "Reserve",
            "reserve_classes",
            cleared_in_full.filter(pl.col("risk_setter").is_not_null()),
            "{risk_setter} sets a {reserve_class} risk of {risk_mw:,.0f} MW, covered at ${price:,.2f}",
        ),
        _first(
            "Regulation",
            "periods",
            periods.filter(pl.col("regulation_mw") > 0),
            "{regulation_mw:,.0f} MW clears at ${regulation_price:,.2f}",
        ),
        _first(
            "Storage",
            "storage",
            results["storage"].filter(pl.col("charge_mw") > 0),
            "{facility} charges at {charge_mw:,.0f} MW, from {start_soc:.0%} to {end_soc:.0%} full",
        ),
        _first(
            "Rejected offer",
            "findings",
            findings.filter(severity="rejected"),
            "an offer of {facility} breaks the rule {rule}",
        ),
        _first(
            "Curtailment",
            "periods",
            periods.filter(pl.col("cusep") > pl.col("rusep")),
            "{curtailed_mw:,.0f} MW is curtailed; RUSEP is ${rusep:,.2f} and CUSEP ${cusep:,.2f}",
        ),
        _first(
            "Clamped price",
            "nodes",
            nodes.filter(pl.col("energy_price") > pl.col("rnsp") + 1),
            "the price of ${energy_price:,.2f} at {node} is held to ${rnsp:,.2f}",
        ),
        _first(
            "Price cap",
            "periods",
            periods.filter(pl.col("price_cap_active") & (pl.col("usep") < pl.col("rusep"))),
            "USEP is capped at ${usep:,.2f}, while RUSEP is ${rusep:,.2f}",
        ),
        _first(
            "Loss correction",
            "periods",
            periods.filter(pl.col("solves") > 1),
            "at a USEP of {usep:,.2f} the losses take {solves} solves to get right",
        ),
    ]


def _first(feature: str, table: str, rows: pl.DataFrame, description: str) -> Sighting:
    if rows.is_empty():
        return Sighting(feature, table, None)
    row = rows.row(0, named=True)
    when = str(row["trading_date"]) + ("" if row["period"] is None else f" period {row['period']}")
    return Sighting(feature, table, f"{when}: {description.format_map(row)}")
