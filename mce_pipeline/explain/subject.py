"""The period that is being explained."""

from collections.abc import Mapping
from functools import cached_property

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


class Subject:
    """Its arrays are the audit's, for this one period."""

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
        self.inputs, self.stages, self.options, self.period = inputs, stages, options, period
        self.market = Market(inputs, stages["corrected"], [period], relax_lines=options.relax_lines)
        self.proof = Proof(self.market, stages["corrected"])
        self.schedule = self.proof.schedule
        self.published = results["periods"].row(by_predicate=pl.col("period") == period, named=True)
        self.findings = results["findings"].filter(pl.col("period").fill_null(period) == period)
        cap = replay_cap(
            inputs, stages["cap"]["earlier"], results["periods"].sort("period")["rusep"].to_numpy()
        )
        at = inputs.periods.index(period)
        self.threshold, self.average, self.capped_for = (
            each[at].item() for each in (cap.threshold, cap.average, cap.served)
        )
        self.prices = Prices(self.proof, np.array(self.threshold if self.capped_for else np.inf))

    def given_start(self, facility: int, start: str) -> tuple[float | None, str]:
        """A facility's `start_mw` or `start_soc` among the inputs, and where its start comes from."""
        name = self.market.facilities.label(facility)
        given = (
            self.inputs["initial_conditions"].filter(period=self.period, facility=name)[start].drop_nulls()
        )
        if given.is_empty():
            return None, "where the period before left it"
        carried = self.inputs.tables.get(CARRIED) if self.period == 1 else None
        if carried is not None and carried.filter(facility=name, start=start)["value"].count():
            return given.item(), "where the day before left it"
        return given.item(), "as initial_conditions gives"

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
