"""What explaining, comparing and reporting need of a day, whether it was published or is only in memory."""

from datetime import date
from typing import Protocol

import polars as pl

from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions


class ClearedDay(Protocol):
    """A day's inputs and results. Its `str` names it to the user. A Revision is one."""

    @property
    def day(self) -> date: ...

    @property
    def options(self) -> RunOptions: ...

    def inputs(self) -> DayInputs: ...

    def stage(self, name: str) -> Tables: ...

    def table(self, folder: str, name: str) -> pl.DataFrame: ...

    def result(self, name: str) -> pl.DataFrame: ...

    def results(self) -> Tables: ...

    def require_intact(self) -> None:
        """Raises MceError if its figures cannot be trusted."""
