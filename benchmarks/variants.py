"""Markets made from the benchmark day: other sizes, and negative prices. All are seeded."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.networks import made_up_lines
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.tables import TABLES

OFFER_TABLES = ("energy_offers", "reserve_offers", "regulation_offers")


def _with(inputs: DayInputs, **tables: pl.DataFrame) -> DayInputs:
    return replace(inputs, tables=inputs.tables | tables)


def _as_table(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    schema = TABLES[name].in_force_schema
    full = pl.concat([pl.DataFrame(schema=schema), frame], how="diagonal_relaxed").cast(schema)
    defaults = [c for c in TABLES[name].columns if c.default is not None]
    return full.with_columns(pl.col(c.name).fill_null(c.default) for c in defaults)


def only_periods(inputs: DayInputs, periods: Iterable[int]) -> DayInputs:
    kept = pl.col("period").is_in(list(periods))
    names = ["periods", *(name for name, table in TABLES.items() if table.kind != "standing")]
    return _with(inputs, **{name: inputs[name].filter(kept) for name in names})


def with_surplus(inputs: DayInputs) -> DayInputs:
    """Load falls to 80% of what is offered below zero, so that negative offers set the price."""
    negative = inputs["energy_offers"].filter(pl.col("price") < 0)
    offered = negative.group_by("period").agg(offered_mw=pl.col("quantity_mw").sum())
    share = pl.col("load_mw") / pl.col("load_mw").sum().over("period")
    demand = inputs["demand"].join(offered, on="period", how="left", maintain_order="left")
    load_mw = (0.8 * share * pl.col("offered_mw")).round(1).fill_null(pl.col("load_mw"))
    return _with(inputs, demand=demand.with_columns(load_mw=load_mw).drop("offered_mw"))


def with_negative_offers(inputs: DayInputs, shift: float = 300.0) -> DayInputs:
    """Every energy offer is cheaper by `shift`: the same merit order, at negative prices."""
    price = (pl.col("price") - shift).round(2).clip(-inputs.parameters.voll)
    return _with(inputs, energy_offers=inputs["energy_offers"].with_columns(price=price))


def with_more_generators(inputs: DayInputs, times: int = 10, seed: int = 1) -> DayInputs:
    """Each generator becomes `times` smaller ones in the same place, with prices up to 10% nearer zero."""
    generators = inputs["facilities"].filter(kind="generator").select("facility")
    copies = generators.join(pl.DataFrame({"copy": range(times)}), how="cross")
    copies = copies.with_columns(discount=np.random.default_rng(seed).uniform(0.9, 1.0, copies.height))

    def split(name: str, column: str = "facility", scaled: bool = True) -> pl.DataFrame:
        frame = inputs[name].join(
            copies, left_on=column, right_on="facility", how="left", maintain_order="left_right"
        )
        copied = pl.col("copy").is_not_null()
        changes = {c: pl.format("{}_{}", c, "copy") for c in (column, "unit") if c in frame.columns}
        if scaled:
            changes |= {c: pl.col(c) / times for c in frame.columns if "_mw" in c}
        if name in OFFER_TABLES:
            changes["price"] = (pl.col("price") * pl.col("discount")).round(2)
        frame = frame.with_columns(
            pl.when(copied).then(new).otherwise(c).alias(c) for c, new in changes.items()
        )
        return frame.drop("copy", "discount")

    names = ("facilities", "facility_nodes", "reserve_providers", "initial_conditions", *OFFER_TABLES)
    owner = pl.col("facility")
    first_copy = pl.when(owner.is_in(generators["facility"].to_list())).then(owner + "_0").otherwise(owner)
    return _with(
        inputs,
        **{name: split(name) for name in names},
        security_constraints=split("security_constraints", "element", scaled=False),
        lines=inputs["lines"].with_columns(facility=first_copy),
        outages=inputs["outages"].clear(),
    )


def with_buses(inputs: DayInputs, buses: int, seed: int = 1) -> DayInputs:
    """The same facilities, offers and total load, on a made-up network."""
    random = np.random.default_rng(seed)
    names = [f"B{bus}" for bus in range(buses)]
    sites = (
        pl.concat([inputs["facilities"]["node"], inputs["facility_nodes"]["node"]])
        .drop_nulls()
        .unique()
        .sort()
    )
    new_sites = np.resize(random.permutation(names), len(sites)).tolist()
    moved = dict(zip(sites, new_sites, strict=True))
    facilities = inputs["facilities"].with_columns(pl.col("node").replace(moved))
    units = inputs["facility_nodes"].with_columns(pl.col("node").replace(moved))
    demand = inputs["demand"].group_by("period", maintain_order=True).agg(pl.col("load_mw").sum())
    sizes = random.lognormal(0, 0.7, buses)
    has_load = random.random(buses) < 0.65
    shares = np.where(has_load, sizes, 0.0)
    load_mw = shares / shares.sum() * demand["load_mw"].to_numpy().max()
    lines = made_up_lines(names, _capacity_mw(facilities, units, names), load_mw, random)
    return _with(
        inputs,
        nodes=_as_table("nodes", pl.DataFrame({"node": names, "load_share": shares.round(4)})),
        lines=_as_table("lines", lines),
        facilities=facilities,
        facility_nodes=units,
        demand=_as_table("demand", demand),
        outages=inputs["outages"].clear(),
        security_constraints=inputs["security_constraints"].filter(
            (pl.col("element_kind") == "facility").all().over("security_constraint")
        ),
    )


def _capacity_mw(facilities: pl.DataFrame, units: pl.DataFrame, names: list[str]) -> np.ndarray:
    placed = facilities.filter(pl.col("kind").is_in(["generator", "import"])).join(
        units, on="facility", how="left"
    )
    capacity = dict.fromkeys(names, 0.0)
    unit_node = pl.coalesce("node_right", "node")
    unit_mw = pl.col("max_mw") * pl.col("proportion").fill_null(1.0)
    for node, mw in placed.select(unit_node, unit_mw).iter_rows():
        capacity[node] += mw
    return np.array(list(capacity.values()))
