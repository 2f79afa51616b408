"""What a schedule is worth to each party, in totals that balance, and the money between two schedules.

Sums are of whole numbers, so they are exact. sql/views_balanced.sql gives the same totals as a view.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from mce_pipeline.market.calendar import PERIOD_HOURS

TABLES_READ = ("periods", "settlement_inputs")
# In the order in which they are listed. Only the first has a participant.
PARTIES = {
    "participant": "Participant",
    "non_bidding_load": "Load that does not bid",
    "unserved_load": "Load not served",
    "residue": "Residue",
}
_STEPS_PER_MWH = 10_000
_KEY = ["trading_date", "product", "party", "participant"]
_PARTY_ORDER = pl.col("party").cast(pl.Enum(list(PARTIES)))


def balanced_totals(results: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Totals any number of days by day, product and party. Each day's product sums to zero."""
    sums = _in_cents(results).sort("trading_date", "product", _PARTY_ORDER, "participant")
    return sums.select(
        *_KEY,
        scheduled_mwh=(pl.col("steps") / _STEPS_PER_MWH).round(4),
        amount=_dollars(pl.col("cents")),
        provisional="provisional",
    )


def party_name(party: str, participant: str | None) -> str:
    return (participant or "No participant") if party == "participant" else PARTIES[party]


@dataclass(frozen=True)
class MoneyMoved:
    # party, participant, before, after and change, in dollars received. Those that change, largest first.
    parties: pl.DataFrame

    @property
    def total(self) -> float:
        """What the gainers gain, which is what the losers lose."""
        return round(float(self.parties["change"].clip(lower_bound=0).sum()), 2)


def money_moved(before: Mapping[str, pl.DataFrame], after: Mapping[str, pl.DataFrame]) -> MoneyMoved:
    """Returns each party's change, over all products. Of the results, only `TABLES_READ` are needed."""
    earlier = _in_cents(before).with_columns(later=False)
    later = _in_cents(after).with_columns(later=True)
    sides = pl.concat([earlier, later])
    cents = pl.col("cents")
    parties = (
        sides.group_by("party", "participant")
        .agg(before=cents.filter(~pl.col("later")).sum(), after=cents.filter("later").sum())
        .with_columns(change=pl.col("after") - pl.col("before"))
        .filter(pl.col("change") != 0)
        .sort(-pl.col("change").abs(), _PARTY_ORDER, "participant")
    )
    return MoneyMoved(parties.with_columns(_dollars(pl.col("before", "after", "change"))))


def _in_cents(results: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    worth = (pl.col("steps") * _whole(pl.col("price"), 100)).sum()
    half_up = worth.sign() * ((worth.abs() + _STEPS_PER_MWH // 2) // _STEPS_PER_MWH)
    sums = _entries(results).group_by(_KEY).agg(pl.sum("steps"), pl.any("provisional"), cents=half_up)
    residue = sums.group_by("trading_date", "product").agg(
        -pl.sum("steps", "cents"), pl.any("provisional"), party=pl.lit("residue")
    )
    return pl.concat([sums, residue], how="diagonal")


def _entries(results: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Returns every quantity with its price. A purchase is negative."""
    period = ["trading_date", "period"]
    is_energy = pl.col("product") == "energy"
    kind = pl.col("facility_kind")
    steps = _whole(pl.col("scheduled_mwh"), _STEPS_PER_MWH)
    facilities = results["settlement_inputs"].with_columns(
        party=pl.lit("participant"),
        steps=pl.when(is_energy & kind.is_in(["load", "export"])).then(-steps).otherwise(steps),
    )
    bidding = facilities.filter(is_energy, kind == "load").group_by(period).agg(bid_steps=pl.sum("steps"))
    periods = results["periods"].join(bidding, on=period, how="left")

    def at_usep(party: str, quantity: pl.Expr) -> pl.DataFrame:
        return periods.select(
            "trading_date",
            product=pl.lit("energy"),
            party=pl.lit(party),
            steps=quantity,
            price="usep",
            provisional=pl.col("status") == "loss_correction_halted",
        )

    purchase = _whole(pl.col("total_purchase_mw"), _STEPS_PER_MWH * PERIOD_HOURS)
    deficit = _whole(pl.col("energy_deficit_mw"), _STEPS_PER_MWH * PERIOD_HOURS)
    entries = [
        facilities.select(*_KEY, "steps", "price", "provisional"),
        at_usep("non_bidding_load", -purchase - pl.col("bid_steps").fill_null(0)),
        # Scheduled load includes what a shortfall leaves unserved, and nobody pays for that.
        at_usep("unserved_load", deficit).filter(pl.col("steps") != 0),
    ]
    return pl.concat(entries, how="diagonal")


def _whole(value: pl.Expr, per_unit: float) -> pl.Expr:
    return (value * per_unit).round().cast(pl.Int64)


def _dollars(cents: pl.Expr) -> pl.Expr:
    return (cents / 100).round(2)
