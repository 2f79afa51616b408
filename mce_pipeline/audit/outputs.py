"""D.23 to D.25: every published table."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mce_pipeline.audit.cap import Cap
from mce_pipeline.audit.grid import SYSTEM, Array, Axis, Sheet, summed, taken, total
from mce_pipeline.audit.losses import HALTED
from mce_pipeline.audit.prices import Prices
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.published import Published
from mce_pipeline.audit.schedule import blocks_of
from mce_pipeline.audit.verdict import Ledger
from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.inputs import Tables


class _ReserveTables(NamedTuple):
    reserves: Published
    classes: Published
    groups: Published


class _Product(NamedTuple):
    """What one product's rows of `settlement_inputs` should hold."""

    rows: Array | bool
    quantity_mw: Array
    price: Array


class Outputs:
    def __init__(self, proof: Proof, counterfactual: Proof | None, cap: Cap, results: Tables, ledger: Ledger):
        self._proof = proof
        self._counterfactual = counterfactual
        self._cap = cap
        self._results = results
        self._ledger = ledger
        self._m = proof.market
        self._s = proof.schedule
        self._prices = Prices(proof, cap=np.where(cap.active, cap.threshold, np.inf))
        # Store format 1 had no storage_mw and no reference prices. Re-pricing adds them.
        self._first_columns = self._m.first_readings and results["periods"]["storage_mw"].is_null().all()

    def check(self) -> None:
        periods = self._table("periods", SYSTEM)
        self._period_prices(periods)
        self._period_totals(periods)
        self._network()
        self._storage(periods)
        self._violations()
        self._blocks()
        facilities = self._facilities()
        reserve = self._reserve()
        self._reference_prices(periods, facilities, reserve.classes, reserve.groups)
        self._settlement(periods.sheet, facilities.sheet, reserve.reserves.sheet, reserve.groups.sheet)
        self._dates()

    def _dates(self) -> None:
        day = self._m.inputs.trading_date
        misdated = [
            name for name, frame in self._results.items() if frame["trading_date"].ne_missing(day).any()
        ]
        self._ledger.count(
            "tables", "trading_date", len(self._results), len(misdated), ", ".join(misdated) or None
        )

    def _table(self, name: str, over: Axis, classes: Axis = SYSTEM, rows: Array | bool = True) -> Published:
        sheet = Sheet(self._results[name], self._m.periods, over, classes)
        return Published(name, sheet, self._ledger, rows)

    def _period_prices(self, table: Published) -> None:
        prices = self._prices
        cap = self._cap
        table.figure("D.24.4", "regulation_price", prices.regulation)
        table.figure("D.24.5A", "price_cap_active", cap.active)
        table.figure("D.24.5A", "moving_average_price", cap.average)
        threshold = np.where(np.isinf(cap.threshold), np.nan, cap.threshold)
        table.figure("D.24.5A", "price_cap_threshold", threshold)
        table.figure("D.24.6", "usep", prices.usep)
        table.figure("D.24.6A", "rusep", prices.rusep)
        table.figure("D.24.8", "cusep", prices.cusep(self._counterfactual))
        published = (table.sheet.numbers("cusep"), table.sheet.numbers("rusep"))
        table.figure("D.24.10", "lcp", prices.lcp(*prices.behind_lcp(self._counterfactual, *published)))
        table.figure("D.25.1.13", "heur", prices.heur)
        solved = self._s.period.frame.clear()
        if self._counterfactual:
            solved = self._counterfactual.schedule.tables["periods"]
        table.text("D.22A", "counterfactual_status", Sheet(solved, self._m.periods, SYSTEM).texts("status"))

    def _period_totals(self, table: Published) -> None:
        m = self._m
        s = self._s
        generators = ~m.is_intertie & ~m.is_storage
        table.figure("D.25.1.2", "total_generation_mw", total(s.generation.value * generators))
        table.figure("D.25.1.2B", "curtailed_mw", total(self._proof.purchases.curtailed.value))
        table.figure("D.25.1.2C", "total_loss_mw", total(s.loss.value))
        table.figure("D.25.1.3", "energy_deficit_mw", total(s.node.stated("deficit_mw")))
        table.figure("D.25.1.4", "energy_excess_mw", total(s.node.stated("excess_mw")))
        table.figure("D.25.1.7", "regulation_mw", total(s.regulation.value))
        table.copied(
            s.period,
            status="D.22.5",
            solves="D.22.5",
            total_purchase_mw="D.25.1.1",
            regulation_requirement_mw="D.25.1.6A",
            regulation_deficit_mw="D.25.1.8",
            net_benefit="D.25.1.12",
            offer_cost="D.25.1.12",
            prices_unique="tables",
            regulation_price_unique="tables",
            solver="tables",
            solver_reason="tables",
        )
        table.copied(Sheet(m.inputs["periods"], m.periods, SYSTEM), rejected_submissions="tables")

    def _network(self) -> None:
        m = self._m
        s = self._s
        prices = self._prices
        nodes = self._table("nodes", m.nodes)
        nodes.figure("D.24.2", "nsp", prices.nsp)
        nodes.figure("D.24.2A", "rnsp", prices.rnsp)
        nodes.figure("D.24.6", "usep_weight_mw", prices.weight_mw)
        nodes.figure("D.24.2", "energy_price", prices.at_node)
        nodes.copied(s.node, purchase_mw="D.25.1.1", deficit_mw="D.25.1.3", excess_mw="D.25.1.4")
        self._lines()
        constraints = self._table("security_constraints", m.constraints, rows=m.constraint.present)
        constraints.copied(s.constraint, value_mw="D.25.1.10", limit_mw="D.25.1.10", shadow_price="D.25.1.10")

    def _lines(self) -> None:
        m = self._m
        frame = self._results["lines"]
        of_unit = pl.col("unit_of").is_not_null()
        sheet = Sheet(frame.filter(~of_unit), m.periods, m.lines.axis)
        lines = Published("lines", sheet, self._ledger, m.lines.in_service)
        for column in ("flow_mw", "loss_mw", "shadow_price"):
            lines.figure("D.25.1.9", column, self._s.line.stated(column))
        places = m.placements
        units = self._proof.units
        _, by_name = np.unique(places.unit, return_index=True)
        sheet = Sheet(frame.filter(of_unit).rename({"line": "unit"}), m.periods, places.units)
        rows = units.exists[:, by_name] & (not m.first_readings)
        table = Published("lines", sheet, self._ledger, rows, "units")
        table.figure("D.25.1.9", "flow_mw", units.flow.value[:, by_name])
        table.figure("D.25.1.9", "loss_mw", np.zeros(rows.shape))
        table.figure("D.25.1.9", "shadow_price", units.limits.multiplier[:, by_name])
        table.text("D.25.1.9", "unit_of", m.facilities.names[places.facility[by_name]][None, :, None])

    def _storage(self, periods: Published) -> None:
        m = self._m
        s = self._s
        table = self._table("storage", m.facilities, rows=m.is_storage)
        table.copied(
            s.storage, charge_mw="D.15.4", discharge_mw="D.15.4", start_soc="D.12B", end_soc="D.25.1.14"
        )
        if not self._first_columns:
            periods.figure("tables", "storage_mw", total(s.generation.value * m.is_storage))

    def _reference_prices(
        self, periods: Published, facilities: Published, classes: Published, groups: Published
    ) -> None:
        if not self._first_columns:
            uncapped = Prices(self._proof, np.array(np.inf))
            periods.figure("D.24.4", "reference_regulation_price", uncapped.regulation)
            facilities.figure("D.24.1", "reference_mep", uncapped.mep)
            classes.figure("D.24.3", "reference_price", uncapped.reserve)
            groups.figure("D.24.7", "reference_mrp", uncapped.mrp)

    def _facilities(self) -> Published:
        m = self._m
        s = self._s
        table = self._table("facilities", m.facilities)
        table.copied(s.facility, energy_mw="D.23.1", regulation_mw="D.23.3", curtailed_mw="D.25.1.2B")
        non_dispatchable_mw = m.bids.offer.numbers("total_load_mw", m.bids.offered_mw) - m.bids.offered_mw
        table.figure(
            "D.23.5",
            "reference_withdrawal_mw",
            np.where(m.restricted, s.energy_mw + non_dispatchable_mw, np.nan),
        )
        table.figure("D.24.1", "mep", self._prices.mep)
        return table

    def _reserve(self) -> _ReserveTables:
        m = self._m
        s = self._s
        reserves = self._table("reserves", m.facilities, m.classes, m.reserve.offer.present)
        reserves.copied(s.reserve, raw_reserve_mw="D.23.2")
        classes = self._table("reserve_classes", SYSTEM, m.classes)
        classes.figure("D.24.3", "price", self._prices.reserve)
        classes.copied(
            s.reserve_class,
            risk_mw="D.25.1.4A",
            risk_setter="D.25.1.4A",
            effective_mw="D.25.1.5",
            deficit_mw="D.25.1.6",
            price_unique="tables",
        )
        registered = summed(m.group_block.present, m.group_blocks.within(m.groups), len(m.groups)) > 0
        groups = self._table("reserve_groups", m.groups, m.classes, registered)
        groups.figure("D.24.7", "mrp", self._prices.mrp)
        groups.figure("D.25.1.5", "effective_mw", self._proof.effective_reserve.value)
        return _ReserveTables(reserves, classes, groups)

    def _violations(self) -> None:
        solved = self._s.tables["violations"]
        source = Sheet(solved, self._m.periods, Axis.of(solved, "kind", "element"))
        table = self._table("violations", source.over, rows=source.present)
        table.copied(source, violation_mw="D.25.1.11", penalty="D.25.1.11", clauses="D.25.1.11")

    def _blocks(self) -> None:
        frame = self._results["scheduled_blocks"]
        held = 0
        for stack in self._m.stacks:
            sheet = blocks_of(self._m, stack, frame)
            table = Published("scheduled_blocks", sheet, self._ledger, stack.block_enters, stack.service)
            table.copied(
                stack.block, price="tables", quantity_mw="tables", file="tables", sheet="tables", row="tables"
            )
            table.copied(self._s.block[stack.service], scheduled_mw="tables")
            held += sheet.frame.height
        self._ledger.count("tables", "services of scheduled_blocks", frame.height, frame.height - held)

    def _settlement(self, periods: Sheet, facilities: Sheet, reserves: Sheet, groups: Sheet) -> None:
        """Checks that each row is a published quantity over the half hour, at the price that applies."""
        m = self._m
        frame = self._results["settlement_inputs"]
        halted = periods.holds("status", HALTED)
        held = 0
        for name, product in self._products(periods, facilities, reserves, groups).items():
            sheet = Sheet(frame.filter(pl.col("product") == name), m.periods, m.facilities)
            table = Published("settlement_inputs", sheet, self._ledger, product.rows, name)
            table.figure("settlement", "scheduled_mwh", product.quantity_mw * PERIOD_HOURS)
            table.figure("settlement", "price", product.price)
            rests_on_halt = periods.holds("counterfactual_status", HALTED) & (name == "curtailment")
            table.figure("settlement", "provisional", halted | rests_on_halt)
            table.text("settlement", "participant", m.facility.texts("participant"))
            table.text("settlement", "facility_kind", m.facility.texts("kind"))
            held += sheet.frame.height
        self._ledger.count("tables", "products of settlement_inputs", frame.height, frame.height - held)

    def _products(
        self, periods: Sheet, facilities: Sheet, reserves: Sheet, groups: Sheet
    ) -> dict[str, _Product]:
        m = self._m
        energy_price = np.where(m.is_load, periods.numbers("usep"), facilities.numbers("mep"))
        products = {
            "energy": _Product(True, facilities.numbers("energy_mw"), energy_price),
            "curtailment": _Product(m.is_load, facilities.numbers("curtailed_mw"), periods.numbers("lcp")),
            "regulation": _Product(
                m.regulation.offer.present,
                facilities.numbers("regulation_mw"),
                periods.numbers("regulation_price"),
            ),
        }
        offered = m.reserve.offer.present
        raw_reserve_mw = reserves.numbers("raw_reserve_mw")
        mrp = taken(groups.numbers("mrp"), m.provider.refers("reserve_group", m.groups))
        for c, name in enumerate(m.classes.names):
            products[name] = _Product(offered[..., [c]], raw_reserve_mw[..., [c]], mrp[..., [c]])
        return products
