"""Settlement inputs: each facility's scheduled quantities, beside the published prices that apply to them."""

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.results import RESULTS

_HALTED = "loss_correction_halted"


def settlement_inputs(inputs: DayInputs, outputs: Tables) -> Tables:
    """Builds the table from the published ones, so that the two reconcile to the last digit."""
    registered = inputs["facilities"].select("facility", "participant", facility_kind="kind")
    periods = outputs["periods"].select(
        "period", "usep", "lcp", "regulation_price", "status", "counterfactual_status"
    )
    facilities = outputs["facilities"].join(registered, on="facility").join(periods, on="period")
    regulating = facilities.join(inputs["regulation_offers"], on=["period", "facility"], how="semi")
    reserves = (
        outputs["reserves"]
        .join(inputs["reserve_providers"], on=["facility", "reserve_class"])
        .join(outputs["reserve_groups"], on=["trading_date", "period", "reserve_class", "reserve_group"])
        .join(registered, on="facility")
        .join(periods, on="period")
    )
    is_load = pl.col("facility_kind") == "load"
    products = [
        _product(facilities, pl.lit("energy"), "energy_mw", pl.when(is_load).then("usep").otherwise("mep")),
        _product(facilities.filter(is_load), pl.lit("curtailment"), "curtailed_mw", pl.col("lcp")),
        _product(regulating, pl.lit("regulation"), "regulation_mw", pl.col("regulation_price")),
        _product(reserves, pl.col("reserve_class"), "raw_reserve_mw", pl.col("mrp")),
    ]
    return {"settlement_inputs": RESULTS["settlement_inputs"].published(pl.concat(products))}


def _product(frame: pl.DataFrame, product: pl.Expr, quantity_mw: str, price: pl.Expr) -> pl.DataFrame:
    # LCP rests on the counterfactual as well, which has a loss correction of its own.
    lcp_halted = (product == "curtailment") & pl.col("counterfactual_status").eq_missing(_HALTED)
    return frame.select(
        "trading_date",
        "period",
        "facility",
        "participant",
        "facility_kind",
        product=product,
        scheduled_mwh=pl.col(quantity_mw) * PERIOD_HOURS,
        price=price,
        provisional=(pl.col("status") == _HALTED) | lcp_halted,
    )
