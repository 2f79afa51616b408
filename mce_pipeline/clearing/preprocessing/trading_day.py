"""A day's inputs, prepared once, from which each period is cut."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, flags_at, sum_by
from mce_pipeline.clearing.preprocessing.conditions import Conditions, Outages
from mce_pipeline.clearing.preprocessing.eligibility import Eligibility
from mce_pipeline.clearing.preprocessing.islands import Reach, island_findings, island_of_node, reach
from mce_pipeline.clearing.preprocessing.network import Network, Ratings
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.registry import Placements, Registry
from mce_pipeline.clearing.preprocessing.storage import start_soc
from mce_pipeline.clearing.preprocessing.submissions import Submissions
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.table_key import TableKey
from mce_pipeline.market.tables import TABLES


class _Required(NamedTuple):
    regulation_mw: float
    minimum_risk_mw: Floats  # by reserve class
    risk_adjustment_factor: Floats


class TradingDay:
    def __init__(self, inputs: DayInputs, *, relax_lines: bool, every_island: bool = False) -> None:
        """`every_island` is the reading behind store format 1: all are energised, and no unit is cut off."""
        registry = _registry(inputs)
        self.registry = registry
        self._relax_lines = relax_lines
        self._every_island = every_island
        conditions = {name: inputs[name] for name, table in TABLES.items() if table.kind == "period"}
        self._given = _conditions(TableKey(conditions | {"lines": inputs["lines"]}), registry)
        self._energy = _submissions(TableKey({"rows": inputs["energy_offers"]}), registry)
        self._bids = _submissions(TableKey({"rows": inputs["energy_bids"]}), registry)
        self._reserve = _submissions(TableKey({"rows": inputs["reserve_offers"]}), registry)
        self._regulation = _submissions(TableKey({"rows": inputs["regulation_offers"]}), registry)

    def period(self, number: int, before_mw: Floats, before_soc: Floats) -> Period:
        """Cuts one period. The arrays are each facility's start where `initial_conditions` gives none."""
        registry = self.registry
        is_storage = registry.facilities.is_storage
        given = self._given.starts[number]
        given_mw = np.where(is_storage[given.id], given.start_mw, given.start_mw.clip(min=0))
        start_mw = _overridden(before_mw, given.id, given_mw)
        known_soc = _overridden(before_soc, given.id, given.start_soc)
        soc, soc_findings = start_soc(number, registry, known_soc)

        outages = self._given.outages[number]
        in_service, running = self._in_service(outages)
        eligibility = Eligibility(number, registry.facilities, in_service, start_mw)
        energy, charging = eligibility.energy(self._energy[number], "energy offer").split(is_storage)
        bids = eligibility.energy(self._bids[number], "bid")
        reserve = self._reserve[number]

        net_load_mw = self._load_mw(number)
        lines = registry.lines
        out = _listed(outages.line, len(lines))
        reached = reach(
            registry,
            _island(registry, out.tobytes()),
            running,
            net_load_mw,
            energy.offers,
            bids.offers,
            charging.blocks.owner,
        )
        if self._every_island:
            reached = Reach(np.ones_like(reached.energised), cut_off=running[:0])
        connected = ~flags_at(reached.cut_off.id, len(registry.placements))[running.id]
        live = ~out & reached.energised[lines.from_node] & (lines.from_node != lines.to_node)
        eligibility.findings += island_findings(number, registry, reached) + soc_findings
        required = self._required(number)
        return Period(
            number=number,
            registry=registry,
            network=self._network(live, self._given.ratings[number]),
            in_service=in_service,
            placements=running[connected & in_service[running.facility]],
            reach=reached,
            load_mw=net_load_mw.clip(min=0),
            injection_mw=(-net_load_mw).clip(min=0),
            start_mw=start_mw,
            start_soc=soc,
            energy=energy,
            charging=charging,
            bids=bids,
            reserve=eligibility.reserve(reserve, energy),
            regulation=eligibility.regulation(self._regulation[number], energy),
            reserve_offers_in_force=reserve.offers,
            regulation_requirement_mw=required.regulation_mw,
            minimum_risk_mw=required.minimum_risk_mw,
            risk_adjustment_factor=required.risk_adjustment_factor,
            security_constraints=self._given.security[number],
            security_terms=self._given.security_terms[number],
            findings=eligibility.findings,
        )

    def _in_service(self, outages: Outages) -> tuple[Flags, Placements]:
        """Which facilities are in service, and the placements that have no outage of their own."""
        placements = self.registry.placements
        count = len(self.registry.facilities)
        running = placements[~_listed(outages.placement, len(placements))]
        has_unit = sum_by(running.facility, running.proportion, count) > 0
        unplaced = ~flags_at(placements.facility, count)  # a pseudo facility
        in_service = (has_unit | unplaced) & ~_listed(outages.id, count)
        return in_service, running

    def _network(self, live: Flags, given: Ratings) -> Network:
        lines = self.registry.lines
        ratings_mw = np.array([lines.rating_forward_mw, lines.rating_reverse_mw])
        ratings_mw[:, given.id] = given.forward_mw, given.reverse_mw
        return _network_of(self.registry, live.tobytes(), ratings_mw.tobytes(), self._relax_lines)

    def _load_mw(self, number: int) -> Floats:
        demand = self._given.demand[number]
        share = self.registry.nodes.load_share
        nodal = demand.id >= 0
        load_mw = sum_by(demand.id[nodal], demand.mw[nodal], len(share))
        system_mw = demand.mw[~nodal].sum()
        if system_mw:
            load_mw += system_mw * (share / share.sum() if len(share) > 1 else 1.0)
        return load_mw

    def _required(self, number: int) -> _Required:
        """The parameters' requirements, with the period's own in their place."""
        registry = self.registry
        given = self._given.requirements[number]
        # Regulation's id is -1, so it goes after the reserve classes.
        mw = np.append(registry.of_classes("minimum_risk_mw"), registry.parameters.regulation.requirement_mw)
        mw = _overridden(mw, given.id, given.requirement_mw)
        factor = np.append(registry.of_classes("risk_adjustment_factor"), np.nan)
        factor = _overridden(factor, given.id, given.risk_adjustment_factor)
        return _Required(float(mw[-1]), mw[:-1], factor[:-1])


def _registry(inputs: DayInputs) -> Registry:
    standing = {name: inputs[name] for name, table in TABLES.items() if table.kind == "standing"}
    standing_inputs = DayInputs(inputs.trading_date, inputs.parameters, standing)
    return _registry_of(TableKey(standing_inputs.to_tables()))


@lru_cache(maxsize=1)
def _registry_of(standing: TableKey) -> Registry:
    return Registry(DayInputs.from_tables(standing.tables))


@lru_cache(maxsize=1)
def _conditions(key: TableKey, registry: Registry) -> Conditions:
    return Conditions(key.tables, registry)


@lru_cache(maxsize=8)
def _submissions(key: TableKey, registry: Registry) -> Submissions:
    return Submissions(key.tables["rows"], registry)


@lru_cache(maxsize=4)
def _island(registry: Registry, out: bytes) -> Ints:
    return island_of_node(len(registry.nodes), registry.lines[~np.frombuffer(out, bool)])


@lru_cache(maxsize=4)
def _network_of(registry: Registry, live: bytes, ratings_mw: bytes, relax_lines: bool) -> Network:
    """The network of the live lines. The arrays come as bytes, which can be a key of the cache."""
    lines = registry.lines
    chosen = np.frombuffer(live, bool)
    forward_mw, reverse_mw = np.frombuffer(ratings_mw).reshape(2, -1)
    ratings = Ratings(lines.id, forward_mw, reverse_mw)
    return Network(
        registry.nodes, lines[chosen], ratings[chosen], registry.parameters, relax_lines=relax_lines
    )


def _overridden(values: Floats, index: Ints, overrides: Floats) -> Floats:
    """The values with the overrides in their places. One that is NaN leaves the value alone."""
    values = values.copy()
    stated = ~np.isnan(overrides)
    values[index[stated]] = overrides[stated]
    return values


def _listed(index: Ints, size: int) -> Flags:
    return flags_at(index[index >= 0], size)
