"""The tables by period that are not offers or bids: demand, starts, outages, ratings and the like."""

from dataclasses import dataclass

import polars as pl

from mce_pipeline.clearing.arrays import Floats, Ints, Rows
from mce_pipeline.clearing.preprocessing.network import Ratings
from mce_pipeline.clearing.preprocessing.period import SecurityConstraints, SecurityTerms
from mce_pipeline.clearing.preprocessing.registry import Registry, index_of
from mce_pipeline.clearing.preprocessing.submissions import ByPeriod
from mce_pipeline.market.inputs import Tables


@dataclass(frozen=True)
class _Quantities(Rows):
    mw: Floats


@dataclass(frozen=True)
class _Starts(Rows):
    start_mw: Floats
    start_soc: Floats


@dataclass(frozen=True)
class _Requirements(Rows):
    requirement_mw: Floats
    risk_adjustment_factor: Floats


@dataclass(frozen=True)
class Outages(Rows):
    """The id is a facility's, or -1."""

    line: Ints
    placement: Ints


class Conditions:
    def __init__(self, inputs: Tables, registry: Registry) -> None:
        self.registry = registry
        self.ratings = ByPeriod(Ratings, self._numbered_ratings(inputs))
        nodes = registry.nodes.name
        facilities = registry.facilities.name
        demand = inputs["demand"].select("period", id=index_of("node", nodes), mw="load_mw")
        self.demand = ByPeriod(_Quantities, demand.sort("period", "id", "mw"))
        starts = inputs["initial_conditions"].with_columns(id=index_of("facility", facilities))
        self.starts = ByPeriod(_Starts, starts.sort("period"))
        requirements = inputs["requirements"].with_columns(id=index_of("service", registry.class_names))
        self.requirements = ByPeriod(_Requirements, requirements.sort("period"))
        self.outages = ByPeriod(Outages, self._numbered_outages(inputs["outages"]))
        terms = self._numbered_terms(inputs["security_constraints"])
        self.security_terms = ByPeriod(SecurityTerms, terms)
        self.security = ByPeriod(SecurityConstraints, terms.unique(["period", "id"], maintain_order=True))

    def _numbered_ratings(self, inputs: Tables) -> pl.DataFrame:
        own = inputs["lines"].select("line", own_forward="rating_forward_mw", own_reverse="rating_reverse_mw")
        return (
            inputs["line_ratings"]
            .join(own, on="line")
            .with_columns(forward_mw=pl.coalesce("rating_forward_mw", "own_forward"))
            .with_columns(
                id=index_of("line", self.registry.lines.name),
                reverse_mw=pl.coalesce("rating_reverse_mw", "own_reverse", "forward_mw"),
            )
            .sort("period", "id")
        )

    def _numbered_outages(self, frame: pl.DataFrame) -> pl.DataFrame:
        registry = self.registry
        units = pl.Series("element", registry.placements.unit.tolist(), pl.String).to_frame()
        frame = frame.join(units.with_columns(placement=pl.int_range(pl.len())), on="element", how="left")
        return frame.sort("period").with_columns(
            pl.col("placement").fill_null(-1),
            id=index_of("element", registry.facilities.name),
            line=index_of("element", registry.lines.name),
        )

    def _numbered_terms(self, frame: pl.DataFrame) -> pl.DataFrame:
        registry = self.registry
        kinds = {"line": registry.lines, "node": registry.nodes, "facility": registry.facilities}
        frame = frame.sort("period", "security_constraint", "element_kind", "element", "weight")
        for kind, members in kinds.items():
            index = pl.when(pl.col("element_kind") == kind).then(index_of("element", members.name))
            frame = frame.with_columns(index.otherwise(-1).alias(kind))
        return frame.with_columns(
            id=pl.col("security_constraint").rank("dense").cast(pl.Int64),
            name="security_constraint",
        )
