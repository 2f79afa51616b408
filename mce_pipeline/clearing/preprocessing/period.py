"""Everything that one period's program is written from."""

from dataclasses import dataclass, replace

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, Members, Rows, sum_by
from mce_pipeline.clearing.preprocessing.islands import Reach
from mce_pipeline.clearing.preprocessing.network import Network
from mce_pipeline.clearing.preprocessing.registry import Placements, Registry
from mce_pipeline.clearing.preprocessing.submissions import Offers, Stack
from mce_pipeline.market.findings import Finding


@dataclass(frozen=True)
class SecurityConstraints(Members):
    limit_mw: Floats


@dataclass(frozen=True)
class SecurityTerms(Rows):
    """The id is the constraint's. Each term has one of line, node and facility; the others are -1."""

    line: Ints
    node: Ints
    facility: Ints
    weight: Floats


@dataclass(frozen=True)
class Period:
    number: int
    registry: Registry
    network: Network
    in_service: Flags  # by facility
    placements: Placements  # those in service and not cut off
    reach: Reach
    load_mw: Floats  # by node: the load that does not bid
    injection_mw: Floats  # by node: a negative load, which is fixed
    start_mw: Floats  # by facility; NaN with no start
    start_soc: Floats  # by storage facility
    energy: Stack  # storage's offers too, with their discharging blocks
    charging: Stack  # storage's offers, with their charging blocks
    bids: Stack
    reserve: Stack
    regulation: Stack
    reserve_offers_in_force: Offers  # those set aside included
    regulation_requirement_mw: float
    minimum_risk_mw: Floats  # by reserve class
    risk_adjustment_factor: Floats
    security_constraints: SecurityConstraints
    security_terms: SecurityTerms
    findings: list[Finding]

    @property
    def facility_count(self) -> int:
        return len(self.registry.facilities)

    @property
    def restricted_bids(self) -> Offers:
        return self.bids.offers[self.registry.facilities.is_load[self.bids.offers.facility]]

    @property
    def generator_reserve_offers(self) -> Offers:
        facilities = self.registry.facilities
        is_generator = ~(facilities.is_load | facilities.is_storage)
        return self.reserve.offers[is_generator[self.reserve.offers.facility]]

    def without_storage(self, offers: Offers) -> Offers:
        if not len(self.charging.offers):
            return offers
        return offers[~self.registry.facilities.is_storage[offers.facility]]

    def shares(self, placements: Placements) -> Floats:
        """Each placement's part of its facility, over the units in service."""
        total = sum_by(self.placements.facility, self.placements.proportion, self.facility_count)
        return placements.proportion / total[placements.facility]

    def counterfactual(self) -> "Period":
        """D.22A.2: the period with every restricted energy bid at 10 x VoLL."""
        blocks = self.bids.blocks
        restricted = self.registry.facilities.is_load[blocks.owner]
        price = np.where(restricted, 10 * self.registry.parameters.voll, blocks.price)
        bids = Stack(self.bids.offers, replace(blocks, price=price))
        return replace(self, bids=bids, findings=[])
