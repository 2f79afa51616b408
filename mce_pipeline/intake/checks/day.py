"""Rules about the day as a whole: which tables there are, and what the inputs in force add up to."""

from collections.abc import Iterator
from functools import lru_cache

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


def presence_suites(staged: Staged, has_folder: bool, faulty: set[str]) -> Iterator[Suite]:
    """Row checks pass on a table with no rows, so these count them. `faulty` tables have their message."""
    sources, day_folder = staged["sources"], f"days/{staged.day}"
    for name, table in TABLES.items():
        files = sources.filter(table_name=name)
        if table.required and name not in faulty:
            where = f"in {day_folder}" + ("" if has_folder else ", which does not exist,")
            counts = {"files": [files.height], "rows": [staged[name].height], "file": [files["file"].first()]}
            rules = [
                Rule(
                    "missing_table",
                    None,
                    above("files", 0),
                    f"There is no {name} table {where} or in a standing folder dated up to that day",
                )
            ]
            rules.append(
                Rule(
                    "empty_table",
                    None,
                    above("rows", 0),
                    f"The {name} table has a header but no rows",
                    where=pl.col("files") > 0,
                )
            )
            yield Suite(name, pl.DataFrame(counts), rules)
        if table.kind == "submission" and files.height and (staged[name].height or not table.required):
            # A workbook from the template may leave some of its sheets unused.
            in_file = sources.group_by("file").agg(rows_in_file=pl.col("rows").sum())
            message = "It has a header but no rows"
            rule = Rule("empty_table", None, above("rows_in_file", 0), message, warning=True)
            yield Suite(name, files.join(in_file, on="file", maintain_order="left"), [rule])
    message = f"There is no folder {day_folder}, so only standing tables are used"
    if not has_folder and staged["demand"].height:
        yield Suite(
            "market_folder",
            pl.DataFrame({"folders": [0]}),
            [Rule("no_day_folder", None, above("folders", 0), message, warning=True)],
        )


def in_force_suites(
    staged: Staged, tables: Tables, in_force: pl.DataFrame, faulty: set[str]
) -> Iterator[Suite]:
    """A table that already has an error is not judged again by what follows from it."""
    gate = staged.parameters.offers.gate_closure_min
    message = f"It came less than {gate:g} minutes before the period, inside gate closure. It was used"
    for table in SUBMISSION_TABLES if in_force.height else ():
        rule = Rule(
            "inside_gate_closure", "submitted_at", at_least("minutes_ahead", gate), message, warning=True
        )
        yield Suite(table.name, in_force.filter(table_name=table.name), [rule])
    supply = {name: tables[name] for name in ("demand", "outages", "facilities", "periods")}
    supply["energy_offers"] = tables["energy_offers"].select("period", "facility", "quantity_mw")
    balance, sellers, gaps = _totals(TableKey(supply))
    if "demand" not in faulty:
        yield Suite(
            "demand", balance, list(_demand_rules(offers_sound=not faulty & {"energy_offers", "facilities"}))
        )
        yield from gaps
    if not faulty & {"energy_offers", "facilities"}:
        message = "No energy offer is in force, so the period cannot be cleared"
        file = pl.lit(staged["energy_offers"]["file"].first(), pl.String)
        yield Suite(
            "energy_offers",
            balance.select("period", "blocks", file=file),
            [Rule("no_energy_offer", None, above("blocks", 0), message)],
        )
        message = "The facility is in service, but has no energy offer in force"
        yield Suite(
            "facilities",
            sellers,
            [Rule("no_offer", "facility", above("blocks", 0), message, value="facility", warning=True)],
        )
    if not faulty & {"nodes", "lines", "demand", "outages"}:
        message = "An island with load: no line in service joins it to the rest of the network"
        yield Suite(
            "nodes",
            islands(tables),
            [Rule("island_with_load", "node", at_most("load_mw", 0), message, value="nodes", warning=True)],
        )


@lru_cache(maxsize=1)  # a sweep of prices changes none of them
def _totals(key: TableKey) -> tuple[pl.DataFrame, pl.DataFrame, list[Suite]]:
    return _balance(key.tables), _sellers(key.tables), list(_missing_demand(key.tables["demand"]))


def _missing_demand(demand: pl.DataFrame) -> Iterator[Suite]:
    """A study may clear a few periods in a row. A gap, or most of a day, is more likely a mistake."""
    cleared = set(demand["period"])
    first, last = min(cleared, default=1), max(cleared, default=0)
    if 2 * len(cleared) >= PERIODS_PER_DAY:
        first, last = 1, PERIODS_PER_DAY
    lacking = pl.lit(sorted(set(range(first, last + 1)) - cleared), pl.List(pl.Int64))
    rule = Rule(
        "missing_periods",
        None,
        at_most(pl.col("lacking").list.len(), 0),
        "There is no demand for ",
        warning=True,
        hint=lambda row: f"{format_periods(row['lacking'])}. A period with none is not cleared",
    )
    yield Suite("demand", demand.head(1).select("file", "sheet", lacking=lacking), [rule])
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
    yield Suite("demand", nodes, [rule])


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
    larger, smaller = pl.max_horizontal("load_mw", "before_mw"), pl.min_horizontal("load_mw", "before_mw")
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
    sellers = tables["facilities"].filter(
        pl.col("kind").is_in(TABLES["energy_offers"].facility_kinds) & (pl.col("max_mw") > 0)
    )
    rows = sellers.select("facility", "file", "sheet", "row").join(
        tables["periods"].select("period"), how="cross"
    )
    rows = rows.join(
        tables["outages"].select("period", facility="element"), on=["period", "facility"], how="anti"
    )
    blocks = tables["energy_offers"].group_by("period", "facility").agg(blocks=pl.len())
    return rows.join(blocks, on=["period", "facility"], how="left").with_columns(
        pl.col("blocks").fill_null(0)
    )
