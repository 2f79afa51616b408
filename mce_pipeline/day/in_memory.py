"""A day from its files to its audited results, with no store."""

from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.clearing.day import clear_counterfactuals, clear_day
from mce_pipeline.clearing.engine import Start
from mce_pipeline.day.inputs.market_files import market_hashes, require_arrival
from mce_pipeline.day.stages import STAGES, compute_stage, require_passed
from mce_pipeline.errors import BlockedError
from mce_pipeline.intake.validation import take_in
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions
from mce_pipeline.pricing.cap import RECORD_SCHEMA

_NO_EARLIER_DAYS = pl.DataFrame(schema=RECORD_SCHEMA)


def read_inputs(market: Path, day: date) -> DayInputs:
    validation = take_in(market, day)
    if validation.inputs is None:
        require_arrival(market, day, market_hashes(market, day))
        raise BlockedError(validation.summary(), validation.findings)
    return validation.inputs


class InMemoryDay:
    """A solved day. Each later stage is worked out when it is first asked for. It is a ClearedDay."""

    def __init__(
        self,
        inputs: DayInputs,
        options: RunOptions,
        earlier: pl.DataFrame = _NO_EARLIER_DAYS,
        start: Start | None = None,
    ) -> None:
        self.day = inputs.trading_date
        self.options = options
        self._inputs = inputs
        self._earlier = earlier
        initial, corrected = clear_day(inputs, options, start=start)
        self._stages = {
            "inputs": inputs.to_tables(),
            "initial": initial,
            "corrected": corrected,
            "counterfactual": clear_counterfactuals(inputs, corrected, options, start),
        }

    def __str__(self) -> str:
        return f"{self.day} {format_periods(self._inputs.periods)}, cleared in memory"

    def inputs(self) -> DayInputs:
        return self._inputs

    def stage(self, name: str) -> Tables:
        if name not in self._stages:
            self._stages[name] = compute_stage(STAGES[name], self.stage, self.options, self._earlier)
        return self._stages[name]

    def table(self, folder: str, name: str) -> pl.DataFrame:
        return self.stage(folder)[name]

    def result(self, name: str) -> pl.DataFrame:
        outputs = self.stage("outputs")
        return outputs[name] if name in outputs else self.stage("settlement")[name]

    def results(self) -> Tables:
        return self.stage("outputs") | self.stage("settlement")

    @property
    def is_audited(self) -> bool:
        return "audit" in self._stages

    def require_intact(self) -> None:
        """Audits the day, and raises AuditError if it fails."""
        require_passed(self.stage("audit"))
