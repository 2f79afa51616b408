"""The figures behind the charts of one period, for every period, thinned where the market is large."""

from typing import Any

import polars as pl

from mce_pipeline.market.inputs import Tables
from mce_pipeline.report import limits

_PLACE = pl.int_range(pl.len()).over("period")
_COUNT = pl.len().over("period")


def offer_stacks(results: Tables) -> dict[str, Any]:
    """Energy blocks, cheapest first. Where there are too many, neighbours are merged into one step."""
    offered = results["scheduled_blocks"].filter(pl.col("quantity_mw") > 0, service="energy")
    ordered = offered.sort("period", "price", -pl.col("scheduled_mw") / pl.col("quantity_mw"), "facility")
    step = pl.when(_COUNT > limits.STACK_STEPS).then(_PLACE * limits.STACK_STEPS // _COUNT).otherwise(_PLACE)
    steps = ordered.group_by("period", step.alias("step"), maintain_order=True).agg(
        pl.col("facility", "block").first(),
        pl.col("quantity_mw", "scheduled_mw").sum().round(3),
        price=pl.col("price").last().round(2),
        blocks=pl.len(),
    )
    names = steps.filter(blocks=1)["facility"].unique(maintain_order=True).head(limits.STACK_NAMES).to_list()
    places = pl.DataFrame({"facility": names}, schema={"facility": pl.String}).with_row_index("name")
    steps = steps.join(places, on="facility", how="left", maintain_order="left")
    return {
        "names": [limits.short(name) for name in names],
        "periods": _by_period(steps, "name", "block", "blocks", "price", "quantity_mw", "scheduled_mw"),
    }


def nodal_prices(results: Tables) -> dict[int, dict[str, list[Any]]]:
    """Nodes from the cheapest to the dearest. Of many, both ends are kept and the middle is sampled."""
    ordered = results["nodes"].select("period", "node", "nsp").drop_nulls().sort("period", "nsp", "node")
    ends = limits.NODES // 6
    stride = _COUNT // (limits.NODES - 2 * ends) + 1
    is_few = _COUNT.le(limits.NODES)
    is_at_an_end = _PLACE.lt(ends) | (_COUNT - _PLACE).le(ends)
    kept = is_few | is_at_an_end | (_PLACE % stride).eq(0)
    sample = ordered.with_columns(rank=_PLACE + 1).filter(kept)
    return _by_period(sample.with_columns(node=limits.shortened(pl.col("node"))), "rank", "node", "nsp")


def _by_period(frame: pl.DataFrame, *columns: str) -> dict[int, dict[str, list[Any]]]:
    lists = frame.group_by("period", maintain_order=True).agg(*columns)
    return {row.pop("period"): row for row in lists.to_dicts()}
