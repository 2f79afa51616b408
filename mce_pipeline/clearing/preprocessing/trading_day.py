"""A day's inputs, prepared once, from which each period is cut."""

from functools import lru_cache

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, flags_at, sum_by
from mce_pipeline.clearing.preprocessing.conditions import Conditions, Outages
from mce_pipeline.clearing.preprocessing.eligibility import Eligibility
from mce_pipeline.clearing.preprocessing.islands import island_findings, island_of_node, reach
from mce_pipeline.clearing.preprocessing.network import Network, Ratings
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.registry import Placements, Registry
from mce_pipeline.clearing.preprocessing.storage import start_soc
from mce_pipeline.clearing.preprocessing.submissions import Submissions
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.table_key import TableKey
from mce_pipeline.market.tables import TABLES


class TradingDay:
    def __init__(self, inputs: DayInputs, *, relax_lines: bool) -> None:
        self.registry = registry = _registry(inputs)
        self._relax_lines = relax_lines
        conditions = {name: inputs[name] for name, table in TABLES.items() if table.kind == "period"}
        self._given = _conditions(TableKey(conditions | {"lines": inputs["lines"]}), registry)
        self._energy = _submissions(TableKey({"rows": inputs["energy_offers"]}), registry)
        self._bids = _submissions(TableKey({"rows": inputs["energy_bids"]}), registry)
        self._reserve = _submissions(TableKey({"rows": inputs["reserve_offers"]}), registry)
        self._regulation = _submissions(TableKey({"rows": inputs["regulation_offers"]}), registry)

    def period(self, number: int, before_mw: Floats, before_soc: Floats) -> Period:
        """The two arrays are, by facility, the starts to use where `initial_conditions` gives none."""
        registry, outages = self.registry, self._given.outages[number]
        is_storage, given = registry.facilities.is_storage, self._given.starts[number]
        given_mw = np.where(is_storage[given.id], given.start_mw, given.start_mw.clip(min=0))
        start_mw = _overridden(before_mw, given.id, given_mw)
        soc, soc_findings = start_soc(number, registry, _overridden(before_soc, given.id, given.start_soc))
        in_service, running = self._in_service(outages)
        eligibility = Eligibility(number, registry.facilities, in_service, start_mw)
        energy, charging = eligibility.energy(self._energy[number], "energy offer").split(is_storage)
        bids = eligibility.energy(self._bids[number], "bid")
        reserve, net_load_mw = self._reserve[number], self._load_mw(number)
        lines, out = registry.lines, _listed(outages.line, len(registry.lines))
        reached = reach(
            registry,
            _island(registry, out.tobytes()),
            running,
            net_load_mw,
            energy.offers,
            bids.offers,
            charging.blocks.owner,
        )
        connected = ~flags_at(reached.cut_off.id, len(registry.placements))[running.id]
        live = ~out & reached.energised[lines.from_node] & (lines.from_node != lines.to_node)
        eligibility.findings += island_findings(number, registry, reached) + soc_findings
        requirement_mw, risk_adjustment_factor = self._required(number)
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
            regulation_requirement_mw=float(requirement_mw[-1]),
            minimum_risk_mw=requirement_mw[:-1],
            risk_adjustment_factor=risk_adjustment_factor,
            security_constraints=self._given.security[number],
            security_terms=self._given.security_terms[number],
            findings=eligibility.findings,
        )

    def _in_service(self, outages: Outages) -> tuple[Flags, Placements]:
        placements, count = self.registry.placements, len(self.registry.facilities)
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
        demand, share = self._given.demand[number], self.registry.nodes.load_share
        nodal = demand.id >= 0
        load_mw = sum_by(demand.id[nodal], demand.mw[nodal], len(share))
        system_mw = demand.mw[~nodal].sum()
        if system_mw:
            load_mw += system_mw * (share / share.sum() if len(share) > 1 else 1.0)
        return load_mw

    def _required(self, number: int) -> tuple[Floats, Floats]:
        """MinimumRisk by class with the regulation requirement last (its id is -1), and the risk factors."""
        registry, given = self.registry, self._given.requirements[number]
        mw = np.append(registry.of_classes("minimum_risk_mw"), registry.parameters.regulation.requirement_mw)
        factor = np.append(registry.of_classes("risk_adjustment_factor"), np.nan)
        factor = _overridden(factor, given.id, given.risk_adjustment_factor)
        return _overridden(mw, given.id, given.requirement_mw), factor[:-1]


def _registry(inputs: DayInputs) -> Registry:
    standing = {name: inputs[name] for name, table in TABLES.items() if table.kind == "standing"}
    return _registry_of(TableKey(DayInputs(inputs.trading_date, inputs.parameters, standing).to_tables()))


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
    """The arrays come as bytes, which can be a key."""
    lines, chosen = registry.lines, np.frombuffer(live, bool)
    ratings = Ratings(lines.id, *np.frombuffer(ratings_mw).reshape(2, -1))
    return Network(
        registry.nodes, lines[chosen], ratings[chosen], registry.parameters, relax_lines=relax_lines
    )


def _overridden(values: Floats, index: Ints, overrides: Floats) -> Floats:
    """An override that is NaN leaves the value alone."""
    values, stated = values.copy(), ~np.isnan(overrides)
    values[index[stated]] = overrides[stated]
    return values


def _listed(index: Ints, size: int) -> Flags:
    return flags_at(index[index >= 0], size)
