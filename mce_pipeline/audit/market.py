"""What the rules take as given, worked out from the inputs: outages, starts, offers and requirements."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mce_pipeline.audit.grid import SYSTEM, Array, Axis, Sheet, summed, taken, total
from mce_pipeline.audit.islands import Islands
from mce_pipeline.audit.lines import Lines
from mce_pipeline.audit.verdict import NOISE_MW
from mce_pipeline.market.calendar import PERIOD_MINUTES
from mce_pipeline.market.inputs import DayInputs, Tables


class Stack:
    """One service's offers or bids, by block and by facility."""

    def __init__(self, service: str, frame: pl.DataFrame, periods: Axis, facilities: Axis, classes: Axis):
        self.service = service
        self.classes = classes
        self.blocks = Axis.of(frame, "facility", "block")
        self.block = Sheet(frame, periods, self.blocks, classes)
        self.offer = Sheet(frame, periods, facilities, classes)
        self.facility = self.blocks.within(facilities)
        self.price = self.block.numbers("price", 0.0)
        quantity_mw = self.block.numbers("quantity_mw", 0.0)
        self.offered_mw = summed(quantity_mw.clip(0), self.facility, len(facilities))
        self.charging_mw = summed((-quantity_mw).clip(0), self.facility, len(facilities))
        self.enters = self.offer.present

    def keep(self, able: Array) -> None:
        """Keeps only the offers of the facilities that are able. The rest are set aside."""
        self.enters = self.enters & able

    @property
    def block_enters(self) -> Array:
        enters: Array = self.block.present & taken(self.enters, self.facility)
        return enters

    @property
    def size_mw(self) -> Array:
        """Each block's size, which is negative for a charging block."""
        return np.where(self.block_enters, self.block.numbers("quantity_mw"), 0.0)

    def ramp_mw(self, way: str) -> Array:
        """Returns how far each facility can ramp in one period. NaN with no limit."""
        return self.offer.numbers(f"ramp_{way}_mw_per_min") * PERIOD_MINUTES


class Placements:
    """Where facilities stand: their rows of `facility_nodes`, or else their one node."""

    def __init__(self, inputs: DayInputs, periods: Axis, facilities: Axis, nodes: Axis) -> None:
        listed = Axis.of(inputs["facility_nodes"], "facility", "unit", "node").keys
        spread = {facility for facility, _, _ in listed}
        others = inputs["facilities"].select("facility", "node").rows()
        single = [(name, None, node) for name, node in others if node is not None and name not in spread]
        self.axis = Axis(("facility", "unit", "node"), [*listed, *single])
        self.facility = self.axis.within(facilities)
        self.node = self.axis.within(nodes)
        sheet = Sheet(inputs["facility_nodes"], SYSTEM, self.axis)
        self.listed = sheet.present
        self.max_mw = sheet.numbers("max_mw")
        self.proportion = sheet.numbers("proportion", 1.0)
        names = [(unit or f"{facility} at {node}",) for facility, unit, node in self.axis.keys]
        self.units = Axis(("unit",), names)
        self.unit = self.units.positions(names)
        out = Sheet(inputs["outages"], periods, self.units, by="element").present
        self.connected = ~taken(out, self.unit)


class _Stacks(NamedTuple):
    energy: Stack
    bids: Stack
    reserve: Stack
    regulation: Stack


class Market:
    """The sets and constants of some periods of a day.

    `corrected` gives the starts: a period begins where the loss-corrected one before it ended.
    """

    def __init__(self, inputs: DayInputs, corrected: Tables, periods: list[int], *, relax_lines: bool):
        self.inputs = inputs
        self.parameters = inputs.parameters
        self.periods = Axis(("period",), [(period,) for period in periods])
        self.classes = Axis(("reserve_class",), [(name,) for name in self.parameters.reserve])
        self.nodes = Axis.of(inputs["nodes"], "node")
        self.facilities = Axis.of(inputs["facilities"], "facility")
        self.groups = Axis.of(inputs["reserve_groups"], "reserve_group")
        self.group_blocks = Axis.of(inputs["reserve_groups"], "reserve_group", "block")
        self.constraints = Axis.of(inputs["security_constraints"], "security_constraint")
        self.node = Sheet(inputs["nodes"], SYSTEM, self.nodes)
        self.facility = Sheet(inputs["facilities"], SYSTEM, self.facilities)
        self.provider = Sheet(inputs["reserve_providers"], SYSTEM, self.facilities, self.classes)
        self.group_block = Sheet(inputs["reserve_groups"], SYSTEM, self.group_blocks, self.classes)
        self.constraint = Sheet(inputs["security_constraints"], self.periods, self.constraints)
        self.store = Sheet(inputs["storage"], SYSTEM, self.facilities)
        self.is_storage = self.facility.holds("kind", "storage")
        # Storage's transfer stands where Generation does.
        self.generates = self.facility.holds("kind", "generator", "import") | self.is_storage
        self.is_load = self.facility.holds("kind", "load")
        self.is_intertie = self.facility.holds("kind", "import", "export")
        self.lines = Lines(inputs, self.periods, self.nodes, self.facilities, relax_lines=relax_lines)
        self.placements = Placements(inputs, self.periods, self.facilities, self.nodes)
        self.in_service = self._in_service()
        net_load_mw = self._load_mw()
        self.load_mw = net_load_mw.clip(0)
        self.injection_mw = (-net_load_mw).clip(0)
        self.start_mw, self.start_soc = self._starts(corrected)
        self.stacks = self._stacks()
        self.energy = self.stacks.energy
        self.bids = self.stacks.bids
        self.reserve = self.stacks.reserve
        self.regulation = self.stacks.regulation
        self.restricted = self.bids.enters & self.is_load
        self._requirements()
        # A solution of store format 1 is held to the readings that made it: every island was priced, no unit
        # was cut off, and unit lines were neither published nor counted in D.22.2.
        self.first_readings = corrected["nodes"]["energised"].is_null().all()
        self.energised = np.ones(self.load_mw.shape, dtype=bool)
        self.cut_off = np.zeros(self.placements.connected.shape, dtype=bool)
        if not self.first_readings:
            self._energise()

    def of_classes(self, parameter: str) -> Array:
        values = [getattr(self.parameters.reserve[name], parameter) for name in self.classes.names]
        return np.array(values, dtype=float)[None, None, :]

    @property
    def standing_reserve_generation_max_mw(self) -> Array:
        return self.facility.numbers("reserve_generation_max_mw", self.facility.numbers("max_mw"))

    @property
    def reserve_generation_max_mw(self) -> Array:
        return self.provider.numbers("reserve_generation_max_mw", self.standing_reserve_generation_max_mw)

    def revise_restricted_bids(self) -> None:
        """Prices the restricted bids as the counterfactual does (D.22A.2)."""
        restricted = taken(self.is_load, self.bids.facility)
        self.bids.price = np.where(restricted, 10 * self.parameters.voll, self.bids.price)

    def _in_service(self) -> Array:
        places = self.placements
        count = len(self.facilities)
        out = Sheet(self.inputs["outages"], self.periods, self.facilities, by="element").present
        has_unit = summed(places.proportion * places.connected, places.facility, count) > 0
        lists_no_units = summed(places.listed, places.facility, count) == 0
        in_service: Array = (has_unit | lists_no_units) & ~out
        return in_service

    def _energise(self) -> None:
        """Leaves out the units that reach no load, and then the islands with nothing on them."""
        places = self.placements
        lines = self.lines
        count = len(self.nodes)
        islands = Islands(lines.in_service, lines.start, lines.end, count)

        def at_nodes(facilities: Array, among: Array) -> Array:
            return summed(taken(facilities, places.facility) & among, places.node, count)

        sells = self.energy.enters & (self.energy.offered_mw > 0)
        charges = self.energy.enters & (self.energy.charging_mw > 0)
        buys = charges | (self.bids.enters & (self.bids.offered_mw > 0))
        sharing = places.connected & (places.proportion > 0)
        loaded = islands.totals(self.load_mw + at_nodes(buys, sharing)) > 0
        reaches_load = taken(loaded, places.node)
        delivers = summed(sharing & reaches_load, places.facility, len(self.facilities)) > 0
        self.cut_off = places.connected & ~reaches_load & taken(delivers & ~self.is_load, places.facility)
        places.connected = places.connected & ~self.cut_off
        supplied = islands.totals(self.injection_mw + at_nodes(sells, places.connected)) > 0
        energised = loaded | supplied
        self.energised = energised | (total(energised) == 0)
        lines.keep(taken(self.energised, lines.start))

    def _load_mw(self) -> Array:
        demand = self.inputs["demand"]
        share = self.node.numbers("load_share", 0.0)
        share = share / total(share) if share.any() else np.full(share.shape, 1 / len(self.nodes))
        system_mw = Sheet(demand.filter(pl.col("node").is_null()), self.periods, SYSTEM).totals("load_mw")
        load_mw: Array = Sheet(demand, self.periods, self.nodes).totals("load_mw") + system_mw * share
        return load_mw

    def _starts(self, corrected: Tables) -> tuple[Array, Array]:
        """Returns the output at the start, which is NaN with none, and the state of charge (D.12B)."""
        before = Axis(("period",), [(period - 1,) for (period,) in self.periods.keys])
        ended_mw = Sheet(corrected["facilities"], before, self.facilities).numbers("energy_mw")
        bid = Sheet(corrected["blocks"].filter(pl.col("service") == "bid"), before, self.facilities).present
        given = Sheet(self.inputs["initial_conditions"], self.periods, self.facilities)
        start_mw = given.numbers("start_mw", np.where(self.generates | bid, ended_mw, np.nan))
        min_soc = self.store.numbers("min_soc")
        max_soc = self.store.numbers("max_soc")
        ended_soc = Sheet(corrected["storage"], before, self.facilities).numbers("end_soc", min_soc)
        start_soc = given.numbers("start_soc", ended_soc).clip(min_soc, max_soc)
        return np.where(self.is_storage, start_mw, start_mw.clip(0)), start_soc

    def _stacks(self) -> _Stacks:
        def stack(service: str, table: str, classes: Axis = SYSTEM) -> Stack:
            made = Stack(service, self.inputs[table], self.periods, self.facilities, classes)
            made.keep(self.in_service)
            return made

        energy = stack("energy", "energy_offers")
        bids = stack("bid", "energy_bids")
        reserve = stack("reserve", "reserve_offers", self.classes)
        reserve.keep(energy.enters | self.is_load)
        regulation = stack("regulation", "regulation_offers")
        min_mw = self.facility.numbers("regulation_min_mw")
        max_mw = self.facility.numbers("regulation_max_mw")
        outside = (self.start_mw < min_mw - NOISE_MW) | (self.start_mw > max_mw + NOISE_MW)
        in_range = (energy.offered_mw > min_mw + NOISE_MW) & ~outside
        regulation.keep(energy.enters & (in_range | self.is_storage))
        return _Stacks(energy, bids, reserve, regulation)

    def _requirements(self) -> None:
        frame = self.inputs["requirements"]
        of_class = Sheet(frame.rename({"service": "reserve_class"}), self.periods, SYSTEM, self.classes)
        self.minimum_risk_mw = of_class.numbers("requirement_mw", self.of_classes("minimum_risk_mw"))
        factor = "risk_adjustment_factor"
        self.risk_adjustment_factor = of_class.numbers(factor, self.of_classes(factor))
        regulation = Sheet(frame, self.periods, Axis(("service",), [("regulation",)]))
        self.regulation_requirement_mw = regulation.numbers(
            "requirement_mw", self.parameters.regulation.requirement_mw
        )
