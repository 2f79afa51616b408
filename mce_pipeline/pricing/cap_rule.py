"""When the temporary price cap applies: our reading of Appendix 6N, in whole cents."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.rounding import cents

# A period's number, counted across days.
CLOCK = pl.col("trading_date").cast(pl.Int64) * PERIODS_PER_DAY + pl.col("period") - 1


def replay(series: pl.DataFrame) -> pl.DataFrame:
    """Runs the cap over periods in any order, and returns them in time order.

    `series` has trading_date, period, rusep, threshold, window_periods and minimum_periods. Where an optional
    `known_active` is not empty, it is taken as the cap's state. Three columns are added:
    moving_average_price, missing_periods (of its window) and price_cap_active.
    """
    if "known_active" not in series.columns:
        series = series.with_columns(known_active=pl.lit(None, pl.Boolean))
    averaged = _with_moving_average(series.sort("trading_date", "period"))
    steps = averaged.select(
        CLOCK,
        pl.col("moving_average_price") > pl.col("threshold"),
        "window_periods",
        "minimum_periods",
        "known_active",
    )
    state = _State()
    flags = [state.step(*row) for row in steps.iter_rows()]
    return averaged.drop("known_active").with_columns(price_cap_active=pl.Series(flags, dtype=pl.Boolean))


def _with_moving_average(series: pl.DataFrame) -> pl.DataFrame:
    clock = series.select(CLOCK).to_series().to_numpy()
    window = series["window_periods"].to_numpy()
    running = np.concatenate([[0], np.cumsum(cents(series["rusep"]).to_numpy())])
    first = np.searchsorted(clock, clock - window, side="right")
    end = np.arange(1, len(clock) + 1)
    total = running[end] - running[first]
    count = end - first
    average_cents = np.sign(total) * ((2 * np.abs(total) + count) // (2 * count))  # half up
    filled = pl.Series(clock - clock[:1] + 1 >= window)
    return series.with_columns(
        moving_average_price=pl.when(filled).then(pl.Series(average_cents / 100)),
        missing_periods=pl.when(filled).then(pl.Series(window - count)).otherwise(0),
    )


@dataclass
class _State:
    clock: int = 0
    due: bool = False  # whether the next period is to be capped
    served: int = 0  # periods capped in a row

    def step(self, clock: int, above: bool | None, window: int, minimum: int, known: bool | None) -> bool:
        """Moves on to a period, and returns whether it is capped. `above` is None until the window fills."""
        skipped = clock - self.clock - 1
        self.clock = clock
        if self.due:
            # The minimum runs by the clock, and a cap lapses once nothing in the window supports it.
            self.served += skipped
            self.due = skipped < window or self.served < minimum
        if skipped and not self.due:
            self.served = 0
        active = self.due if known is None else known
        self.served = self.served + 1 if active else 0
        if active:
            self.due = self.served < minimum or above is not False
        else:
            self.due = bool(above)
        return active
