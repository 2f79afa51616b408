"""The prices of load curtailment: CUSEP and LCP."""

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.parameters import LoadCurtailment
from mce_pipeline.market.rounding import cents
from mce_pipeline.pricing.reference import ZERO_MW, reference_prices

_NO_CUSEP = pl.DataFrame(schema={"period": pl.Int64, "cusep": pl.Float64, "counterfactual_status": pl.String})


def counterfactual_cusep(inputs: DayInputs, reference: Tables, counterfactual: Tables) -> Tables:
    """Returns CUSEP, unrounded, for the periods that have a counterfactual.

    With no cap USEP is RUSEP, so the capped and uncapped halves of D.24.8 and D.24.9/9A are one formula.
    """
    if counterfactual["periods"].is_empty():
        return {"periods": _NO_CUSEP.clone(), "findings": counterfactual["findings"]}
    priced = reference_prices(inputs, counterfactual, "CUSEP")
    periods = (
        counterfactual["periods"]
        .select("period", counterfactual_status="status")
        .join(priced["periods"].rename({"rusep": "cusep"}), on="period")  # D.24.8
        .join(reference["periods"], on="period")
        .join(counterfactual["nodes"].group_by("period").agg(pl.col("deficit_mw").sum()), on="period")
        .sort("period")
    )
    voll = inputs.parameters.voll
    limit = cents(pl.Series([0.9 * voll])).item()
    at_limit = (cents(periods["cusep"]) == limit) & (cents(periods["rusep"]) == limit)  # D.24.9.1
    short = periods["deficit_mw"] > ZERO_MW  # D.24.9.2
    cusep = pl.when(at_limit & short).then(voll).otherwise("cusep")
    # That warning is about what a battery is told to do, and nothing follows the counterfactual's schedule.
    findings = counterfactual["findings"].filter(pl.col("rule") != "storage_both_ways")
    return {
        "periods": periods.select("period", cusep.alias("cusep"), "counterfactual_status"),
        "findings": pl.concat([findings, priced["findings"]]),
    }


def load_curtailment_price(periods: pl.DataFrame, parameters: LoadCurtailment) -> pl.Expr:
    """Returns LCP (D.24.10), as we read Appendix 6L: a share of what consumers saved, per MWh curtailed.

    The saving is between CUSEP and RUSEP as they are published, to the cent. A solution of store format 1
    or 2, which has no flag for regulation, keeps the unrounded prices, so that re-pricing keeps its LCP.
    """
    published = pl.lit(cents(periods["cusep"]) - cents(periods["rusep"])) / 100
    unrounded = pl.col("cusep") - pl.col("rusep")
    earlier_reading = pl.col("regulation_price_unique").is_null()
    saving = pl.when(earlier_reading).then(unrounded).otherwise(published).clip(lower_bound=0)
    exposed_mwh = (pl.col("total_purchase_mw") * PERIOD_HOURS - pl.col("regulatory_load_mwh")).clip(0)
    price = saving * parameters.share * exposed_mwh / (pl.col("curtailed_mw") * PERIOD_HOURS)
    curtailed = pl.col("curtailed_mw") > ZERO_MW
    return pl.when(curtailed).then(price.clip(upper_bound=parameters.price_max)).fill_null(0.0)
