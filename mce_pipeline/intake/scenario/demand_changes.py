"""Changes to the load that does not bid. Each returns what it did, in words."""

from typing import NamedTuple

import polars as pl

from mce_pipeline.intake.scenario.changes import AddDemand, ScaleDemand
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy, registered
from mce_pipeline.market.demand import by_node
from mce_pipeline.market.wording import listed

_LOAD = pl.col("load_mw")


class _ChosenDemand(NamedTuple):
    demand: pl.DataFrame  # with a row for each named node and period
    chosen: pl.Expr  # the rows that the change means
    where: str  # such as " at A and B", or nothing for the whole system


def scale_demand(day: WorkingCopy, change: ScaleDemand) -> str:
    demand, chosen, where = _chosen(day, change.node)
    if not demand.filter(chosen, _LOAD != 0).height:
        raise UnworkableError(f"There is no demand{where} to scale")
    day.tables["demand"] = day.altered(demand, chosen, load_mw=_LOAD * change.factor)
    return f"Demand{where} is multiplied by {change.factor:g}"


def add_demand(day: WorkingCopy, change: AddDemand) -> str:
    """Adds load in proportion to what is there, or evenly where there is none. Injections get none."""
    demand, chosen, where = _chosen(day, change.node)
    drawn_mw = _LOAD.clip(0)
    total_mw = drawn_mw.filter(chosen).sum().over("period")
    short = demand.filter(chosen, total_mw + change.mw < -1e-9)
    if short.height:
        raise UnworkableError(f"Demand{where} would be negative in period {short['period'][0]}")
    share = pl.when(total_mw > 0).then(drawn_mw / total_mw).otherwise(1 / chosen.sum().over("period"))
    changed_mw = (_LOAD + change.mw * share).clip(_LOAD.clip(upper_bound=0))
    day.tables["demand"] = day.altered(demand, chosen, load_mw=changed_mw)
    moved = "raised" if change.mw >= 0 else "lowered"
    return f"Demand{where} is {moved} by {abs(change.mw):,g} MW"


def _chosen(day: WorkingCopy, names: list[str] | None) -> _ChosenDemand:
    if names is None:
        return _ChosenDemand(day.tables["demand"], day.in_periods, "")
    nodes = registered(names, day.tables["nodes"]["node"], "node")
    demand = by_node(day.tables)
    wanted = pl.DataFrame({"period": day.periods}).join(pl.DataFrame({"node": nodes}), how="cross")
    absent = wanted.join(demand, on=["period", "node"], how="anti", maintain_order="left")
    absent = absent.with_columns(load_mw=0.0, regulatory_load_mwh=0.0)
    chosen = day.in_periods & pl.col("node").is_in(nodes).fill_null(False)
    return _ChosenDemand(pl.concat([demand, absent], how="diagonal"), chosen, f" at {listed(nodes)}")
