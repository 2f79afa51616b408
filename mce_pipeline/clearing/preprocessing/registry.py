"""The standing data, sorted by name and numbered, so that no result depends on the order of rows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mce_pipeline.clearing.arrays import ClassMembers, Flags, Floats, Ints, Members, Names
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.parameters import Parameters, ReserveClass

_GROUP = ["reserve_class", "reserve_group"]


@dataclass(frozen=True)
class Nodes(Members):
    reference: Flags
    load_share: Floats


@dataclass(frozen=True)
class Lines(Members):
    from_node: Ints
    to_node: Ints
    notional: Flags  # ARTIFICIALLINES3
    facility: Ints  # the owner of a connection line (ARTIFICIALLINES2), else -1
    resistance_pu: Floats
    reactance_pu: Floats
    rating_forward_mw: Floats
    rating_reverse_mw: Floats
    fixed_loss_mw: Floats
    phase_shift_deg: Floats
    loss_points: Ints
    loss_range_mw: Floats


@dataclass(frozen=True)
class Facilities(Members):
    participant: Names
    generates: Flags  # storage too, whose Generation is its signed transfer
    is_storage: Flags
    is_load: Flags
    is_intertie: Flags
    minimum_stable_load_mw: Floats
    primary_risk: Flags
    secondary_risk: Flags
    damping: Flags
    low_load_mw: Floats
    reserve_generation_max_mw: Floats
    regulation_min_mw: Floats
    regulation_max_mw: Floats
    zone: Ints


@dataclass(frozen=True)
class Stores(Members):
    """The storage facilities. The id is the facility's."""

    capacity_mwh: Floats
    min_soc: Floats
    max_soc: Floats
    charging_efficiency: Floats
    discharging_efficiency: Floats


@dataclass(frozen=True)
class Placements(Members):
    """Where facilities stand. One with no rows in `facility_nodes` has a single placement, at its node."""

    facility: Ints
    unit: Names
    node: Ints
    proportion: Floats
    max_mw: Floats
    listed: Flags  # in `facility_nodes`: for a generator, a unit of a multi-unit facility


@dataclass(frozen=True)
class Providers(ClassMembers):
    facility: Ints
    group: Ints
    estimated_effectiveness: Floats
    reserve_generation_max_mw: Floats
    low_load_reserve_mw: Floats
    medium_load_reserve_mw: Floats
    high_load_reserve_mw: Floats
    response_delay_s: Floats


@dataclass(frozen=True)
class GroupBlocks(ClassMembers):
    group: Ints
    block: Ints
    max_mw: Floats
    effectiveness: Floats


@dataclass(frozen=True)
class Zones(Members):
    max_response_mw: Floats


class Registry:
    def __init__(self, inputs: DayInputs) -> None:
        self.parameters: Parameters = inputs.parameters
        classes = sorted(self.parameters.reserve)
        self.class_parameters: list[ReserveClass] = [self.parameters.reserve[name] for name in classes]
        ids = np.arange(len(classes))
        self.classes = ClassMembers(ids, np.full(len(classes), None), ids)
        self.class_names: Names = np.array(classes, dtype=object)
        self.nodes = Nodes.of(_numbered(inputs["nodes"], "node"))
        self.zones = Zones.of(_numbered(inputs["zones"], "zone"))
        self.facilities = self._facilities(inputs["facilities"])
        self.stores = self._stores(inputs["storage"])
        self.lines = self._lines(inputs["lines"])
        self.placements = self._placements(inputs["facilities"], inputs["facility_nodes"])
        groups = _numbered(inputs["reserve_groups"].unique(_GROUP).select(_GROUP), *_GROUP)
        self.groups = ClassMembers.of(groups.with_columns(index_of("reserve_class", self.class_names)))
        group_ids = groups.select(*_GROUP, group="id")
        self.group_blocks = self._group_blocks(inputs["reserve_groups"].join(group_ids, on=_GROUP))
        self.providers = self._providers(inputs["reserve_providers"].join(group_ids, on=_GROUP))

    def of_classes(self, parameter: str) -> Floats:
        return np.array([getattr(each, parameter) for each in self.class_parameters], dtype=float)

    def _facilities(self, frame: pl.DataFrame) -> Facilities:
        return Facilities.of(
            _numbered(frame, "facility").with_columns(
                index_of("zone", self.zones.name),
                pl.col("reserve_generation_max_mw").fill_null(pl.col("max_mw")),
                generates=pl.col("kind").is_in(["generator", "import", "storage"]),
                is_storage=pl.col("kind") == "storage",
                is_load=pl.col("kind") == "load",
                is_intertie=pl.col("kind").is_in(["import", "export"]),
                primary_risk=pl.col("risk") == "primary",
                secondary_risk=pl.col("risk") == "secondary",
            )
        )

    def _stores(self, frame: pl.DataFrame) -> Stores:
        facility = index_of("facility", self.facilities.name)
        return Stores.of(frame.sort("facility").with_columns(id=facility, name="facility"))

    def _lines(self, frame: pl.DataFrame) -> Lines:
        owner = pl.when(pl.col("kind") == "connection").then(index_of("facility", self.facilities.name))
        return Lines.of(
            _numbered(frame, "line").with_columns(
                index_of("from_node", self.nodes.name),
                index_of("to_node", self.nodes.name),
                pl.col("resistance_pu").clip(0),
                pl.col("rating_reverse_mw").fill_null(pl.col("rating_forward_mw")),
                pl.col("loss_points").fill_null(self.parameters.losses.points),
                facility=owner.otherwise(-1),
                notional=pl.col("kind") == "notional",
            )
        )

    def _placements(self, facilities: pl.DataFrame, facility_nodes: pl.DataFrame) -> Placements:
        listed = facility_nodes.select("facility", "unit", "node", "proportion", "max_mw", listed=True)
        others = facilities.drop_nulls("node").join(listed, on="facility", how="anti")
        unlisted = others.select("facility", "node", proportion=1.0, listed=False)
        frame = pl.concat([listed, unlisted], how="diagonal")
        return Placements.of(
            _numbered(frame, "facility", "unit", "node").with_columns(
                index_of("facility", self.facilities.name),
                index_of("node", self.nodes.name),
                pl.col("max_mw").fill_null(np.inf),
                name=pl.coalesce("unit", pl.format("{} at {}", "facility", "node")),
            )
        )

    def _group_blocks(self, frame: pl.DataFrame) -> GroupBlocks:
        return GroupBlocks.of(
            _numbered(frame, "group", "block").with_columns(
                index_of("reserve_class", self.class_names),
                pl.col("max_mw").fill_null(np.inf),
                name="reserve_group",
            )
        )

    def _providers(self, frame: pl.DataFrame) -> Providers:
        frame = _numbered(frame, "reserve_class", "facility").with_columns(
            index_of("facility", self.facilities.name), index_of("reserve_class", self.class_names)
        )
        own_mw = frame["reserve_generation_max_mw"].to_numpy()
        standing_mw = self.facilities.reserve_generation_max_mw[frame["facility"].to_numpy()]
        return Providers.of(frame, reserve_generation_max_mw=np.where(np.isnan(own_mw), standing_mw, own_mw))


def index_of(column: str, names: Names) -> pl.Expr:
    """A column of names as positions in `names`, with -1 for an empty one."""
    old = pl.Series(names.tolist(), dtype=pl.String)
    new = pl.Series(np.arange(len(names)))
    return pl.col(column).replace_strict(old, new, default=-1, return_dtype=pl.Int64)


def _numbered(frame: pl.DataFrame, *by: str) -> pl.DataFrame:
    return frame.sort(by).with_columns(id=pl.int_range(pl.len()), name=pl.col(by[-1]))
