"""What the facilities that only the new side has would earn."""

import polars as pl

from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.rounding import half_up

_MWH = pl.col("scheduled_mwh")


def newcomers(base: Tables, new: Tables) -> pl.DataFrame:
    """Returns dollars and MWh by day, facility and product. Energy that is bought is negative."""
    rows = new["settlement_inputs"].join(base["facilities"], on="facility", how="anti")
    is_energy = pl.col("product") == "energy"
    buyer = pl.col("facility_kind").is_in(["load", "export"])
    rows = rows.with_columns(scheduled_mwh=pl.when(is_energy & buyer).then(-_MWH).otherwise(_MWH))
    way = pl.when(buyer | (_MWH < 0)).then(pl.lit("energy bought")).otherwise(pl.lit("energy sold"))
    rows = rows.with_columns(product=pl.when(is_energy).then(way).otherwise("product"))
    key = ["trading_date", "facility", "product"]
    summed = rows.group_by(key).agg(_MWH.sum(), new=(_MWH * pl.col("price")).sum()).sort(key)
    dollars = half_up(summed["new"], 2)
    return summed.select(*key, half_up(summed["scheduled_mwh"], 4), base=0.0, new=dollars, change=dollars)
