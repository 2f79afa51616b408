"""D.24: every price that settles, held within its limits and under the temporary price cap."""

from functools import lru_cache

import polars as pl

from mce_pipeline.market.findings import Finding, findings_frame
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.table_key import TableKey
from mce_pipeline.pricing.reference import ENERGY_PRICE, ZERO_MW, weighted_mean

_GROUP = ["period", "reserve_class", "reserve_group"]


def clamped_prices(inputs: DayInputs, solution: Tables, reference: Tables, cap: Tables) -> Tables:
    """Returns NSP, USEP, MEP, the reserve prices, MRP and the regulation price, unrounded.

    Beside each of the last four is its reference price: the same formula, within the ordinary limits.
    """
    energy = inputs.parameters.energy
    regulation = inputs.parameters.regulation
    # D.24.5A: the cap scales every upper limit alike, and never raises one.
    capped = (pl.col("threshold") / energy.price_max).clip(upper_bound=1)
    scales = cap["periods"].select("period", scale=pl.when("price_cap_active").then(capped).otherwise(1.0))
    nodes = (
        reference["nodes"]
        .join(scales, on="period", maintain_order="left")
        .with_columns(nsp=_limited("rnsp", energy.price_min, energy.price_max))  # D.24.2
    )
    usep = weighted_mean(nodes, "nsp", "weight_mw").select("period", usep="mean")  # D.24.6
    periods = (
        solution["periods"]
        .join(scales, on="period")
        .join(usep, on="period")
        .with_columns(  # D.24.4
            _with_reference("regulation_price", regulation.price_min, regulation.price_max)
        )
    )
    classes = _reserve_prices(inputs, solution, scales)
    placed = _placed_prices(inputs, solution, scales)
    pseudo, findings = _pseudo_prices(inputs, solution, placed)
    periods = periods.select("period", "usep", "regulation_price", "reference_regulation_price")
    return {
        "periods": periods.sort("period"),
        "nodes": nodes.select("period", "node", "nsp"),
        "facilities": pl.concat([placed, pseudo]).sort("period", "facility"),
        "reserve_classes": classes,
        "reserve_groups": _group_prices(solution, classes),
        "findings": findings_frame(findings),
    }


def _limited(price: str, lower: float | pl.Expr, upper: float | pl.Expr) -> pl.Expr:
    """Holds a price within its limits (D.24.5), and under the cap (D.24.5A)."""
    return pl.col(price).clip(upper_bound=pl.col("scale") * upper).clip(lower_bound=lower)


def _with_reference(price: str, lower: float | pl.Expr, upper: float | pl.Expr) -> list[pl.Expr]:
    return [_limited(price, lower, upper), pl.col(price).clip(lower, upper).alias(f"reference_{price}")]


def _reserve_prices(inputs: DayInputs, solution: Tables, scales: pl.DataFrame) -> pl.DataFrame:
    """Returns each class's price (D.24.3)."""
    limits = pl.DataFrame(
        [(name, each.price_min, each.price_max) for name, each in inputs.parameters.reserve.items()],
        schema={"reserve_class": pl.String, "lower": pl.Float64, "upper": pl.Float64},
        orient="row",
    )
    classes = solution["reserve_classes"].join(limits, on="reserve_class").join(scales, on="period")
    prices = _with_reference("price", pl.col("lower"), pl.col("upper"))
    return classes.select("period", "reserve_class", *prices).sort("period", "reserve_class")


def _group_prices(solution: Tables, classes: pl.DataFrame) -> pl.DataFrame:
    """Returns MRP (D.24.7): the class's price, times the effectiveness of a group's last block in use.

    With none in use, the first block's counts.
    """
    effectiveness = pl.col("effectiveness")
    marginal = effectiveness.filter(pl.col("response_mw") > ZERO_MW).last().fill_null(effectiveness.first())
    groups = solution["reserve_group_blocks"].sort("block").group_by(_GROUP).agg(marginal)
    priced = groups.join(classes, on=["period", "reserve_class"])
    return priced.select(
        *_GROUP, mrp=pl.col("price") * effectiveness, reference_mrp=pl.col("reference_price") * effectiveness
    ).sort(_GROUP)


def _placed_prices(inputs: DayInputs, solution: Tables, scales: pl.DataFrame) -> pl.DataFrame:
    """Returns MEP (D.24.1.1, D.24.1.2): the raw prices are averaged over CONNECTEDUNITS, then limited."""
    places = _places(TableKey({name: inputs[name] for name in ("facilities", "facility_nodes")}))
    connected = (
        solution["nodes"]
        .select("period", "node", ENERGY_PRICE)
        .drop_nulls("energy_price")
        .join(places, on="node")
        .join(inputs["outages"].select("period", unit="element"), on=["period", "unit"], how="anti")
        .join(solution["cut_off_units"], on=["period", "facility", "node"], how="anti")
        .sort("facility", "unit", "node")  # so that the sums do not depend on the order of rows
    )
    price = pl.col("energy_price")
    proportion = pl.col("proportion")
    mean = ((price * proportion).sum() / proportion.sum()).fill_nan(price.mean())
    raw = connected.group_by("period", "facility").agg(mep=mean).join(scales, on="period")
    energy = inputs.parameters.energy
    return raw.select("period", "facility", *_with_reference("mep", energy.price_min, energy.price_max))


@lru_cache(maxsize=1)
def _places(register: TableKey) -> pl.DataFrame:
    facilities = register.tables["facilities"].filter(~pl.col("kind").is_in(["load", "pseudo"]))
    units = register.tables["facility_nodes"].join(facilities, on="facility", how="semi")
    single = facilities.join(units, on="facility", how="anti").with_columns(proportion=1.0)
    parts = [
        units.select("facility", "unit", "node", "proportion"),
        single.select("facility", "node", "proportion"),
    ]
    return pl.concat(parts, how="diagonal")


def _pseudo_prices(
    inputs: DayInputs, solution: Tables, placed: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    """Returns a pseudo facility's MEP (D.24.1.3): the mean of the energy offers', weighted by generation.

    Storage has no part in it.
    """
    pseudo = inputs["facilities"].filter(pl.col("kind") == "pseudo").select("facility", "participant")
    if pseudo.is_empty():
        return placed.clear(), []
    key = ["period", "facility"]
    offered = (
        solution["facilities"]
        .join(solution["blocks"].filter(pl.col("service") == "energy"), on=key, how="semi")
        .join(inputs["storage"], on="facility", how="anti")
        .join(placed, on=key)
        .sort(key)
    )
    uncapped = weighted_mean(offered, "reference_mep", "energy_mw").select("period", reference_mep="mean")
    means = weighted_mean(offered, "mep", "energy_mw").join(uncapped, on="period")
    priced = means.join(pseudo, how="cross").sort(key)
    findings = [
        Finding(
            period=row["period"],
            severity="warning",
            rule="pseudo_weights_sum_to_zero",
            facility=row["facility"],
            participant=row["participant"],
            used_instead="the plain mean of the offering facilities' prices",
            message="Nothing is generating, so the pseudo facility's price has no weights (D.24.1.3)",
        )
        for row in priced.filter("plain").iter_rows(named=True)
    ]
    return priced.select(*key, mep="mean", reference_mep="reference_mep"), findings
