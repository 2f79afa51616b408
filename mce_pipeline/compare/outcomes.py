"""The published figures of two revisions, side by side."""

from collections.abc import Callable

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.rounding import half_up

NON_BIDDING_LOAD = "(load that does not bid)"
WHEN = ["trading_date", "period"]

_PRICES = {"usep": "USEP", "rusep": "RUSEP", "cusep": "CUSEP", "lcp": "LCP", "regulation_price": "regulation"}
_TOTALS = {
    "demand, MWh": pl.col("total_purchase_mw") * PERIOD_HOURS,
    "losses, MWh": pl.col("total_loss_mw") * PERIOD_HOURS,
    "load curtailed, MWh": pl.col("curtailed_mw") * PERIOD_HOURS,
    "energy shortfall, MWh": pl.col("energy_deficit_mw") * PERIOD_HOURS,
    "energy surplus, MWh": pl.col("energy_excess_mw") * PERIOD_HOURS,
    "periods cleared": pl.lit(1),
    "periods under the price cap": pl.col("price_cap_active"),
    "periods with provisional prices": pl.col("status") == "loss_correction_halted",
    "rejections, by period": pl.col("rejected_submissions"),
}
_STORED = {"storage charged, MWh": "charge_mw", "storage discharged, MWh": "discharge_mw"}


def system_prices(base: Tables, new: Tables) -> pl.DataFrame:
    """Returns the system-wide prices of every period, changed or not."""

    def prices(results: Tables) -> pl.DataFrame:
        named = results["periods"].select(*WHEN, *_PRICES).rename(_PRICES)
        reserve = results["reserve_classes"].select(
            *WHEN, pl.format("{} reserve", "reserve_class").alias("price"), value="price"
        )
        return pl.concat([named.unpivot(index=WHEN, variable_name="price"), reserve])

    return _side_by_side(prices, base, new, [*WHEN, "price"], decimals=2)


def nodal_prices(base: Tables, new: Tables) -> pl.DataFrame:
    """Returns the nodal prices that changed."""

    def prices(results: Tables) -> pl.DataFrame:
        return results["nodes"].select(*WHEN, "node", value="nsp")

    both = _side_by_side(prices, base, new, [*WHEN, "node"], decimals=2)
    return both.filter(pl.col("base").ne_missing(pl.col("new")))


def totals(base: Tables, new: Tables) -> pl.DataFrame:
    stored = _STORED if base["storage"].height or new["storage"].height else {}

    def summed(results: Tables) -> pl.DataFrame:
        by_period = results["periods"].with_columns(**_TOTALS)
        figures = by_period.select(pl.col(list(_TOTALS)).cast(pl.Float64).sum())
        others = {}
        for name, column in stored.items():
            others[name] = results["storage"].select(pl.sum(column) * PERIOD_HOURS).item()
        others["periods with a violation"] = float(results["violations"]["period"].n_unique())
        return figures.with_columns(**others).unpivot(variable_name="total")

    return _side_by_side(summed, base, new, ["total"], decimals=4)


def schedules(base: Tables, new: Tables) -> pl.DataFrame:
    """Returns MWh by facility, product and period, changed or not."""
    key = [*WHEN, "participant", "facility", "product"]

    def scheduled_mwh(results: Tables) -> pl.DataFrame:
        return _scheduled(results).select(*key, value="scheduled_mwh")

    return _side_by_side(scheduled_mwh, base, new, key, decimals=4, absent=0)


def money(base: Tables, new: Tables) -> pl.DataFrame:
    """What the schedule is worth at its prices, by participant and product. Buying energy is negative."""
    key = ["trading_date", "participant", "product"]

    def worth(results: Tables) -> pl.DataFrame:
        buys = (pl.col("product") == "energy") & pl.col("facility_kind").is_in(["load", "export"])
        amount = pl.col("scheduled_mwh") * pl.col("price") * pl.when(buys).then(-1).otherwise(1)
        weights = results["nodes"].group_by(WHEN).agg(pl.sum("usep_weight_mw"))
        served = weights.join(results["periods"], on=WHEN)
        bill = served.select(
            "trading_date",
            participant=pl.lit(NON_BIDDING_LOAD),
            product=pl.lit("energy"),
            value=-pl.col("usep_weight_mw") * PERIOD_HOURS * pl.col("usep"),
        )
        rows = pl.concat([_scheduled(results).select(*key, value=amount), bill])
        return rows.group_by(key).agg(pl.sum("value")).sort(key)

    return _side_by_side(worth, base, new, key, decimals=2, absent=0)


def _scheduled(results: Tables) -> pl.DataFrame:
    return results["settlement_inputs"].with_columns(participant=pl.coalesce("participant", "facility"))


def _side_by_side(
    values: Callable[[Tables], pl.DataFrame],
    base: Tables,
    new: Tables,
    key: list[str],
    decimals: int,
    absent: float | None = None,
) -> pl.DataFrame:
    """Returns the key, then base, new and change. `absent` stands in for a row that one side lacks."""

    def rounded(results: Tables, side: str) -> pl.DataFrame:
        frame = values(results)
        return frame.select(*key, half_up(frame["value"], decimals).alias(side))

    old = rounded(base, "base")
    now = rounded(new, "new")
    both = old.join(now, on=key, how="full", coalesce=True, maintain_order="left_right")
    if absent is not None:
        both = both.with_columns(pl.col("base", "new").fill_null(absent))
    return both.with_columns(half_up(both["new"] - both["base"], decimals).alias("change"))
