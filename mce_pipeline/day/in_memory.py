"""A day from its files to its audited results, with no store."""

from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.day.market_files import market_hashes, require_arrival
from mce_pipeline.day.stages import FORMULAS, require_passed, work_out
from mce_pipeline.errors import BlockedError
from mce_pipeline.intake.validation import take_in
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions


def read_inputs(market: Path, day: date) -> DayInputs:
    validation = take_in(market, day)
    if validation.inputs is None:
        require_arrival(market, day, market_hashes(market, day))
        raise BlockedError(validation.summary(), validation.findings)
    return validation.inputs


def clear(inputs: DayInputs, options: RunOptions, earlier: pl.DataFrame) -> dict[str, Tables]:
    """The tables of every stage from the inputs on, by the stage's name."""
    day = {"inputs": inputs.to_tables()}
    day["initial"], day["corrected"] = clear_day(inputs, options)
    for stage in FORMULAS:
        day[stage.name] = work_out(stage, day.__getitem__, options, earlier)
    require_passed(day["audit"])
    return day
