"""Clearing a day's inputs with no store."""

import polars as pl

from mce_pipeline.day.in_memory import InMemoryDay
from mce_pipeline.market.options import RunOptions
from mce_pipeline.pricing.cap import RECORD_SCHEMA


def audited_outputs(inputs, solver="highs"):
    day = InMemoryDay(inputs, RunOptions(solver), pl.DataFrame(schema=RECORD_SCHEMA))
    day.require_intact()
    return day.stage("outputs")
