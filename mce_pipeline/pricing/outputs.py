"""D.23 and D.25: the quantities and additional outputs, gathered with the prices into the result tables."""

import polars as pl

from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.results import RESULTS
from mce_pipeline.pricing.curtailment import load_curtailment_price
from mce_pipeline.pricing.reference import ENERGY_PRICE, ZERO_MW

_FACILITY = ["period", "facility"]
_SUBMISSIONS = {
    "energy": "energy_offers",
    "bid": "energy_bids",
    "regulation": "regulation_offers",
    "reserve": "reserve_offers",
}


def additional_outputs(
    inputs: DayInputs, solution: Tables, reference: Tables, cap: Tables, clamped: Tables, cusep: Tables
) -> Tables:
    """Returns every result table but `settlement_inputs`, rounded for publication."""
    facilities = _facilities(inputs, solution, clamped)
    prices = [stage["periods"] for stage in (reference, cap, clamped, cusep)]
    stages = (inputs.tables, solution, reference, cusep, cap, clamped)
    nodes = solution["nodes"].with_columns(ENERGY_PRICE)
    nodes = _left_joined(nodes, ["period", "node"], reference["nodes"], clamped["nodes"])
    tables = {
        "periods": _periods(inputs, solution, [*prices, *_totals(inputs, solution, facilities)]),
        "nodes": nodes.rename({"weight_mw": "usep_weight_mw"}),
        "facilities": facilities,
        "storage": solution["storage"],
        "reserves": solution["reserves"],
        "reserve_classes": _left_joined(
            solution["reserve_classes"].drop("price"), ["period", "reserve_class"], clamped["reserve_classes"]
        ),
        "reserve_groups": _reserve_groups(solution, clamped),
        "lines": _lines(inputs, solution),
        "security_constraints": solution["security_constraints"],
        "violations": solution["violations"],
        "scheduled_blocks": _scheduled_blocks(inputs, solution),
        "findings": pl.concat([stage["findings"] for stage in stages]).unique(maintain_order=True),
    }
    day = pl.Series("trading_date", [inputs.trading_date])
    return {
        name: RESULTS[name].published(frame.hstack([day.new_from_index(0, frame.height)]))
        for name, frame in tables.items()
    }


def _left_joined(frame: pl.DataFrame, key: list[str], *others: pl.DataFrame) -> pl.DataFrame:
    for other in others:
        frame = frame.join(other, on=key, how="left", maintain_order="left")
    return frame


def _facilities(inputs: DayInputs, solution: Tables, clamped: Tables) -> pl.DataFrame:
    bid_mw = pl.col("quantity_mw").sum()
    bids = (
        inputs["energy_bids"]
        .join(solution["blocks"].filter(pl.col("service") == "bid"), on=_FACILITY, how="semi")
        .group_by(_FACILITY)
        .agg(non_dispatchable_mw=pl.col("total_load_mw").first().fill_null(bid_mw) - bid_mw)
    )
    facilities = _left_joined(
        solution["facilities"], ["facility"], inputs["facilities"].select("facility", "kind")
    )
    withdrawal = pl.col("energy_mw") + pl.col("non_dispatchable_mw")  # D.23.5
    return _left_joined(facilities, _FACILITY, clamped["facilities"], bids).with_columns(
        reference_withdrawal_mw=pl.when(pl.col("kind") == "load").then(withdrawal)
    )


def _lines(inputs: DayInputs, solution: Tables) -> pl.DataFrame:
    """Returns the flows (D.25.1.9). A line that is not energised, or joins a node to itself, has none."""
    key = ["period", "line"]
    idle = (
        inputs["periods"]
        .select("period")
        .join(inputs["lines"].select("line"), how="cross")
        .join(solution["lines"], on=key, how="anti")
        .join(inputs["outages"].select("period", line="element"), on=key, how="anti")
        .with_columns(flow_mw=0.0, loss_mw=0.0, shadow_price=0.0)
    )
    units = solution["unit_lines"].with_columns(loss_mw=0.0)
    return pl.concat([solution["lines"], idle, units], how="diagonal")


def _totals(inputs: DayInputs, solution: Tables, facilities: pl.DataFrame) -> list[pl.DataFrame]:
    energy_mw = pl.col("energy_mw")
    kind = pl.col("kind")
    return [
        facilities.group_by("period").agg(
            pl.col("curtailed_mw", "regulation_mw").sum(),  # D.25.1.2B, D.25.1.7
            total_generation_mw=energy_mw.filter(kind == "generator").sum(),  # D.25.1.2
            storage_mw=energy_mw.filter(kind == "storage").sum(),
            paid=(pl.col("mep") * energy_mw).filter(kind.is_in(["generator", "import", "storage"])).sum(),
        ),
        solution["lines"].group_by("period").agg(total_loss_mw=pl.col("loss_mw").sum()),  # D.25.1.2C
        solution["nodes"]
        .group_by("period")
        .agg(
            energy_deficit_mw=pl.col("deficit_mw").sum(),  # D.25.1.3
            energy_excess_mw=pl.col("excess_mw").sum(),  # D.25.1.4
        ),
        inputs["demand"].group_by("period").agg(pl.col("regulatory_load_mwh").sum()),
    ]


def _periods(inputs: DayInputs, solution: Tables, parts: list[pl.DataFrame]) -> pl.DataFrame:
    periods = _left_joined(
        solution["periods"].drop("regulation_price"), ["period"], inputs["periods"], *parts
    )
    purchase_mw = pl.col("total_purchase_mw")
    threshold = pl.col("threshold")
    heur = (pl.col("paid") - pl.col("usep") * purchase_mw) / purchase_mw  # D.25.1.13; its halves cancel
    return periods.with_columns(
        pl.col("total_loss_mw").fill_null(0.0),
        lcp=load_curtailment_price(periods, inputs.parameters.load_curtailment),
        heur=pl.when(purchase_mw > ZERO_MW).then(heur),
        price_cap_threshold=pl.when(threshold.is_finite()).then(threshold),
    )


def _reserve_groups(solution: Tables, clamped: Tables) -> pl.DataFrame:
    key = ["period", "reserve_class", "reserve_group"]
    effective_mw = (pl.col("effectiveness") * pl.col("response_mw")).sum()  # D.17.3.3
    groups = solution["reserve_group_blocks"].group_by(key).agg(effective_mw=effective_mw)
    return _left_joined(groups, key, clamped["reserve_groups"])


def _scheduled_blocks(inputs: DayInputs, solution: Tables) -> pl.DataFrame:
    key = ["period", "service", "facility", "reserve_class", "block"]
    submitted = [inputs[table].with_columns(service=pl.lit(name)) for name, table in _SUBMISSIONS.items()]
    sources = pl.concat(submitted, how="diagonal").select(*key, "file", "sheet", "row")
    return solution["blocks"].join(sources, on=key, how="left", nulls_equal=True)
