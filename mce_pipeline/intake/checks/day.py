"""Rules about the day as a whole: which tables there are, and what the inputs in force add up to."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from mce_pipeline.intake.checks.islands import islands
from mce_pipeline.intake.checks.rules import Rule, Suite, above, at_least, at_most, given
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.intake.checks.submissions import SUBMISSION_TABLES
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.table_key import TableKey
from mce_pipeline.market.tables import TABLES

_DEMAND_JUMP = 1.3  # from one period to the next; Singapore's steepest is well under a tenth
_LOOKS_IN_GW = 0.002  # demand, as a share of what is offered


class _Totals(NamedTuple):
    balance: pl.DataFrame  # demand and supply in each period
    sellers: pl.DataFrame
    missing_demand: list[Suite]


def presence_suites(staged: Staged, has_folder: bool, faulty: set[str]) -> Iterator[Suite]:
    """Counts each table's files and rows, since row checks pass on a table with none.

    `faulty` tables already have their message.
    """
    for name, table in TABLES.items():
        if table.required and name not in faulty:
            yield _required_table(staged, name, has_folder)
        has_files = name in staged["sources"]["table_name"]
        wholly_missing = table.required and staged[name].is_empty()
        if table.kind == "submission" and has_files and not wholly_missing:
            yield _empty_files(staged, name)
    if not has_folder and staged["demand"].height:
        message = f"There is no folder days/{staged.day}, so only standing tables are used"
        rule = Rule("no_day_folder", None, above("folders", 0), message, warning=True)
        yield Suite("market_folder", pl.DataFrame({"folders": [0]}), [rule])


def _required_table(staged: Staged, name: str, has_folder: bool) -> Suite:
    files = staged["sources"].filter(table_name=name)
    counts = {"files": [files.height], "rows": [staged[name].height], "file": [files["file"].first()]}
    where = f"in days/{staged.day}"
    if not has_folder:
        where += ", which does not exist,"
    message = f"There is no {name} table {where} or in a standing folder dated up to that day"
    missing = Rule("missing_table", None, above("files", 0), message)
    message = f"The {name} table has a header but no rows"
    empty = Rule("empty_table", None, above("rows", 0), message, where=pl.col("files") > 0)
    return Suite(name, pl.DataFrame(counts), [missing, empty])


def _empty_files(staged: Staged, name: str) -> Suite:
    """Counts rows by file, since a workbook from the template may leave some of its sheets unused."""
    sources = staged["sources"]
    in_file = sources.group_by("file").agg(rows_in_file=pl.col("rows").sum())
    files = sources.filter(table_name=name).join(in_file, on="file", maintain_order="left")
    rule = Rule("empty_table", None, above("rows_in_file", 0), "It has a header but no rows", warning=True)
    return Suite(name, files, [rule])


def in_force_suites(
    staged: Staged, tables: Tables, in_force: pl.DataFrame, faulty: set[str]
) -> Iterator[Suite]:
    """Checks what the tables in force add up to, leaving out what follows from a `faulty` table."""
    if in_force.height:
        yield from _gate_closure(in_force, staged.parameters.offers.gate_closure_min)
    supply = {name: tables[name] for name in ("demand", "outages", "facilities", "periods")}
    supply["energy_offers"] = tables["energy_offers"].select("period", "facility", "quantity_mw")
    totals = _totals(TableKey(supply))
    offers_sound = faulty.isdisjoint({"energy_offers", "facilities"})
    if "demand" not in faulty:
        yield Suite("demand", totals.balance, list(_demand_rules(offers_sound)))
        yield from totals.missing_demand
    if offers_sound:
        yield from _missing_offers(staged, totals)
    if faulty.isdisjoint({"nodes", "lines", "demand", "outages"}):
        message = "An island with load: no line in service joins it to the rest of the network"
        rule = Rule("island_with_load", "node", at_most("load_mw", 0), message, value="nodes", warning=True)
        yield Suite("nodes", islands(tables), [rule])


def _gate_closure(in_force: pl.DataFrame, gate_min: float) -> Iterator[Suite]:
    message = f"It came less than {gate_min:g} minutes before the period, inside gate closure. It was used"
    in_time = at_least("minutes_ahead", gate_min)
    rule = Rule("inside_gate_closure", "submitted_at", in_time, message, warning=True)
    for table in SUBMISSION_TABLES:
        yield Suite(table.name, in_force.filter(table_name=table.name), [rule])


def _missing_offers(staged: Staged, totals: _Totals) -> Iterator[Suite]:
    message = "No energy offer is in force, so the period cannot be cleared"
    rule = Rule("no_energy_offer", None, above("blocks", 0), message)
    file = pl.lit(staged["energy_offers"]["file"].first(), pl.String)
    yield Suite("energy_offers", totals.balance.select("period", "blocks", file=file), [rule])
    message = "The facility is in service, but has no energy offer in force"
    rule = Rule("no_offer", "facility", above("blocks", 0), message, value="facility", warning=True)
    yield Suite("facilities", totals.sellers, [rule])


@lru_cache(maxsize=1)  # a sweep of prices changes none of them
def _totals(key: TableKey) -> _Totals:
    demand = key.tables["demand"]
    missing_demand = [_missing_periods(demand), _missing_node_demand(demand)]
    return _Totals(_balance(key.tables), _sellers(key.tables), missing_demand)


def _missing_periods(demand: pl.DataFrame) -> Suite:
    """Warns of a gap, or of most of a day. A few periods in a row are more likely a study."""
    cleared = set(demand["period"])
    expected = range(min(cleared, default=1), max(cleared, default=0) + 1)
    if 2 * len(cleared) >= PERIODS_PER_DAY:
        expected = range(1, PERIODS_PER_DAY + 1)
    lacking = pl.lit(sorted(set(expected) - cleared), pl.List(pl.Int64))
    rule = Rule(
        "missing_periods",
        None,
        at_most(pl.col("lacking").list.len(), 0),
        "There is no demand for ",
        warning=True,
        hint=lambda row: f"{format_periods(row['lacking'])}. A period with none is not cleared",
    )
    return Suite("demand", demand.head(1).select("file", "sheet", lacking=lacking), [rule])


def _missing_node_demand(demand: pl.DataFrame) -> Suite:
    cleared = set(demand["period"])
    nodes = demand.group_by("node", maintain_order=True).agg(pl.col("file", "sheet").first(), has="period")
    rule = Rule(
        "missing_node_demand",
        "node",
        at_least(pl.col("has").list.n_unique(), len(cleared)),
        "",
        warning=True,
        value="node",
        hint=lambda row: (
            f"{row['node'] or 'System-wide demand'} has rows in some periods, but none in "
            f"{format_periods(cleared - set(row['has']))}, where it counts as 0 MW"
        ),
    )
    return Suite("demand", nodes, [rule])


def _balance(tables: Tables) -> pl.DataFrame:
    demand = (
        tables["demand"]
        .group_by("period")
        .agg(pl.col("load_mw").sum().round(6), pl.col("file", "sheet", "row").first())
    )
    out = tables["outages"].select("period", facility="element", out=True).unique()
    offers = tables["energy_offers"].join(out, on=["period", "facility"], how="left")
    offered = offers.group_by("period").agg(
        blocks=pl.len(), offered_mw=pl.col("quantity_mw").clip(0).filter(~given("out")).sum().round(6)
    )
    balance = demand.join(offered, on="period", how="left").sort("period")
    before = pl.when(pl.col("period").diff() == 1).then(pl.col("load_mw").shift())
    return balance.with_columns(pl.col("blocks").fill_null(0), before_mw=before)


def _demand_rules(offers_sound: bool) -> Iterator[Rule]:
    larger = pl.max_horizontal("load_mw", "before_mw")
    smaller = pl.min_horizontal("load_mw", "before_mw")
    message = "Total demand jumps here from {before_mw:.10g} MW in the period before"
    yield Rule(
        "demand_jump",
        "load_mw",
        at_most(larger, smaller * _DEMAND_JUMP),
        message,
        where=given("before_mw") & (larger > 0),
        value="load_mw",
        warning=True,
    )
    if offers_sound:
        message = "Total demand is more than the {offered_mw:.10g} MW on offer from facilities in service"
        yield Rule(
            "offers_short_of_demand",
            "load_mw",
            at_most("load_mw", "offered_mw"),
            message,
            value="load_mw",
            warning=True,
        )
        message = "Total demand is tiny beside the {offered_mw:.10g} MW on offer. Is it in GW?"
        least = pl.col("offered_mw") * _LOOKS_IN_GW
        yield Rule(
            "suspect_units",
            "load_mw",
            at_least("load_mw", least),
            message,
            where=pl.col("load_mw") > 0,
            value="load_mw",
            warning=True,
        )


def _sellers(tables: Tables) -> pl.DataFrame:
    """Each generator and import in each period that it is in service, with the blocks that it offers."""
    sells = pl.col("kind").is_in(TABLES["energy_offers"].facility_kinds) & (pl.col("max_mw") > 0)
    sellers = tables["facilities"].filter(sells).select("facility", "file", "sheet", "row")
    rows = sellers.join(tables["periods"].select("period"), how="cross")
    out = tables["outages"].select("period", facility="element")
    rows = rows.join(out, on=["period", "facility"], how="anti")
    blocks = tables["energy_offers"].group_by("period", "facility").agg(blocks=pl.len())
    rows = rows.join(blocks, on=["period", "facility"], how="left")
    return rows.with_columns(pl.col("blocks").fill_null(0))
