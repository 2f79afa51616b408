"""The offers and bids in force, period by period."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from mce_pipeline.clearing.arrays import ClassMembers, Flags, Floats, Ints, Names, Rows
from mce_pipeline.clearing.preprocessing.registry import Registry, index_of
from mce_pipeline.market.calendar import PERIOD_MINUTES

R = TypeVar("R", bound=Rows)


class ByPeriod(Generic[R]):
    """A day's rows, sorted by period."""

    def __init__(self, kind: type[R], frame: pl.DataFrame) -> None:
        self._rows = kind.of(frame)
        self._period = frame["period"].to_numpy()

    def __getitem__(self, period: int) -> R:
        first, after = np.searchsorted(self._period, [period, period + 1])
        return self._rows[first:after]


@dataclass(frozen=True)
class Offers(ClassMembers):
    """Offers or bids. The id is the facility's, or for reserve the provider's."""

    facility: Ints
    total_mw: Floats  # without charging blocks
    ramp_up_mw: Floats  # in one period; inf if unlimited
    ramp_down_mw: Floats
    reserve_proportion: Floats
    file: Names
    sheet: Names
    row: Floats


@dataclass(frozen=True)
class Blocks(Rows):
    owner: Ints  # the id of its offer
    facility: Ints
    reserve_class: Ints
    block: Ints
    rank: Ints
    price: Floats
    quantity_mw: Floats
    below_mw: Floats  # the offer's blocks before this one


@dataclass(frozen=True)
class Stack:
    """One service's offers in one period, with their blocks."""

    offers: Offers
    blocks: Blocks

    @property
    def offer_of_block(self) -> Ints:
        return np.searchsorted(self.offers.id, self.blocks.owner)

    def only(self, kept: Flags) -> "Stack":
        if kept.all():
            return self
        return Stack(self.offers[kept], self.blocks[kept[self.offer_of_block]])

    def split(self, is_storage: Flags) -> tuple["Stack", "Stack"]:
        """Two stacks: every offer's blocks that sell, and storage's blocks that charge, made positive."""
        stores = is_storage[self.offers.facility]
        if not stores.any():
            return self, Stack(self.offers[:0], self.blocks[:0])
        charges = self.blocks.quantity_mw < 0
        charging = replace(self.blocks[charges], quantity_mw=-self.blocks.quantity_mw[charges])
        selling = Stack(self.offers, self.blocks[~charges])
        return selling, Stack(self.offers[stores], charging)


class Submissions:
    def __init__(self, frame: pl.DataFrame, registry: Registry) -> None:
        frame = _with_owners(frame, registry)
        absent = {"ramp_up_mw_per_min", "ramp_down_mw_per_min", "reserve_proportion"} - set(frame.columns)
        frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent)
        offer = ("period", "owner")
        sold_mw = pl.col("quantity_mw").clip(0)
        frame = frame.sort(*offer, "block").with_columns(
            rank=pl.int_range(pl.len()).over(offer),
            below_mw=sold_mw.cum_sum().over(offer) - sold_mw,
            total_mw=sold_mw.sum().over(offer),
        )
        self._blocks = ByPeriod(Blocks, frame.with_columns(id=pl.col("owner") * 2**16 + pl.col("rank")))
        offers = frame.filter(pl.col("rank") == 0).with_columns(
            pl.col("row").cast(pl.Float64),
            id="owner",
            ramp_up_mw=pl.col("ramp_up_mw_per_min").fill_null(np.inf) * PERIOD_MINUTES,
            ramp_down_mw=pl.col("ramp_down_mw_per_min").fill_null(np.inf) * PERIOD_MINUTES,
        )
        self._offers = ByPeriod(Offers, offers)

    def __getitem__(self, period: int) -> Stack:
        return Stack(self._offers[period], self._blocks[period])


def _with_owners(frame: pl.DataFrame, registry: Registry) -> pl.DataFrame:
    """Numbers each row's facility, reserve class and owner: its reserve provider, or else its facility."""
    frame = frame.with_columns(index_of("facility", registry.facilities.name), name="facility")
    if "reserve_class" not in frame.columns:
        return frame.with_columns(owner="facility", reserve_class=pl.lit(-1, pl.Int64))
    providers = registry.providers
    owners = {"owner": providers.id, "facility": providers.facility, "reserve_class": providers.reserve_class}
    frame = frame.with_columns(index_of("reserve_class", registry.class_names))
    return frame.join(pl.DataFrame(owners), on=["facility", "reserve_class"])
