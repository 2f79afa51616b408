"""Sets cleared prices and the merit order beside the published ones, and scores them."""

from collections.abc import Collection
from datetime import date

import numpy as np
import polars as pl

from mce_pipeline.backcast.stack_price import stack_prices
from mce_pipeline.intake.emc.downloads import WHEN
from mce_pipeline.market.rounding import half_up

_WORST_PERIODS = 10
_MODELS = {"engine": "usep", "merit order": "merit_order_price"}


def side_by_side(
    periods: pl.DataFrame, blocks: pl.DataFrame, published: pl.DataFrame, fitted: Collection[date]
) -> pl.DataFrame:
    """From the result tables `periods` and `scheduled_blocks`, a row for each period that EMC priced too."""
    rows = (
        periods.join(published.select(*WHEN, published_usep="usep"), WHEN)
        .with_columns(demand_mw=pl.col("total_purchase_mw") + pl.col("curtailed_mw"))
        .sort(WHEN)
    )
    merit_order = pl.Series(stack_prices(blocks.filter(service="energy"), rows, np.zeros(1))[:, 0])
    cap = pl.when("price_cap_active").then("price_cap_threshold")  # the baseline is capped where we are
    rows = rows.select(
        *WHEN,
        "published_usep",
        "usep",
        error=pl.col("usep") - pl.col("published_usep"),
        merit_order_price=pl.min_horizontal(merit_order, cap),
        fitted=pl.col("trading_date").is_in(pl.Series(list(fitted), dtype=pl.Date).implode()),
    )
    return rows.with_columns(half_up(rows[name], 2) for name in ("error", "merit_order_price"))


def scores(compared: pl.DataFrame) -> pl.DataFrame:
    """Errors in $/MWh. Fitted days are always scored apart, since they flatter the model."""
    days = pl.when("fitted").then(pl.lit("fitted")).otherwise(pl.lit("not fitted")).alias("days")
    by_model = []
    for model, price in _MODELS.items():
        error = (pl.col(price) - pl.col("published_usep")).round(2)
        within = (error.abs() * 100).round(2) <= pl.col("published_usep").abs()
        by_model.append(
            compared.group_by(days).agg(
                model=pl.lit(model),
                periods=pl.len(),
                median=error.abs().median(),
                mean=error.abs().mean(),
                worst=error.abs().max(),
                bias=error.mean(),
                within_1_percent=within.mean(),
            )
        )
    table = pl.concat(by_model).sort("days", "model", descending=[True, False])
    return table.with_columns(half_up(table[name], 2) for name in ("median", "mean", "worst", "bias"))


def score_cells(compared: pl.DataFrame) -> list[list[str]]:
    """The scores as text, with a header row."""
    header = ["Days", "Model", "Periods", "Median error", "Mean error", "Worst error", "Bias", "Within 1%"]
    rows = [
        [days, model, f"{count:,}", *(f"{figure:,.2f}" for figure in errors), f"{within:.1%}"]
        for days, model, count, *errors, within in scores(compared).iter_rows()
    ]
    return [header, *rows]


def worst_cells(compared: pl.DataFrame) -> list[list[str]]:
    """The periods with the largest errors as text, with a header row."""
    worst = compared.sort(pl.col("error").abs(), descending=True, maintain_order=True).head(_WORST_PERIODS)
    rows = [
        [str(day), str(period), *(f"{price:,.2f}" for price in prices)]
        for day, period, *prices in worst.drop("fitted").iter_rows()
    ]
    return [["Date", "Period", "Published", "Engine", "Error", "Merit order"], *rows]
