"""The period that is being explained."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from mce_pipeline.audit.cap import replay_cap
from mce_pipeline.audit.day import counterfactual_proof
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.prices import Prices
from mce_pipeline.audit.proof import Proof
from mce_pipeline.errors import InputError
from mce_pipeline.explain.next_mw import NextMw
from mce_pipeline.explain.transfers import Transfers
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import CARRIED, DayInputs, Tables
from mce_pipeline.market.options import RunOptions


class GivenStart(NamedTuple):
    value: float | None  # None if the inputs give none
    origin: str  # in words


class Subject:
    """One period of a cleared day, with its inputs, schedule and prices as the audit's arrays."""

    @np.errstate(all="ignore")  # NaN marks what does not apply
    def __init__(
        self,
        inputs: DayInputs,
        stages: Mapping[str, Tables],
        results: Tables,
        options: RunOptions,
        period: int,
    ) -> None:
        if period not in inputs.periods:
            raise InputError(
                f"{inputs.trading_date} has no period {period}. It has {format_periods(inputs.periods)}."
            )
        self.inputs = inputs
        self.stages = stages
        self.options = options
        self.period = period
        self.market = Market(inputs, stages["corrected"], [period], relax_lines=options.relax_lines)
        self.proof = Proof(self.market, stages["corrected"])
        self.schedule = self.proof.schedule
        self.published = results["periods"].row(by_predicate=pl.col("period") == period, named=True)
        self.findings = results["findings"].filter(pl.col("period").fill_null(period) == period)

        rusep = results["periods"].sort("period")["rusep"].to_numpy()
        cap = replay_cap(inputs, stages["cap"]["earlier"], rusep)
        at = inputs.periods.index(period)
        self.threshold = cap.threshold[at].item()
        self.average = cap.average[at].item()
        self.capped_for = cap.served[at].item()  # periods, this one included
        self.prices = Prices(self.proof, np.array(self.threshold if self.capped_for else np.inf))

    def given_start(self, facility: int, start: str) -> GivenStart:
        """Looks up a facility's `start_mw` or `start_soc` among the inputs, and where it comes from."""
        name = self.market.facilities.label(facility)
        conditions = self.inputs["initial_conditions"].filter(period=self.period, facility=name)
        given = conditions[start].drop_nulls()
        if given.is_empty():
            return GivenStart(None, "where the period before left it")
        carried = self.inputs.tables.get(CARRIED) if self.period == 1 else None
        if carried is not None and carried.filter(facility=name, start=start)["value"].count():
            return GivenStart(given.item(), "where the day before left it")
        return GivenStart(given.item(), "as initial_conditions gives")

    @cached_property
    def next_mw(self) -> NextMw:
        return NextMw(self.proof)

    @cached_property
    def transfers(self) -> Transfers:
        return Transfers(self.market)

    @cached_property
    def counterfactual(self) -> Proof | None:
        if self.period not in self.stages["counterfactual"]["periods"]["period"]:
            return None
        return counterfactual_proof(self.inputs, self.stages, [self.period], self.options)
