"""One page for a range of days, such as a month."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS, PERIOD_MINUTES, PERIODS_PER_DAY, SINGAPORE
from mce_pipeline.market.totals import TABLES_READ, money_moved
from mce_pipeline.market.wording import counted, listed, money
from mce_pipeline.report import limits, standing
from mce_pipeline.report.links import link_to_day
from mce_pipeline.report.listings import Listing, listing
from mce_pipeline.report.money import SERVED_MWH, by_party, load_weighted_usep
from mce_pipeline.report.rendering import write_page
from mce_pipeline.report.summary import Tile, mean_prices
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.export import joined
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.own_rows import totals_of
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import DayState

_START = pl.col("trading_date").cast(pl.Datetime) + pl.duration(
    minutes=(pl.col("period") - 1) * PERIOD_MINUTES
)
_HALTED = pl.col("status") == "loss_correction_halted"
_REASONS = {"cleared": "Cleared again", "repriced": "Re-priced", "revised": "Revised"}
_DAY_HEADINGS = (
    "Day",
    "Standing",
    "Revision",
    "Periods",
    "Served, MWh",
    "Mean USEP",
    "Load-weighted",
    "Highest USEP",
    "Rejections",
)


def write_month_report(
    store: Store, revisions: Sequence[Revision], states: Mapping[date, DayState], out: Path
) -> None:
    """Writes the page of a range of days. `revisions` has one for each day, in order."""
    periods = joined(revisions, "periods").with_columns(start=_START)
    rejected = joined(revisions, "findings").filter(severity="rejected")
    totals = pl.concat(map(totals_of, revisions))
    episodes = _cap_episodes(periods)
    replaced: list[tuple[Revision, Revision]] = []
    for revision in revisions:
        so_far = store.revisions(revision.day, revision.label)[: revision.number]
        replaced += pairwise(so_far)
    caveats = standing.caveats(revisions, states)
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
        caveats=caveats,
        days_in_doubt=Counter(caveat.headline for caveat in caveats),
        when_seen=standing.when_seen(states),
        missing_periods=len(revisions) * PERIODS_PER_DAY - periods.height,
        halted_periods=periods.filter(_HALTED).height,
        tiles=_tiles(periods, episodes),
        episodes=_episode_listing(episodes),
        money=by_party(totals),
        rejections=_rejections(rejected),
        revisions=_revisions(replaced),
        days=_days(revisions, caveats, periods, rejected, out),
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
        held_back=((pl.col("rusep") - pl.col("usep")) * SERVED_MWH).sum(),
    )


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
    load_mwh = periods.select(SERVED_MWH.sum()).item()
    bill = periods.select((SERVED_MWH * pl.col("usep")).sum()).item()
    high = periods.sort("usep", descending=True, maintain_order=True)
    low = periods.sort("usep", maintain_order=True)
    short = periods.filter(pl.col("energy_deficit_mw") > 0)
    return [
        *mean_prices(periods),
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


def _days(
    revisions: Sequence[Revision],
    caveats: Sequence[standing.Caveat],
    periods: pl.DataFrame,
    rejected: pl.DataFrame,
    out: Path,
) -> Listing:
    """Lists each day's standing and figures, with those of the whole range at the foot."""
    rows = []
    links = {}
    for revision in revisions:
        day = revision.day
        name = f"{day:%a} {day}"
        stands = ["Final" if revision.is_final else "Provisional"]
        stands += [caveat.headline for caveat in caveats if caveat.day == day]
        figures = _day_figures(periods.filter(trading_date=day), rejected.filter(trading_date=day))
        rows.append((name, ", ".join(stands), revision.number, *figures))
        links[name] = link_to_day(revision.store, day, revision.label, out)
    whole_range = ("All days", None, None, *_day_figures(periods, rejected))
    return listing(_DAY_HEADINGS, rows, len(rows), sums=[whole_range], links=links)


def _day_figures(periods: pl.DataFrame, rejected: pl.DataFrame) -> list[str]:
    cleared = f"{periods.height:,}"
    if halted := periods.filter(_HALTED).height:
        cleared += f" ({halted} halted)"
    load_mwh, mean, highest = periods.select(
        load=SERVED_MWH.sum(), mean=pl.mean("usep"), highest=pl.max("usep")
    ).row(0)
    prices = [money(mean), load_weighted_usep(periods), money(highest)]
    return [cleared, f"{load_mwh:z,.1f}", *prices, f"{rejected.height:,}"]
