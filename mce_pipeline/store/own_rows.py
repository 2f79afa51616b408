"""What one participant may see of a revision: the market's prices, and its own rows.

Tables and columns are let in by name, so one that is added later stays out until it is listed here.
"""

from collections.abc import Callable, Sequence
from functools import partial

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.market.senders import sent_by_another
from mce_pipeline.market.totals import TABLES_READ, balanced_totals
from mce_pipeline.market.wording import listed
from mce_pipeline.store.revision import Revision

Readers = dict[str, Callable[[Revision], pl.DataFrame]]

_PRICES = {
    "periods": (
        *("status", "usep", "rusep", "cusep", "lcp", "heur", "regulation_price"),
        *("price_cap_active", "moving_average_price", "price_cap_threshold", "reference_regulation_price"),
    ),
    "reserve_classes": ("reserve_class", "price", "reference_price"),
}
_BY_FACILITY = ("facilities", "storage", "reserves", "settlement_inputs")


def market_prices() -> Readers:
    return {table: partial(_prices, table) for table in _PRICES}


def totals_of(revision: Revision) -> pl.DataFrame:
    return balanced_totals({table: revision.result(table) for table in TABLES_READ})


def participants_of(revision: Revision) -> list[str]:
    return sorted(set(revision.table("inputs", "facilities")["participant"].drop_nulls()))


def registered_name(revisions: Sequence[Revision], name: str) -> str:
    """Returns the participant's name as it is registered. Any case matches, as it does in the inputs."""
    known = sorted({participant for revision in revisions for participant in participants_of(revision)})
    for participant in known:
        if participant.lower() == name.strip().lower():
            return participant
    there_are = f"There are {listed(map(repr, known), 20)}" if known else "No facility names one"
    raise InputError(f"There is no participant {name!r} on those days. {there_are}.")


def own_tables(participant: str) -> Readers:
    """Returns a reader for each table that the participant may see.

    A facility is the participant's on the days when it is registered to it.
    """
    mine = pl.col("participant").str.to_lowercase() == participant.lower()

    def facilities(revision: Revision) -> list[str]:
        return revision.table("inputs", "facilities").filter(mine)["facility"].to_list()

    def by_facility(table: str, revision: Revision) -> pl.DataFrame:
        return revision.result(table).filter(pl.col("facility").is_in(facilities(revision)))

    def in_rivals_file(revision: Revision, rows: pl.DataFrame) -> pl.Expr:
        everyone = participants_of(revision)
        theirs = [file for file in rows["file"].unique() if sent_by_another(file, participant, everyone)]
        return pl.col("file").is_in(theirs).fill_null(False)

    def nodes(revision: Revision) -> pl.DataFrame:
        places = pl.concat(
            revision.table("inputs", table).select("facility", "node")
            for table in ("facilities", "facility_nodes")
        )
        own = places.filter(pl.col("facility").is_in(facilities(revision)))
        prices = revision.result("nodes").select("trading_date", "period", "node", "nsp", "rnsp")
        return prices.join(own, on="node", how="semi", maintain_order="left")

    def blocks(revision: Revision) -> pl.DataFrame:
        rows = by_facility("scheduled_blocks", revision)
        shown = pl.when(~in_rivals_file(revision, rows))
        return rows.with_columns(shown.then(name).alias(name) for name in ("file", "sheet", "row"))

    def violations(revision: Revision) -> pl.DataFrame:
        return revision.result("violations").filter(
            pl.col("element").is_in(facilities(revision)), kind="facility"
        )

    def findings(revision: Revision) -> pl.DataFrame:
        rows = revision.result("findings").filter(mine)
        return rows.filter(~in_rivals_file(revision, rows))

    return {
        **market_prices(),
        "nodes": nodes,
        **{table: partial(by_facility, table) for table in _BY_FACILITY},
        "scheduled_blocks": blocks,
        "violations": violations,
        "findings": findings,
        "balanced_totals": lambda revision: totals_of(revision).filter(mine),
    }


def _prices(table: str, revision: Revision) -> pl.DataFrame:
    return revision.result(table).select("trading_date", "period", *_PRICES[table])
