"""The rules for offers and bids. A fault here rejects one submission."""

from collections.abc import Container, Iterator

import polars as pl

from mce_pipeline.intake.checks.columns import after_faults, cell_rules
from mce_pipeline.intake.checks.gigawatts import looks_in_gw
from mce_pipeline.intake.checks.rules import (
    Row,
    Rule,
    Suite,
    among,
    at_least,
    at_most,
    distinct,
    equal,
    given,
    joined,
    present,
)
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.intake.checks.storage import OF_STORAGE, SUM_TOLERANCE_MW, offer_rules, with_limits
from mce_pipeline.intake.files.row_faults import FAULTY, with_fault
from mce_pipeline.intake.reading.values.times import month_first
from mce_pipeline.market.calendar import WEEKDAYS
from mce_pipeline.market.columns import Table
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES

SUBMISSION_TABLES = [table for table in TABLES.values() if table.kind == "submission"]
_LOOKS_PER_KWH = 1.0  # $/MWh
_NOMINAL_PRICE = 0.01  # the usual way to offer at next to nothing

_LAST_ROW = pl.col("submission").is_last_distinct()
_LIVE = (pl.col("quantity_mw") > 0) | (OF_STORAGE & (pl.col("quantity_mw") < 0))


def submission_suites(
    staged: Staged, coverage: pl.DataFrame, names: Container[str] = TABLES
) -> Iterator[Suite]:
    for table in SUBMISSION_TABLES:
        if table.name in names and staged[table.name].height:
            yield _row_suite(table, staged.for_rules_of(table.name))
            yield _lateness_suite(table, coverage)


def _row_suite(table: Table, staged: Staged) -> Suite:
    rules = [
        *cell_rules(table, staged),
        *_registration_rules(table, staged),
        *_block_rules(table),
        *offer_rules(table.name, staged),
        *_price_rules(table),
        *_suspect_rules(table),
    ]
    rows = _with_clashes(_with_context(table, staged))
    rules = list(after_faults(rows, rules, FAULTY.any().over("submission")))
    return Suite(table.name, rows, rules, "rejected")


def _lateness_suite(table: Table, coverage: pl.DataFrame) -> Suite:
    late = Rule(
        "submitted_late",
        "submitted_at",
        at_least("minutes_ahead", 0),
        "It was submitted after the period began, at {submitted_at:%d %b %Y %H:%M:%S}",
        hint=_perhaps_month_first,
    )
    return Suite(table.name, coverage.filter(table_name=table.name), [late], "rejected", by_period=True)


def _with_context(table: Table, staged: Staged) -> pl.DataFrame:
    """Adds each row's limits and its submission's totals. The rows come in order of submission and block."""
    rows = staged.with_facility(
        staged[table.name], "kind", "max_mw", "regulation_min_mw", "regulation_max_mw"
    )
    live_price = pl.when(_LIVE).then("price")
    rows = with_limits(table.name, rows, staged).with_columns_seq(
        **_limits(table.name, staged.parameters),
        blocks=pl.len().over("submission"),
        total_mw=pl.col("quantity_mw").clip(0).sum().over("submission").round(9),
        price_before=live_price.forward_fill().shift().over("submission"),
        dearest=live_price.abs().max().over("submission"),
    )
    return rows.with_columns(looks_in_gw=looks_in_gw(rows))


def _with_clashes(rows: pl.DataFrame) -> pl.DataFrame:
    """Marks a submission in which two files give one block, so that what follows from it is not reported."""
    if rows["file"].n_unique() < 2:
        return rows
    shared = (pl.col("file").n_unique().over("submission", "block") > 1) & given("block")
    clashing = rows.filter(shared, ~FAULTY.any().over("submission"))
    files = pl.col("file").unique().sort().str.join(" and ")
    named = clashing.group_by("submission").agg(clash=files + " both offer this facility and period")
    rows = rows.join(named, "submission", "left", maintain_order="left")
    message = pl.when(_LAST_ROW).then(pl.col("clash") + ", and no submitted_at orders them. Keep one")
    return with_fault(rows, "two_files", "facility", message)


def _perhaps_month_first(row: Row) -> str:
    swapped = month_first(row["submitted_at_text"])
    if swapped is None:
        return ""
    gained_s = (row["submitted_at"] - swapped).total_seconds()
    late_by_s = -60 * row["minutes_ahead"]
    if gained_s < late_by_s:
        return ""
    return ". It would be in time with the month first: put the day first, or spell the month"


def _limits(table: str, parameters: Parameters) -> dict[str, pl.Expr]:
    offers = parameters.offers
    if table == "reserve_offers":
        by_class = {
            limit: pl.col("reserve_class").replace_strict(
                {name: getattr(c, limit) for name, c in parameters.reserve.items()},
                default=None,
                return_dtype=pl.Float64,
            )
            for limit in ("price_min", "price_max")
        }
        return {**by_class, "most_blocks": pl.lit(offers.reserve_blocks)}
    if table == "regulation_offers":
        return {
            "price_min": pl.lit(parameters.regulation.price_min),
            "price_max": pl.lit(parameters.regulation.price_max),
            "most_blocks": pl.lit(offers.regulation_blocks),
        }
    return {
        "price_min": pl.lit(-parameters.voll),
        "price_max": pl.lit(parameters.energy.price_max),
        "most_blocks": pl.lit(offers.energy_blocks),
    }


def _registration_rules(table: Table, staged: Staged) -> Iterator[Rule]:
    kinds = table.facility_kinds
    message = f"It is a facility of kind {{facility_kind}}; {table.name} takes only {' or '.join(kinds)}"
    yield Rule(
        "wrong_kind",
        "facility",
        among("facility_kind", kinds),
        message,
        where=given("facility_kind") & _LAST_ROW,
    )
    eligible = pl.col("facility_kind").is_in(kinds) & _LAST_ROW
    if table.name == "reserve_offers" and "reserve_providers" not in staged.unread:
        pair = joined("facility", "reserve_class")
        providers = staged["reserve_providers"].select(pair).to_series().drop_nulls().to_list()
        message = "reserve_providers does not register {facility} for this class"
        yield Rule(
            "not_registered",
            "reserve_class",
            among(pair, providers),
            message,
            where=eligible & given("price_max"),
        )
    if table.name == "regulation_offers":
        span = pl.col("facility_regulation_max_mw") - pl.col("facility_regulation_min_mw")
        message = "To offer regulation, a facility needs regulation_min_mw and regulation_max_mw"
        yield Rule("not_registered", "facility", present(span), message, where=eligible)
    today = WEEKDAYS[staged.day.weekday()]
    named = ~pl.col("standing") & pl.col("weekday").is_in(WEEKDAYS) & _LAST_ROW
    yield Rule(
        "wrong_weekday", "weekday", among("weekday", [today]), f"This trading day is a {today}", where=named
    )


def _block_rules(table: Table) -> Iterator[Rule]:
    yield Rule(
        "repeated_block",
        "block",
        distinct("submission", "block"),
        "The submission has this block more than once",
        where=given("block"),
    )
    yield Rule(
        "too_many_blocks",
        "block",
        at_most("blocks", "most_blocks"),
        "It has {blocks} blocks, and the limit is {most_blocks}",
        where=_LAST_ROW,
    )
    yield Rule(
        "above_capacity",
        "quantity_mw",
        at_most("total_mw", pl.col("most_mw") + SUM_TOLERANCE_MW),
        "The blocks total {total_mw:.10g} MW, above the facility's {most_name} of {most_mw:.10g}",
        where=_LAST_ROW,
        hint=_perhaps_kw,
    )
    for name in (column.name for column in table.columns if column.per_offer):
        first = pl.col(name).first(ignore_nulls=True).over("submission")
        yield Rule(
            "rows_disagree", name, equal(name, first), "An earlier block of the submission has another value"
        )


def _perhaps_kw(row: Row) -> str:
    return ". Are they in kW?" if row["total_mw"] > 100 * row["facility_max_mw"] > 0 else ""


def _price_rules(table: Table) -> Iterator[Rule]:
    yield Rule(
        "price_above_limit", "price", at_most("price", "price_max"), "It is above the limit of {price_max:g}"
    )
    yield Rule(
        "price_below_limit", "price", at_least("price", "price_min"), "It is below the limit of {price_min:g}"
    )
    if table.name == "energy_bids":
        message = "A bid's prices must not rise, and the block before is at {price_before:.10g}"
        yield Rule("prices_rise", "price", at_most("price", "price_before"), message, where=_LIVE)
    else:
        message = "An offer's prices must not fall, and the block before is at {price_before:.10g}"
        yield Rule("prices_fall", "price", at_least("price", "price_before"), message, where=_LIVE)


def _suspect_rules(table: Table) -> Iterator[Rule]:
    message = "The submission lacks a block before this one. Is it missing, or under another period?"
    # EMC numbers storage's charging blocks from 1, and its discharging blocks from 6.
    in_a_row = _LAST_ROW & ~(OF_STORAGE & (table.name == "energy_offers"))
    yield Rule("block_gap", "block", at_most("block", "blocks"), message, where=in_a_row, warning=True)
    if table.name in ("energy_offers", "energy_bids"):
        message = "Every price of the submission is under $1/MWh in size. Are they in $/kWh?"
        yield Rule(
            "suspect_units",
            "price",
            at_least("dearest", _LOOKS_PER_KWH),
            message,
            where=_LAST_ROW & (pl.col("dearest") > _NOMINAL_PRICE),
            warning=True,
        )
        message = "The blocks total {total_mw:.10g} MW of a possible {facility_max_mw:.10g}. Are they in GW?"
        yield Rule(
            "suspect_units",
            "quantity_mw",
            equal("looks_in_gw", 0),
            message,
            where=_LAST_ROW & (pl.col("total_mw") > 0),
            warning=True,
        )
    if table.name == "energy_bids":
        enough = at_least("total_load_mw", pl.col("total_mw") - SUM_TOLERANCE_MW)
        message = "It is less than the blocks, which total {total_mw:.10g} MW"
        yield Rule(
            "suspect_limits",
            "total_load_mw",
            enough,
            message,
            where=pl.struct("submission", "total_load_mw").is_first_distinct(),
            warning=True,
        )
