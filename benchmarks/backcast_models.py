"""Cross-validates richer models of EMC's offer stacks: fit on each day, score on the others.

    python -m benchmarks.backcast_models EMC_STACKS EMC_USEP

Each model changes the stacks or the demand, and has its loss share fitted as `mce backcast --fit` does.
The scored prices come from the pipeline.
"""

import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mce_pipeline import clear_market
from mce_pipeline.backcast.stack_price import LOSS_SHARES, misfits
from mce_pipeline.importers.offer_stacks import PublishedDays, import_offer_stacks, read_published_days
from mce_pipeline.intake.emc.downloads import WHEN, read_download
from mce_pipeline.market.columns import Column
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.rounding import half_up

Change = Callable[[PublishedDays, float], PublishedDays]


def with_fixed_loss(days: PublishedDays, loss_mw: float) -> PublishedDays:
    return replace(days, periods=days.periods.with_columns(pl.col("demand_mw") + loss_mw))


def less_curtailment(days: PublishedDays, share: float) -> PublishedDays:
    path = days.usep_files[0]
    column = Column("tcl", "number", True, unit="MW")
    curtailed = read_download(path, str(path), [column], []).rows.select(*WHEN, "tcl")
    periods = days.periods.join(curtailed, WHEN, maintain_order="left")
    return replace(days, periods=periods.with_columns(pl.col("demand_mw") - share * pl.col("tcl")))


def with_reserve_held_back(days: PublishedDays, held_mw: float) -> PublishedDays:
    """Adds the first reserve deficit price to the dearest MW, as if they stood as reserve."""
    defaults = Parameters()
    quantity = pl.col("quantity_mw")
    penalty = defaults.reserve["contingency"].deficit[0].price
    dearer_mw = quantity.cum_sum(reverse=True).over(WHEN) - quantity
    stacks = days.stacks.with_columns(held=(held_mw - dearer_mw).clip(0, quantity))
    price = (pl.col("price") + penalty).clip(upper_bound=defaults.energy.price_max)
    parts = [stacks.with_columns(quantity - pl.col("held")), stacks.with_columns(price, quantity_mw="held")]
    return replace(days, stacks=pl.concat(parts).drop("held").filter(quantity > 1e-6).sort(*WHEN, "price"))


MODELS: dict[str, tuple[Change, Sequence[float]]] = {
    "Loss share alone": (with_fixed_loss, [0]),
    "With a fixed loss (MW)": (with_fixed_loss, range(0, 42, 2)),
    "Less the published curtailment": (less_curtailment, [1]),
    "With reserve held back (MW)": (with_reserve_held_back, range(0, 625, 25)),
}


class Fit(NamedTuple):
    error: float
    value: float  # the model's own parameter
    loss_share: float


def best_fit(days: PublishedDays, day: date, change: Change, values: Sequence[float]) -> Fit:
    """Fits a model on one day. Of values that fit alike, it takes the least."""
    fits = []
    for value in values:
        changed = change(days, value)
        errors = misfits(changed.stacks, changed.periods.filter(trading_date=day))
        fits.append(Fit(errors.min(), value, float(LOSS_SHARES[errors.argmin()])))
    return min(fits)


def errors_of(days: PublishedDays, loss_share: float) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as market:
        import_offer_stacks(days, loss_share).write(Path(market))
        cleared = clear_market(market, days.days[0], days.days[-1])["periods"]
    both = cleared.join(days.periods.select(*WHEN, published="usep"), WHEN)
    return both.select("trading_date", error=(pl.col("usep") - pl.col("published")).abs())


def median_and_mean(errors: pl.DataFrame) -> str:
    figures = pl.Series([errors["error"].median(), errors["error"].mean()])
    return "{:.2f} / {:.2f}".format(*half_up(figures, 2))


def main(stacks: Path, usep: Path) -> None:
    days = read_published_days([stacks], [usep])
    for name, (change, values) in MODELS.items():
        print(f"{name}: median / mean error")
        held_out = []
        for day in days.days:
            _, value, loss_share = best_fit(days, day, change, values)
            errors = errors_of(change(days, value), loss_share)
            held_out.append(errors.filter(pl.col("trading_date") != day))
            print(
                f"  fitted on {day} ({value:g}, {loss_share:.3%}): held out {median_and_mean(held_out[-1])}, "
                f"on that day {median_and_mean(errors.filter(trading_date=day))}"
            )
        print(f"  all held out: {median_and_mean(pl.concat(held_out))}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
