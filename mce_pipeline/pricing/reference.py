"""Energy prices that the temporary price cap never touches: RNSP and RUSEP."""

import polars as pl

from mce_pipeline.market.findings import Finding, findings_frame
from mce_pipeline.market.inputs import DayInputs, Tables

ZERO_MW = 1e-6  # a quantity under this is solver noise
# Of a solution's nodes. One that is not energised has no price.
ENERGY_PRICE = pl.when(pl.col("energised").fill_null(True)).then("energy_price")


def reference_prices(inputs: DayInputs, solution: Tables, label: str = "USEP") -> Tables:
    """Returns RNSP (D.24.2A) and RUSEP (D.24.6A), unrounded. `label` names the price in warnings."""
    limits = inputs.parameters.energy
    nodes = solution["nodes"].select(
        "period",
        "node",
        # D.24.6: restricted bids and exports carry no weight.
        weight_mw=pl.col("load_served_mw") - pl.col("deficit_mw"),
        rnsp=ENERGY_PRICE.clip(limits.price_min, limits.price_max),  # D.24.5
    )
    means = weighted_mean(nodes, "rnsp", "weight_mw")
    findings = [*_negative_weights(nodes, label), *_no_weights(means, label)]
    return {
        "periods": means.select("period", rusep="mean"),
        "nodes": nodes,
        "findings": findings_frame(findings),
    }


def weighted_mean(frame: pl.DataFrame, price: str, weight: str) -> pl.DataFrame:
    """Returns each period's `mean`. Where the weights sum to zero it is plain, and `plain` is true."""
    sums = frame.group_by("period").agg(
        total=pl.col(weight).sum(),
        weighted=(pl.col(weight) * pl.col(price)).sum(),
        unweighted=pl.col(price).mean(),
    )
    plain = pl.col("total").abs() < ZERO_MW
    mean = pl.when(plain).then("unweighted").otherwise(pl.col("weighted") / pl.col("total"))
    return sums.select("period", mean=mean, plain=plain).sort("period")


def _negative_weights(nodes: pl.DataFrame, label: str) -> list[Finding]:
    negative = nodes.filter(pl.col("weight_mw") < -ZERO_MW).sort("period", "node")
    return [
        Finding(
            period=period,
            severity="warning",
            value=node,
            rule="negative_usep_weight",
            message=f"Node {node} has more deficit than load, so its weight in {label} is {weight_mw:.3f} MW",
        )
        for period, node, weight_mw in negative.select("period", "node", "weight_mw").iter_rows()
    ]


def _no_weights(means: pl.DataFrame, label: str) -> list[Finding]:
    return [
        Finding(
            period=period,
            severity="warning",
            rule="usep_weights_sum_to_zero",
            used_instead="the plain mean of the nodal prices",
            message=f"The weights of {label} sum to zero (D.24.6)",
        )
        for period in means.filter("plain")["period"]
    ]
