"""The price at which a stack meets demand, worked out directly.

It gives the baseline, and lets a fit try hundreds of loss shares. The scored prices are the engine's.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mce_pipeline.importers.offer_stacks import LOSS_POINTS, RATING_MW, REFERENCE_FLOW_MW
from mce_pipeline.intake.emc.downloads import WHEN
from mce_pipeline.market.parameters import Parameters

LOSS_SHARES = np.arange(401) / 20_000  # 0 to 2%, in steps of 0.005%
_NEXT_MW = 1e-6  # at the very end of a block, the price is that of the next

Array = NDArray[np.float64]


def stack_prices(stacks: pl.DataFrame, periods: pl.DataFrame, loss_shares: Array) -> Array:
    """A row for each of `periods` (trading_date, period, demand_mw), a column for each loss share."""
    defaults = Parameters()
    generation_mw, loss_factor = _across_the_grid(periods["demand_mw"].to_numpy(), loss_shares)
    blocks = stacks.sort("price").group_by(WHEN).agg("price", upto_mw=pl.col("quantity_mw").cum_sum())
    aligned = periods.select(WHEN).join(blocks, WHEN, "left", maintain_order="left")
    prices = np.empty_like(generation_mw)
    for i, (offered, upto_mw) in enumerate(aligned.select("price", "upto_mw").iter_rows()):
        marginal = np.searchsorted(upto_mw or [], generation_mw[i] + _NEXT_MW)
        prices[i] = np.array([*(offered or []), defaults.voll])[marginal]
    return np.clip(prices * loss_factor, defaults.energy.price_min, defaults.energy.price_max)


def fit_loss_share(stacks: pl.DataFrame, periods: pl.DataFrame) -> float:
    return float(LOSS_SHARES[misfits(stacks, periods).argmin()])


def misfits(stacks: pl.DataFrame, periods: pl.DataFrame) -> Array:
    """The mean error of each of LOSS_SHARES: relative, so that a few spikes do not decide a fit."""
    published = periods["rusep"].to_numpy()[:, None]  # the price before any cap
    errors = np.abs(stack_prices(stacks, periods, LOSS_SHARES) - published) / np.maximum(np.abs(published), 1)
    return np.asarray(errors.mean(axis=0))


def _across_the_grid(demand_mw: Array, loss_shares: Array) -> tuple[Array, Array]:
    """The generation that meets each demand, and what its last MW costs in generation (D.16.1.1, D.16.3)."""
    flows = np.linspace(-RATING_MW, RATING_MW, LOSS_POINTS)
    generation_mw = np.empty((len(demand_mw), len(loss_shares)))
    loss_factor = np.empty_like(generation_mw)
    for j, share in enumerate(loss_shares):
        half_loss = share * flows**2 / REFERENCE_FLOW_MW / 2
        received = flows - half_loss
        sent = flows + half_loss
        segment = np.clip(np.searchsorted(received, demand_mw + _NEXT_MW) - 1, 0, LOSS_POINTS - 2)
        loss_factor[:, j] = (np.diff(sent) / np.diff(received))[segment]
        generation_mw[:, j] = sent[segment] + (demand_mw - received[segment]) * loss_factor[:, j]
    return generation_mw, loss_factor
