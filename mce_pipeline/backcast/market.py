"""The market that a backcast clears, and which days its loss share has already seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mce_pipeline.backcast.stack_price import LOSS_SHARES, fit_loss_share
from mce_pipeline.errors import InputError
from mce_pipeline.importers.offer_stacks import (
    LOSS_SHARE,
    LOSS_SHARE_FITTED_ON,
    PublishedDays,
    import_offer_stacks,
    read_published_days,
)
from mce_pipeline.intake.emc.usep import read_usep
from mce_pipeline.intake.files.folder import trading_days


@dataclass(frozen=True)
class Backcast:
    market: Path
    days: list[date]
    left_out: list[date]  # asked for, but the files do not allow it
    published: pl.DataFrame  # rows of the USEP files
    fitted: Sequence[date]
    provenance: str  # says which days were fitted
    warnings: list[str]


class _Losses(NamedTuple):
    share: float
    fitted: Sequence[date]
    provenance: str


def from_stacks(
    stack_files: Sequence[Path],
    usep_files: Sequence[Path],
    days: list[date],
    fit_on: list[date],
    loss_share: float | None,
    market: Path,
) -> Backcast:
    """Writes the folder `market`. With no `days`, every day in the stacks is scored."""
    published = read_published_days(stack_files, usep_files)
    losses = _losses(published, fit_on, loss_share)
    scored = _only(published, days) if days else published
    import_offer_stacks(scored, losses.share).write(market)
    left_out = sorted(set(days or published.left_out) - set(scored.days))
    return Backcast(
        market, scored.days, left_out, scored.periods, losses.fitted, losses.provenance, published.warnings
    )


def from_market(market: Path, usep_files: Sequence[Path], days: list[date]) -> Backcast:
    record = read_usep(usep_files)
    held = set(trading_days(market))
    scored = sorted(set(days or held) & held & set(record.rows["trading_date"]))
    if not scored:
        within = f" from {days[0]} to {days[-1]}" if days else ""
        raise InputError(f"No day{within} is both in the market folder {market} and in the USEP files.")
    provenance = f"The model is the market folder {market}: no day was fitted here."
    warnings = [str(fault.finding) for fault in record.faults]
    return Backcast(market, scored, sorted(set(days) - set(scored)), record.rows, (), provenance, warnings)


def _losses(published: PublishedDays, fit_on: list[date], given: float | None) -> _Losses:
    """Chooses the loss share: the one given, or else one fitted on `fit_on`, or else the default."""
    if given is not None:
        return _Losses(given, (), f"The loss share, {given:.3%}, was given: no day was fitted here.")
    if not fit_on:
        said = f"The loss share is the default, {LOSS_SHARE:.3%}, fitted on {_listed(LOSS_SHARE_FITTED_ON)}."
        return _Losses(LOSS_SHARE, LOSS_SHARE_FITTED_ON, said)
    chosen = _only(published, fit_on)
    share = fit_loss_share(chosen.stacks, chosen.periods)
    said = f"The loss share, {share:.3%}, was fitted on {_listed(chosen.days)}."
    if share == LOSS_SHARES[-1]:
        said += " That is the most that is tried, so the fit is poor."
    return _Losses(share, chosen.days, said)


def _only(published: PublishedDays, days: list[date]) -> PublishedDays:
    within = pl.col("trading_date").is_between(days[0], days[-1])
    if published.periods.filter(within).is_empty():
        raise InputError(
            f"There is no stack with demand for {_listed(days)}; the files have {_listed(published.days)}."
        )
    return replace(
        published, stacks=published.stacks.filter(within), periods=published.periods.filter(within)
    )


def _listed(days: Sequence[date]) -> str:
    unbroken = (days[-1] - days[0]).days + 1 == len(days)
    return f"{days[0]} to {days[-1]}" if unbroken and len(days) > 1 else ", ".join(map(str, days))
