"""Demand node by node, however the market states it."""

import polars as pl

from mce_pipeline.market.inputs import Tables


def by_node(tables: Tables) -> pl.DataFrame:
    """Returns the load with system-wide rows spread by load_share. Those rows stay, at 0 MW."""
    demand = tables["demand"]
    is_system = pl.col("node").is_null()
    share = pl.col("load_share") / pl.sum("load_share") if tables["nodes"].height > 1 else pl.lit(1.0)
    shares = tables["nodes"].select("node", share=share).filter(pl.col("share").fill_nan(0) > 0)
    spread = demand.filter(is_system).drop("node").join(shares, how="cross")
    spread = spread.with_columns(pl.col("load_mw") * pl.col("share"), regulatory_load_mwh=0.0)
    emptied = demand.with_columns(load_mw=pl.when(is_system).then(0.0).otherwise("load_mw"))
    rows = pl.concat([emptied, spread.select(demand.columns)])
    summed = rows.group_by("period", "node", maintain_order=True).agg(
        pl.col("load_mw", "regulatory_load_mwh").sum(), pl.col("file", "sheet", "row").first()
    )
    return summed.select(demand.columns)
