"""The one definition of each result table: its key, columns, meanings and published precision."""

from dataclasses import dataclass

import polars as pl

from mce_pipeline.market.rounding import half_up


@dataclass(frozen=True)
class ResultColumn:
    name: str
    type: pl.DataType
    description: str
    decimals: int | None = None  # None: published as it stands

    def published(self, values: pl.Series) -> pl.Series:
        typed = values if values.dtype == self.type else values.cast(self.type)
        return typed if self.decimals is None or typed.is_empty() else half_up(typed, self.decimals)


@dataclass(frozen=True)
class ResultTable:
    name: str
    description: str
    key: tuple[str, ...]  # after trading_date and period
    columns: tuple[ResultColumn, ...]

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.type for column in self.columns})

    def published(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame as users get it: these columns only, rounded, in key order."""
        table = pl.DataFrame([column.published(frame.get_column(column.name)) for column in self.columns])
        if table.height < 2:
            return table
        return table.sort("trading_date", "period", *self.key, maintain_order=True)


def _table(name: str, description: str, key: tuple[str, ...], *columns: ResultColumn) -> ResultTable:
    day = ResultColumn("trading_date", pl.Date(), "The trading day, a Singapore date")
    period = _count("period", "The half hour, 1 to 48; period 1 starts at 00:00")
    return ResultTable(name, description, key, (day, period, *columns))


def _dollars(name: str, description: str) -> ResultColumn:
    return ResultColumn(name, pl.Float64(), description, 2)


def _mw(name: str, description: str) -> ResultColumn:
    return ResultColumn(name, pl.Float64(), description, 3)


def _text(name: str, description: str) -> ResultColumn:
    return ResultColumn(name, pl.String(), description)


def _flag(name: str, description: str) -> ResultColumn:
    return ResultColumn(name, pl.Boolean(), description)


def _count(name: str, description: str) -> ResultColumn:
    return ResultColumn(name, pl.Int64(), description)


_FACILITY = _text("facility", "The facility")
_PARTICIPANT = _text("participant", "The facility's owner")
_RESERVE_CLASS = _text("reserve_class", "The reserve class")
_SOURCE = (
    _text("file", "The input file, relative to the market folder"),
    _text("sheet", "Its worksheet, if it has any"),
    _count("row", "The row, as a spreadsheet numbers it"),
)

_TABLES = (
    _table(
        "periods",
        "System-wide prices and totals",
        (),
        _text("status", "`cleared`, or `loss_correction_halted` when the prices are provisional (D.22.5.1)"),
        _dollars("usep", "Uniform Singapore energy price (D.24.6)"),
        _dollars("rusep", "USEP without the temporary price cap (D.24.6A)"),
        _dollars("cusep", "RUSEP had no load been curtailed (D.24.8); empty with no counterfactual"),
        _dollars("lcp", "Estimated load curtailment price (D.24.10)"),
        _dollars("heur", "Estimated hourly energy uplift rebate (D.25.1.13); empty with no purchase"),
        _flag("price_cap_active", "Whether the temporary price cap applied (D.24.5A)"),
        _dollars("moving_average_price", "The cap's moving average of RUSEP; empty until its window fills"),
        _dollars("regulation_price", "Market regulation price (D.24.4)"),
        _dollars("net_benefit", "The objective (D.14.1) without the tie-breaking penalty, $/h"),
        _dollars("offer_cost", "Cleared offers less cleared bids at their own prices, $/h"),
        _mw("total_purchase_mw", "Scheduled load, without exports (D.25.1.1)"),
        _mw("total_generation_mw", "Scheduled generation, without imports (D.25.1.2)"),
        _mw("total_loss_mw", "Transmission losses (D.25.1.2C)"),
        _mw("energy_deficit_mw", "Shortfall of energy (D.25.1.3)"),
        _mw("energy_excess_mw", "Surplus of energy (D.25.1.4)"),
        _mw("curtailed_mw", "Load curtailment (D.25.1.2B)"),
        _mw("regulation_requirement_mw", "Regulation required (D.25.1.6A)"),
        _mw("regulation_mw", "Regulation scheduled (D.25.1.7)"),
        _mw("regulation_deficit_mw", "Shortfall of regulation (D.25.1.8)"),
        _flag("prices_unique", "False where less load, or an equally cheap commitment, moves USEP by a cent"),
        _count("rejected_submissions", "Rejected offers and bids that would have covered the period"),
        _count("solves", "Solves of the loss-correction loop (D.22), the first included"),
        _text("solver", "The solver that ran"),
        _text("solver_reason", "Why that solver ran"),
        _dollars("price_cap_threshold", "The threshold of the moving average; empty with none"),
        _text("counterfactual_status", "As `status`, for the solve behind CUSEP; empty with none"),
        _mw("storage_mw", "Discharge less charge, over all storage. It is in neither total above"),
        _dollars("reference_regulation_price", "The regulation price without the temporary price cap"),
        _flag(
            "regulation_price_unique", "False where another regulation price, a cent or more away, fits too"
        ),
    ),
    _table(
        "nodes",
        "Prices and balances at every node",
        ("node",),
        _text("node", "The node"),
        _dollars("energy_price", "The dual of D.16.1.2, before any limit"),
        _dollars("nsp", "Nodal spot price (D.24.2). A node that is not energised has no prices"),
        _dollars("rnsp", "NSP without the temporary price cap (D.24.2A)"),
        _mw("purchase_mw", "Scheduled purchases of every kind (D.25.1.1)"),
        _mw("deficit_mw", "Shortfall of energy (D.25.1.3)"),
        _mw("excess_mw", "Surplus of energy (D.25.1.4)"),
        _mw("usep_weight_mw", "The node's weight in USEP and RUSEP (D.24.6)"),
    ),
    _table(
        "facilities",
        "The schedule and energy price of every facility",
        ("facility",),
        _FACILITY,
        _mw(
            "energy_mw",
            "Generation or purchase, positive either way (D.23.1, D.23.4). Charging is negative",
        ),
        _mw("regulation_mw", "Regulation scheduled (D.23.3)"),
        _dollars(
            "mep", "Market energy price (D.24.1); empty for a load, and with no energised unit in service"
        ),
        _mw("curtailed_mw", "Load curtailment (D.15.3.3)"),
        _mw("reference_withdrawal_mw", "Reference withdrawal (D.23.5); empty with no restricted bid"),
        _dollars("reference_mep", "MEP without the temporary price cap"),
    ),
    _table(
        "storage",
        "The schedule and state of charge of every storage facility",
        ("facility",),
        _FACILITY,
        _mw("charge_mw", "Taken from the network (D.15.4)"),
        _mw("discharge_mw", "Given to the network (D.15.4)"),
        ResultColumn("start_soc", pl.Float64(), "State of charge at the start, as a fraction (D.12B)", 4),
        ResultColumn("end_soc", pl.Float64(), "State of charge at the end (D.25.1.14)", 4),
    ),
    _table(
        "reserves",
        "The schedule of every reserve offer in force",
        ("facility", "reserve_class"),
        _FACILITY,
        _RESERVE_CLASS,
        _mw("raw_reserve_mw", "Reserve scheduled, before effectiveness (D.23.2)"),
    ),
    _table(
        "reserve_classes",
        "The requirement, supply and price of every reserve class",
        ("reserve_class",),
        _RESERVE_CLASS,
        _mw("risk_mw", "Reserve required (D.25.1.4A)"),
        _text("risk_setter", "The generator that sets it, first by name; empty where MinimumRisk does"),
        _mw("effective_mw", "Effective reserve scheduled (D.25.1.5)"),
        _mw("deficit_mw", "Shortfall of reserve (D.25.1.6)"),
        _dollars("price", "The class's reserve price (D.24.3)"),
        _dollars("reference_price", "That price without the temporary price cap"),
        _flag("price_unique", "False where another price, a cent or more away, fits too"),
    ),
    _table(
        "reserve_groups",
        "The supply and price of every reserve provider group",
        ("reserve_class", "reserve_group"),
        _RESERVE_CLASS,
        _text("reserve_group", "The reserve provider group"),
        _mw("effective_mw", "Effective reserve scheduled (D.25.1.5)"),
        _dollars("mrp", "Market reserve price (D.24.7)"),
        _dollars("reference_mrp", "MRP without the temporary price cap"),
    ),
    _table(
        "lines",
        "The flow on every line in service, and from each multi-unit facility to its units",
        ("line",),
        _text("line", "The line, or the unit"),
        _mw("flow_mw", "Flow from `from_node` to `to_node` (D.25.1.9)"),
        _mw("loss_mw", "Loss (D.25.1.9)"),
        _dollars("shadow_price", "What one more MW of rating would save"),
        _text("unit_of", "For a unit's line, its facility; else empty"),
    ),
    _table(
        "security_constraints",
        "Every security constraint applied (D.25.1.10)",
        ("security_constraint",),
        _text("security_constraint", "The constraint"),
        _mw("value_mw", "The weighted sum of its terms"),
        _mw("limit_mw", "The least that the sum should be"),
        _dollars("shadow_price", "What one MW less of limit would save"),
    ),
    _table(
        "violations",
        "The violation groups above zero (D.25.1.11)",
        ("kind", "element"),
        _text("kind", "`line`, `security`, `facility`, `reserve` or `regulation`"),
        _text("element", "The line, constraint, facility or class; empty for regulation"),
        _mw("violation_mw", "The group's blocks, as D.21 sums them"),
        _dollars("penalty", "What they take from the net benefit, $/h"),
        _text("clauses", "The constraints that were violated"),
    ),
    _table(
        "scheduled_blocks",
        "Every offer and bid block that entered the program, traced to its file and row",
        ("service", "facility", "reserve_class", "block"),
        _text("service", "`energy`, `bid`, `regulation` or `reserve`"),
        _FACILITY,
        _text("reserve_class", "The reserve class; empty for other services"),
        _count("block", "The block's number in its offer or bid"),
        ResultColumn("price", pl.Float64(), "Its price, as submitted"),
        _mw("quantity_mw", "Its size; negative for a charging block"),
        _mw("scheduled_mw", "How much of it was scheduled, with the same sign"),
        *_SOURCE,
    ),
    _table(
        "settlement_inputs",
        "What each facility was scheduled for, and the price that applies to it",
        ("facility", "product"),
        _FACILITY,
        _text("product", "`energy`, `curtailment`, `regulation` or a reserve class"),
        _PARTICIPANT,
        # Half of a figure of three decimals needs four, or it would be rounded twice.
        ResultColumn(
            "scheduled_mwh",
            pl.Float64(),
            "The published MW over the half hour; negative for storage that charges",
            4,
        ),
        _dollars("price", "Energy: USEP for a load, else MEP. Otherwise LCP, the regulation price or MRP"),
        _flag("provisional", "True where the price rests on a halted loss correction"),
        _text("facility_kind", "The facility's kind: a `load` or an `export` buys its energy"),
    ),
    _table(
        "findings",
        "Rejections and warnings; `period` is empty for one that concerns no single period",
        (),
        _text("severity", "`rejected` or `warning`"),
        *_SOURCE,
        _text("column", "The column at fault"),
        _text("value", "The value at fault"),
        _text("rule", "The rule's short, fixed name"),
        _FACILITY,
        _PARTICIPANT,
        _text("used_instead", "What was used instead"),
        _text("message", "The rule in words"),
    ),
)
RESULTS = {table.name: table for table in _TABLES}
