"""The rules for storage: its registration, its starts and its signed offers."""

from collections.abc import Iterator

import polars as pl

from mce_pipeline.intake.checks.rules import Rule, above, at_least, at_most, equal, given, present
from mce_pipeline.intake.checks.staged import Staged

BLOCKS_EACH_WAY = 5
SUM_TOLERANCE_MW = 1e-6  # 0.1 + 0.2 is not above 0.3
# Of a row that has its facility's kind beside it.
OF_STORAGE = pl.col("facility_kind").eq_missing("storage")


def _limit(staged: Staged, column: str) -> pl.Expr:
    """A column of `storage`, for each row's facility."""
    rows = staged["storage"].drop_nulls("facility").unique("facility", keep="first")
    return pl.col("facility").replace_strict(
        rows["facility"], rows[column], default=None, return_dtype=pl.Float64
    )


def register_rules(table: str, staged: Staged) -> Iterator[Rule]:
    if table == "storage":
        yield from _storage()
    elif table == "facilities":
        yield from _facilities(staged)
    elif table == "facility_nodes":
        message = "Storage stands at one node, which is given in facilities"
        yield Rule("wrong_kind", "facility", equal(OF_STORAGE, 0), message)
    elif table == "reserve_providers":
        for column in (f"{at}_load_reserve_mw" for at in ("low", "medium", "high")):
            message = "Storage has no reserve envelope"
            yield Rule("not_for_storage", column, equal(given(column), 0), message, where=OF_STORAGE)
    elif table == "initial_conditions":
        yield from _starts(staged)


def _storage() -> Iterator[Rule]:
    message = "It is a facility of kind {facility_kind}, and this table is for the kind storage"
    yield Rule("wrong_kind", "facility", equal(OF_STORAGE, 1), message, where=given("facility_kind"))
    for column in ("capacity_mwh", "charging_efficiency", "discharging_efficiency"):
        yield Rule("out_of_range", column, above(pl.col(column).abs(), 0), "It must be above 0")
    yield Rule("out_of_range", "min_soc", at_most("min_soc", "max_soc"), "It must not be above max_soc")


def _facilities(staged: Staged) -> Iterator[Rule]:
    stores = pl.col("kind").eq_missing("storage")
    for column in ("regulation_min_mw", "regulation_max_mw"):
        yield Rule("negative_value", column, at_least(column, 0), "It must not be negative", where=~stores)
    for column in ("minimum_stable_load_mw", "low_load_mw", "damping"):
        yield Rule("not_for_storage", column, at_most(column, 0), "Storage has none", where=stores)
    if "storage" not in staged.unread:
        listed = pl.col("facility").is_in(staged["storage"]["facility"].implode())
        message = "A facility of this kind needs a row in the storage table, with its capacity_mwh"
        yield Rule("no_storage_row", "kind", equal(listed, 1), message, where=stores)


def _starts(staged: Staged) -> Iterator[Rule]:
    either = pl.coalesce("start_mw_text", "start_soc_text")
    yield Rule("missing_value", "start_mw", present(either), "A value is needed, or for storage a start_soc")
    stated = given("start_soc") & given("facility_kind")
    message = "Only storage has a state of charge"
    yield Rule("wrong_kind", "start_soc", equal(OF_STORAGE, 1), message, where=stated)
    within = pl.col("start_soc").is_between(_limit(staged, "min_soc"), _limit(staged, "max_soc"))
    message = "It is outside min_soc to max_soc, so the nearer of them is used (D.12B)"
    valid = stated & pl.col("start_soc").is_between(0, 1)
    yield Rule("suspect_limits", "start_soc", equal(within, 1), message, where=valid, warning=True)
    message = "With no period, every period starts afresh from this charge. To start the day, give period 1"
    yield Rule("soc_in_every_period", "period", present("period_text"), message, where=stated, warning=True)


def with_limits(table: str, rows: pl.DataFrame, staged: Staged) -> pl.DataFrame:
    """Adds `most_mw`, the most that a submission's positive blocks may total, and `max_charge_mw`."""
    max_mw = pl.col("facility_max_mw")
    rows = rows.with_columns(
        max_charge_mw=pl.when(OF_STORAGE).then(_limit(staged, "max_charge_mw").fill_null(max_mw))
    )
    # From full charge, storage can swing to full discharge.
    swings = OF_STORAGE & (table != "energy_offers")
    return rows.with_columns(
        most_mw=pl.when(swings).then(max_mw + pl.col("max_charge_mw")).otherwise(max_mw),
        most_name=pl.when(swings).then(pl.lit("max_mw + max_charge_mw")).otherwise(pl.lit("max_mw")),
        charge_mw=(-pl.col("quantity_mw")).clip(0).sum().over("submission").round(9),
    )


def offer_rules(table: str, staged: Staged) -> Iterator[Rule]:
    """Yields the rules for signed blocks. The rows come in order of submission and block."""
    quantity_mw = pl.col("quantity_mw")
    last_row = pl.col("submission").is_last_distinct()
    if table == "energy_offers":
        message = "It must not be negative"
        yield Rule("negative_value", "quantity_mw", at_least(quantity_mw, 0), message, where=~OF_STORAGE)
    if not (staged["facilities"]["kind"] == "storage").any():
        return
    if table == "reserve_offers":
        column = "reserve_proportion"
        message = "Storage has no reserve proportion"
        yield Rule("not_for_storage", column, equal(given(column), 0), message, where=OF_STORAGE)
    if table != "energy_offers":
        return
    yield Rule(
        "charging_after_discharging",
        "quantity_mw",
        at_most((quantity_mw > 0).cum_sum().over("submission"), 0),
        "Charging blocks, which are negative, must come before discharging blocks",
        where=OF_STORAGE & (quantity_mw < 0),
    )
    for way, blocks in (("charging", quantity_mw < 0), ("discharging", quantity_mw > 0)):
        yield Rule(
            "too_many_blocks",
            "block",
            at_most(blocks.sum().over("submission"), BLOCKS_EACH_WAY),
            f"It has more than {BLOCKS_EACH_WAY} {way} blocks",
            where=OF_STORAGE & last_row,
        )
    yield Rule(
        "above_capacity",
        "quantity_mw",
        at_most("charge_mw", pl.col("max_charge_mw") + SUM_TOLERANCE_MW),
        "The charging blocks total {charge_mw:.10g} MW, above the max_charge_mw of {max_charge_mw:.10g}",
        where=OF_STORAGE & (quantity_mw < 0) & pl.struct("submission", quantity_mw < 0).is_last_distinct(),
    )
