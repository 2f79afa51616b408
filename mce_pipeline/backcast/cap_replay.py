"""The pipeline's price cap replayed over EMC's published prices, as it stood or under another policy."""

import math
from dataclasses import dataclass

import polars as pl

from mce_pipeline.market.parameters import PriceCap
from mce_pipeline.market.rounding import half_up
from mce_pipeline.market.wording import counted
from mce_pipeline.pricing.cap_rule import CLOCK, replay

_SHOWN = 20
_ACTIVE = pl.col("price_cap_active")
_AVERAGE = pl.col("moving_average_price")
_PUBLISHED = ("usep", "moving_average_price", "price_cap_active")


@dataclass(frozen=True)
class Policy:
    """The cap's settings for a replay. None keeps the market's own."""

    threshold: float | None = None
    window_periods: int | None = None
    minimum_periods: int | None = None


def replay_record(record: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Replays the cap over the merged USEP files.

    EMC's flags and averages are carried beside ours, and never used.
    """
    defaults = PriceCap()
    threshold = pl.col("threshold").fill_null(math.inf) if policy.threshold is None else policy.threshold
    series = record.rename({name: f"published_{name}" for name in _PUBLISHED}).with_columns(
        threshold=threshold,
        window_periods=policy.window_periods or defaults.window_periods,
        minimum_periods=policy.minimum_periods or defaults.minimum_periods,
    )
    # The nodal prices are not published, so the cap is put on their mean.
    usep = pl.when(_ACTIVE).then(pl.min_horizontal("rusep", "threshold")).otherwise("rusep")
    return replay(series).with_columns(estimated_usep=usep)


def replay_table(replayed: pl.DataFrame) -> pl.DataFrame:
    return replayed.select(
        "trading_date",
        "period",
        _AVERAGE,
        _ACTIVE,
        "rusep",
        pl.col("threshold").replace(math.inf, None),
        half_up(replayed["estimated_usep"], 2),
        "missing_periods",
        *(f"published_{name}" for name in _PUBLISHED),
    )


def gaps(replayed: pl.DataFrame) -> list[str]:
    steps = replayed.select(before=_when().shift(), after=_when(), missing=CLOCK.diff() - 1)
    return [
        f"Gap of {counted(missing, 'period')} between {before} and {after}. "
        "A missing period is left out of the moving average."
        for before, after, missing in steps.filter(pl.col("missing") > 0).iter_rows()
    ]


def summary(replayed: pl.DataFrame, policy: Policy) -> list[str]:
    when = replayed.select(_when()).to_series()
    lines = [f"Replayed {replayed.height:,} periods, {when[0]} to {when[-1]}."]
    if unlimited := replayed["threshold"].is_infinite().sum():
        lines.append(
            f"{unlimited:,} come before any published threshold, so cannot be capped: see --threshold."
        )
    agreement = _agreement(replayed) if policy == Policy() else _against_published(replayed)
    return [*lines, *agreement, *_episodes(replayed), _means(replayed)]


def _when() -> pl.Expr:
    return pl.format("{} period {}", "trading_date", "period")


def _agreement(replayed: pl.DataFrame) -> list[str]:
    flagged = replayed.drop_nulls("published_price_cap_active")
    if flagged.is_empty():
        return ["These files publish no flags or moving averages to compare with; USEP stands in for RUSEP."]
    wrong = flagged.filter(pl.col("published_price_cap_active") != _ACTIVE).select(_when()).to_series()
    lines = [f"Flags: {flagged.height - wrong.len():,} of {flagged.height:,} agree with EMC's."]
    if wrong.len():
        more = ", ..." if wrong.len() > _SHOWN else ""
        lines.append(f"  They differ in {', '.join(wrong[:_SHOWN])}{more}")
    window = replayed["window_periods"][0]
    complete = pl.col("rusep_published") & pl.col("published_moving_average_price").is_not_null()
    all_published = complete.cast(pl.Int64).rolling_sum(window) == window
    averages = replayed.select(
        whole=all_published & (pl.col("missing_periods") == 0),
        agrees=pl.col("published_moving_average_price") == _AVERAGE,
    ).drop_nulls()
    whole = averages.filter("whole")["agrees"]
    rest = averages.filter(~pl.col("whole"))["agrees"]
    lines.append(
        f"Moving averages: {whole.sum():,} of {whole.len():,} agree to the cent where EMC gives a RUSEP and "
        f"a MAP for the whole window, and {rest.sum():,} of {rest.len():,} elsewhere."
    )
    return lines


def _against_published(replayed: pl.DataFrame) -> list[str]:
    flagged = replayed.drop_nulls("published_price_cap_active")
    if flagged.is_empty():
        return ["These files publish no flags to compare with; USEP stands in for RUSEP."]
    ours = flagged["price_cap_active"]
    theirs = flagged["published_price_cap_active"]
    return [
        f"Of {flagged.height:,} periods with a published flag EMC capped {theirs.sum():,}. This policy caps "
        f"{(ours & ~theirs).sum():,} that it did not, and frees {(theirs & ~ours).sum():,} that it did."
    ]


def _episodes(replayed: pl.DataFrame) -> list[str]:
    episodes = (
        replayed.with_columns(episode=_ACTIVE.rle_id())
        .filter(_ACTIVE)
        .group_by("episode", maintain_order=True)
        .agg(pl.format("  {} to {} ({} periods)", _when().first(), _when().last(), pl.len()).alias("line"))
    )
    noun = "episode" if episodes.height == 1 else "episodes"
    lines = [f"Capped: {replayed['price_cap_active'].sum():,} periods in {episodes.height} {noun}."]
    lines.extend(episodes["line"][:_SHOWN])
    if episodes.height > _SHOWN:
        lines.append("  ... (--out lists every period)")
    return lines


def _means(replayed: pl.DataFrame) -> str:
    means = replayed.select(pl.col("estimated_usep", "rusep", "published_usep").mean())
    capped, uncapped, published = half_up(pl.Series(means.row(0)), 2)
    return f"Mean price: ${capped:,.2f} capped, ${uncapped:,.2f} uncapped, ${published:,.2f} published."
