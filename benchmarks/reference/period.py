"""Pre-processing: from a day's inputs to the sets and constants of one period."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import polars as pl

from benchmarks.reference import islands
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.parameters import Parameters

Row = SimpleNamespace  # one row of an input table
MINUTES = 30


@dataclass
class Offer:
    """An offer or a bid."""

    facility: Row
    blocks: list[Row]
    start_mw: float | None

    @property
    def charging_blocks(self) -> list[Row]:
        return [block for block in self.blocks if block.quantity_mw < 0]

    @property
    def selling_blocks(self) -> list[Row]:
        return [block for block in self.blocks if block.quantity_mw >= 0]

    @property
    def total_mw(self) -> float:
        return float(sum(block.quantity_mw for block in self.selling_blocks))

    @property
    def end_max_mw(self) -> float:
        rate = self.blocks[0].ramp_up_mw_per_min
        return math.inf if rate is None or self.start_mw is None else self.start_mw + rate * MINUTES

    @property
    def end_min_mw(self) -> float:
        rate = self.blocks[0].ramp_down_mw_per_min
        return -math.inf if rate is None or self.start_mw is None else self.start_mw - rate * MINUTES


@dataclass
class Period:
    number: int
    parameters: Parameters
    relax_lines: bool
    reference_node: str
    load_mw: dict[str, float]  # every node, with its load that does not bid
    injection_mw: dict[str, float]  # every node, with what a negative load puts in
    lines: dict[str, Row]  # those that can carry a flow, with the period's `forward_mw` and `reverse_mw`
    facilities: dict[str, Row]
    units: dict[str, list[Row]]  # the rows of facility_nodes in service, each with its share
    stores: dict[str, Row]  # the rows of storage, each with its `start_soc`
    energy_offers: dict[str, Offer]  # storage's among them
    bids: dict[str, Offer]
    reserve_offers: dict[tuple[str, str], Offer]  # by facility and class
    regulation_offers: dict[str, Offer]
    providers: dict[tuple[str, str], Row]
    groups: dict[tuple[str, str], list[Row]]  # by class and group
    zones: dict[str, float]
    security: dict[str, list[Row]]
    requirement_mw: dict[str, float]  # regulation, and each class's MinimumRisk
    risk_adjustment_factor: dict[str, float]

    @property
    def restricted_bids(self) -> dict[str, Offer]:
        return {name: bid for name, bid in self.bids.items() if bid.facility.kind == "load"}

    @property
    def generator_offers(self) -> dict[str, Offer]:
        return {name: offer for name, offer in self.energy_offers.items() if name not in self.stores}

    @property
    def storage_offers(self) -> dict[str, Offer]:
        return {name: offer for name, offer in self.energy_offers.items() if name in self.stores}

    @property
    def multi_unit_offers(self) -> dict[str, list[Row]]:
        return {name: self.units[name] for name in self.energy_offers if name in self.units}

    @property
    def generator_reserve_offers(self) -> dict[tuple[str, str], Offer]:
        generators = self.generator_offers
        return {r: offer for r, offer in self.reserve_offers.items() if r[0] in generators}


def first_given(*values: Any) -> Any:
    return next(value for value in values if value is not None)


def prepare(
    inputs: DayInputs,
    number: int,
    before: dict[str, float] | None = None,
    relax_lines: bool = False,
    soc_before: dict[str, float] | None = None,
) -> Period:
    """Works out one period's sets and constants.

    `before` is the schedule of the period before, by facility, if that was cleared the same day. `soc_before`
    is the state of charge that it left.
    """
    table = {name: _rows(frame, number) for name, frame in inputs.tables.items()}
    out = {row.element for row in table["outages"]}
    units = _units_in_service(table["facility_nodes"], out)
    out |= {row.facility for row in table["facility_nodes"]} - set(units)
    facilities = {row.facility: row for row in table["facilities"]}
    starts = _starts(facilities, table["initial_conditions"], before)

    def offers(name: str, *key: str) -> dict[Any, Offer]:
        found = _grouped([row for row in table[name] if row.facility not in out], *key)
        made = {}
        for offer_key, blocks in found.items():
            facility = blocks[0].facility
            made[offer_key] = Offer(facilities[facility], blocks, starts.get(facility))
        return made

    energy = offers("energy_offers", "facility")
    bids = offers("energy_bids", "facility")
    net_mw = _nodal_load(table["nodes"], table["demand"])
    lines = [row for row in _rated(table["lines"], table["line_ratings"]) if row.line not in out]

    def nodes_of(submitted: dict[str, Offer]) -> list[Row]:
        rows = []
        for name, offer in submitted.items():
            if offer.total_mw:
                rows += units.get(name, [Row(node=offer.facility.node, share=1)])
        return rows

    buying = [row.node for row in nodes_of(bids) if row.share]
    buying += [offer.facility.node for offer in energy.values() if offer.charging_blocks]
    loaded = islands.joined_to([*buying, *(n for n, mw in net_mw.items() if mw > 0)], lines)
    units = _with_shares(
        {
            k: rows if facilities[k].kind == "load" else islands.connected_units(rows, loaded)
            for k, rows in units.items()
        }
    )
    selling = [*(row.node for row in nodes_of(energy)), *(n for n, mw in net_mw.items() if mw < 0)]
    energised = loaded | islands.joined_to(selling, lines)
    if not energised:
        energised = set(net_mw)
    requirement_mw, factor = _requirements(inputs.parameters, table["requirements"])
    return Period(
        number=number,
        parameters=inputs.parameters,
        relax_lines=relax_lines,
        reference_node=next((row for row in table["nodes"] if row.reference), table["nodes"][0]).node,
        load_mw={n: max(mw, 0.0) for n, mw in net_mw.items()},
        injection_mw={n: max(-mw, 0.0) for n, mw in net_mw.items()},
        lines={row.line: row for row in lines if row.from_node in energised and row.from_node != row.to_node},
        facilities=facilities,
        units=units,
        stores=_stores(table["storage"], table["initial_conditions"], soc_before or {}),
        energy_offers=energy,
        bids=bids,
        reserve_offers={
            r: offer
            for r, offer in offers("reserve_offers", "facility", "reserve_class").items()
            if offer.facility.kind == "load" or r[0] in energy
        },
        regulation_offers={
            name: offer
            for name, offer in offers("regulation_offers", "facility").items()
            if name in energy and _may_regulate(energy[name])
        },
        providers={(row.facility, row.reserve_class): row for row in table["reserve_providers"]},
        groups=_grouped(table["reserve_groups"], "reserve_class", "reserve_group"),
        zones={row.zone: row.max_response_mw for row in table["zones"]},
        security=_grouped(table["security_constraints"], "security_constraint"),
        requirement_mw=requirement_mw,
        risk_adjustment_factor=factor,
    )


def _rows(frame: pl.DataFrame, period: int) -> list[Row]:
    if "period" in frame.columns:
        frame = frame.filter(pl.col("period") == period)
    return [Row(**row) for row in frame.iter_rows(named=True)]


def _grouped(rows: list[Row], *columns: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        key = tuple(getattr(row, column) for column in columns)
        groups.setdefault(key if len(key) > 1 else key[0], []).append(row)
    return groups


def _units_in_service(rows: list[Row], out: set[str]) -> dict[str, list[Row]]:
    running = [row for row in rows if row.unit not in out and row.facility not in out]
    return _with_shares(_grouped(running, "facility"))


def _rated(lines: list[Row], ratings: list[Row]) -> list[Row]:
    given = {row.line: row for row in ratings}
    for line in lines:
        row = given.get(line.line, line)
        line.resistance_pu = max(line.resistance_pu, 0.0)
        line.forward_mw = row.rating_forward_mw or line.rating_forward_mw
        line.reverse_mw = row.rating_reverse_mw or line.rating_reverse_mw or line.forward_mw
    return lines


def _with_shares(units: dict[str, list[Row]]) -> dict[str, list[Row]]:
    for members in units.values():
        for unit in members:
            unit.share = unit.proportion / sum(other.proportion for other in members)
    return units


def _starts(
    facilities: dict[str, Row], given: list[Row], before: dict[str, float] | None
) -> dict[str, float]:
    starts = {}
    if before is not None:
        generating = ("generator", "import", "storage")
        starts = {name: 0.0 for name, row in facilities.items() if row.kind in generating}
        starts |= before
    for row in given:
        if row.start_mw is not None:
            signed = facilities[row.facility].kind == "storage"
            starts[row.facility] = row.start_mw if signed else max(row.start_mw, 0.0)
    return starts


def _stores(stores: list[Row], given: list[Row], before: dict[str, float]) -> dict[str, Row]:
    """D.12B."""
    stated = {row.facility: row.start_soc for row in given}
    for store in stores:
        soc = first_given(stated.get(store.facility), before.get(store.facility), store.min_soc)
        store.start_soc = min(max(soc, store.min_soc), store.max_soc)
    return {store.facility: store for store in stores}


def _may_regulate(energy: Offer) -> bool:
    if energy.facility.kind == "storage":
        return True
    low = energy.facility.regulation_min_mw
    high = energy.facility.regulation_max_mw
    # A start that comes from a solver can miss the end of the range by its tolerance.
    in_range = energy.start_mw is None or low - 1e-6 <= energy.start_mw <= high + 1e-6
    return bool(energy.total_mw > low and in_range)


def _nodal_load(nodes: list[Row], demand: list[Row]) -> dict[str, float]:
    system_mw = sum(row.load_mw for row in demand if row.node is None)
    shares = sum(row.load_share for row in nodes)
    load = {row.node: system_mw * row.load_share / shares if system_mw else 0.0 for row in nodes}
    for row in demand:
        if row.node is not None:
            load[row.node] += row.load_mw
    return load


def _requirements(parameters: Parameters, rows: list[Row]) -> tuple[dict[str, float], dict[str, float]]:
    required = {name: reserve.minimum_risk_mw for name, reserve in parameters.reserve.items()}
    required["regulation"] = parameters.regulation.requirement_mw
    factor = {name: reserve.risk_adjustment_factor for name, reserve in parameters.reserve.items()}
    for row in rows:
        required[row.service] = first_given(row.requirement_mw, required[row.service])
        if row.service in factor:
            factor[row.service] = first_given(row.risk_adjustment_factor, factor[row.service])
    return required, factor
