"""One page for a range of days, such as a month."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS, PERIOD_MINUTES, PERIODS_PER_DAY, SINGAPORE
from mce_pipeline.market.totals import PARTIES, TABLES_READ, money_moved, party_name
from mce_pipeline.market.wording import counted, listed, money
from mce_pipeline.report import limits
from mce_pipeline.report.listings import Listing, listing
from mce_pipeline.report.rendering import write_page
from mce_pipeline.report.summary import Tile
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.export import joined
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.own_rows import totals_of
from mce_pipeline.store.revision import Revision

_START = pl.col("trading_date").cast(pl.Datetime) + pl.duration(
    minutes=(pl.col("period") - 1) * PERIOD_MINUTES
)
_HALTED = pl.col("status") == "loss_correction_halted"
_PRODUCTS = ("energy", "reserve", "regulation", "curtailment")
_REASONS = {"cleared": "Cleared again", "repriced": "Re-priced", "revised": "Revised"}


def write_month_report(store: Store, revisions: Sequence[Revision], out: Path) -> None:
    """Writes the page of a range of days. `revisions` has one for each day, in order."""
    periods = joined(revisions, "periods").with_columns(start=_START)
    rejected = joined(revisions, "findings").filter(severity="rejected")
    totals = pl.concat(map(totals_of, revisions))
    episodes = _cap_episodes(periods)
    replaced: list[tuple[Revision, Revision]] = []
    for revision in revisions:
        so_far = store.revisions(revision.day, revision.label)[: revision.number]
        replaced += pairwise(so_far)
    write_page(
        "month.html",
        out,
        ["month_charts.js"],
        _figures(periods, episodes),
        shared=None,
        first=revisions[0].day,
        last=revisions[-1].day,
        label=revisions[0].label,
        is_settlement=revisions[0].label == SETTLEMENT,
        final_days=sum(revision.is_final for revision in revisions),
        missing_periods=len(revisions) * PERIODS_PER_DAY - periods.height,
        halted_periods=periods.filter(_HALTED).height,
        tiles=_tiles(periods, episodes),
        episodes=_episode_listing(episodes),
        money=_money(totals),
        rejections=_rejections(rejected),
        revisions=_revisions(replaced),
        days=_days(revisions, periods, rejected),
    )


def _cap_episodes(periods: pl.DataFrame) -> pl.DataFrame:
    """Finds the cap's episodes. One runs on over midnight, and over periods that were not cleared."""
    spells = periods.with_columns(spell=pl.col("price_cap_active").rle_id()).filter("price_cap_active")
    return spells.group_by("spell", maintain_order=True).agg(
        start=pl.min("start"),
        end=pl.max("start") + pl.duration(minutes=PERIOD_MINUTES),
        periods=pl.len(),
        rusep=pl.max("rusep"),
        usep=pl.max("usep"),
        held_back=((pl.col("rusep") - pl.col("usep")) * _served_mwh()).sum(),
    )


def _served_mwh() -> pl.Expr:
    return (pl.col("total_purchase_mw") - pl.col("energy_deficit_mw")) * PERIOD_HOURS


def _figures(periods: pl.DataFrame, episodes: pl.DataFrame) -> dict[str, Any]:
    """Returns what the charts draw. A period that was not cleared is a gap in the line."""
    every = (
        periods.select("start", "usep", "rusep").sort("start").upsample("start", every=f"{PERIOD_MINUTES}m")
    )
    as_text = pl.col(pl.Datetime).dt.strftime("%Y-%m-%d %H:%M")
    return {
        **every.with_columns(as_text).to_dict(as_series=False),
        "episodes": episodes.select("start", "end").select(as_text).rows(),
    }


def _tiles(periods: pl.DataFrame, episodes: pl.DataFrame) -> list[Tile]:
    mean, uncapped = periods.select(pl.mean("usep", "rusep")).row(0)
    load_mwh = periods.select(_served_mwh().sum()).item()
    bill = periods.select((_served_mwh() * pl.col("usep")).sum()).item()
    high = periods.sort("usep", descending=True, maintain_order=True)
    low = periods.sort("usep", maintain_order=True)
    short = periods.filter(pl.col("energy_deficit_mw") > 0)
    return [
        Tile(
            "Mean USEP", money(mean), "per MWh" if mean == uncapped else f"{money(uncapped)} without the cap"
        ),
        Tile("Highest USEP", money(high["usep"][0]), f"{high['start'][0]:%d %b, %H:%M}"),
        Tile("Lowest USEP", money(low["usep"][0]), f"{low['start'][0]:%d %b, %H:%M}"),
        Tile("Load served", f"{load_mwh / 1000:,.1f} GWh", f"{money(bill)} at USEP"),
        Tile(
            "Price cap",
            counted(int(episodes["periods"].sum()), "period"),
            counted(episodes.height, "episode"),
        ),
        Tile(
            "Energy shortfall",
            counted(short.height, "period"),
            f"{float(short['energy_deficit_mw'].sum()) * PERIOD_HOURS:,.1f} MWh not served",
        ),
    ]


def _episode_listing(episodes: pl.DataFrame) -> Listing:
    rows = (
        (f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}", periods, *map(money, amounts))
        for _, start, end, periods, *amounts in episodes.head(limits.TABLE_ROWS).iter_rows()
    )
    headings = ("From", "Until", "Periods", "Highest RUSEP", "Highest USEP", "Taken off load's bill")
    return listing(headings, rows, episodes.height)


def _money(totals: pl.DataFrame) -> Listing:
    """Lists what each party received. Every party is shown, so that the columns sum to zero."""
    product = pl.col("product")
    amount = pl.col("amount")
    kind = pl.when(product.is_in(_PRODUCTS)).then(product).otherwise(pl.lit("reserve"))
    parties = (
        totals.group_by("party", "participant")
        .agg(
            pl.col("scheduled_mwh").filter(product == "energy").sum(),
            *(amount.filter(kind == name).sum().alias(name) for name in _PRODUCTS),
            total=amount.sum(),
        )
        .sort(pl.col("party").cast(pl.Enum(list(PARTIES))), -pl.col("total"), "participant")
    )
    rows = (
        (party_name(party, participant), f"{mwh:z,.1f}", *map(money, amounts))
        for party, participant, mwh, *amounts in parties.iter_rows()
    )
    return listing(("Party", "Energy, MWh", *map(str.capitalize, _PRODUCTS), "Total"), rows, parties.height)


def _rejections(rejected: pl.DataFrame) -> Listing:
    groups = (
        rejected.group_by("participant", "rule")
        .agg(
            pl.len(), pl.col("facility").drop_nulls().unique().sort(), pl.col("trading_date").unique().sort()
        )
        .sort(-pl.col("len").cast(pl.Int64), "participant", "rule")
    )
    rows = (
        (participant or "No participant", rule, count, listed(facilities), listed(f"{d:%d %b}" for d in days))
        for participant, rule, count, facilities, days in groups.head(limits.TABLE_ROWS).iter_rows()
    )
    return listing(("Participant", "Rule", "Rejections", "Facilities", "Days"), rows, groups.height)


def _revisions(replaced: Sequence[tuple[Revision, Revision]]) -> Listing:
    rows = [_revision_row(before, after) for before, after in replaced[: limits.TABLE_ROWS]]
    headings = ("Day", "Revision", "Published", "How", "By", "Reason", "Money moved")
    return listing(headings, rows, len(replaced))


def _revision_row(before: Revision, after: Revision) -> list[object]:
    manifest = after.manifest
    return [
        after.day,
        after.number,
        f"{manifest.published_at.astimezone(SINGAPORE):%Y-%m-%d %H:%M}",
        _REASONS.get(manifest.reason, manifest.reason),
        manifest.published_by,
        manifest.stated_reason,
        _moved(before, after),
    ]


def _moved(before: Revision, after: Revision) -> str:
    if before.damaged() or after.damaged():
        return "Unknown: a revision is damaged"
    old = {table: before.result(table) for table in TABLES_READ}
    new = {table: after.result(table) for table in TABLES_READ}
    return money(money_moved(old, new).total)


def _days(revisions: Sequence[Revision], periods: pl.DataFrame, rejected: pl.DataFrame) -> Listing:
    """Lists each day's standing and prices."""
    days = periods.group_by("trading_date", maintain_order=True).agg(
        pl.len(), mean=pl.mean("usep"), highest=pl.max("usep"), halted=_HALTED.sum()
    )
    rejections = dict(rejected.group_by("trading_date").len().iter_rows())
    rows = []
    for revision, (day, count, mean, highest, halted) in zip(revisions, days.iter_rows(), strict=True):
        standing = "Final" if revision.is_final else "Provisional"
        cleared = f"{count} ({halted} halted)" if halted else count
        prices = (money(mean), money(highest))
        rows.append((f"{day:%a} {day}", standing, revision.number, cleared, *prices, rejections.get(day, 0)))
    headings = ("Day", "Standing", "Revision", "Periods", "Mean USEP", "Highest USEP", "Rejections")
    return listing(headings, rows, len(revisions))
