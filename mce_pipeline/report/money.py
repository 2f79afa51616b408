"""Who paid, and who was paid."""

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.totals import PARTIES, party_name
from mce_pipeline.market.wording import money
from mce_pipeline.report import limits
from mce_pipeline.report.listings import Listing, listing

SERVED_MWH = (pl.col("total_purchase_mw") - pl.col("energy_deficit_mw")) * PERIOD_HOURS
_PRODUCTS = ("energy", "reserve", "regulation", "curtailment")


def by_party(totals: pl.DataFrame) -> Listing:
    """Lists what each party received. Nobody's money is left out, so each column sums to zero."""
    parties = _by_kind_of_product(totals)
    participants = parties.filter(party="participant")
    largest_first = participants.sort(pl.col("total").abs(), descending=True, maintain_order=True)
    named = largest_first.head(limits.TABLE_ROWS).sort("total", descending=True, maintain_order=True)
    unnamed = largest_first.slice(limits.TABLE_ROWS)

    rows = [_row(party_name("participant", row["participant"][0]), row) for row in named.iter_slices(1)]
    if unnamed.height:
        rows.append(_row(f"{unnamed.height:,} more", unnamed))
    for row in parties.filter(pl.col("party") != "participant").iter_slices(1):
        rows.append(_row(party_name(row["party"][0], None), row))
    headings = ("Party", "Energy, MWh", *map(str.capitalize, _PRODUCTS), "Total")
    sums = [_row("All participants", participants), _row("Total", parties)]
    return listing(headings, rows, len(rows), sums=sums)


def _by_kind_of_product(totals: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each party, with the reserve classes as one."""
    product = pl.col("product")
    amount = pl.col("amount")
    kind = pl.when(product.is_in(_PRODUCTS)).then(product).otherwise(pl.lit("reserve"))
    return (
        totals.group_by("party", "participant")
        .agg(
            pl.col("scheduled_mwh").filter(product == "energy").sum(),
            *(amount.filter(kind == name).sum().alias(name) for name in _PRODUCTS),
            total=amount.sum(),
        )
        .sort(pl.col("party").cast(pl.Enum(list(PARTIES))), "participant")
    )


def _row(name: str, parties: pl.DataFrame) -> list[str]:
    mwh, *amounts = parties.select(pl.sum("scheduled_mwh", *_PRODUCTS, "total")).row(0)
    return [name, f"{mwh:z,.1f}", *map(money, amounts)]


def load_weighted_usep(periods: pl.DataFrame) -> str:
    """Returns the mean of USEP, weighted by the load served in each period."""
    load_mwh, bill = periods.select(load=SERVED_MWH.sum(), bill=(SERVED_MWH * pl.col("usep")).sum()).row(0)
    return money(bill / load_mwh) if load_mwh > 0 else "No load"
