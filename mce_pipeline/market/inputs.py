"""The inputs in force for one trading day: what intake hands to clearing and pricing."""

import json
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import polars as pl

from mce_pipeline.market.parameters import Parameters

# Every stage hands on named frames, so that one Parquet folder can hold any of them.
Tables = dict[str, pl.DataFrame]
# Among a chained day's inputs: each start that was looked for in the day before (facility, start, value).
CARRIED = "carried_starts"


@dataclass(frozen=True)
class DayInputs:
    """Valid, typed and complete, so that later stages check nothing again.

    `tables` holds every table of `market.tables.TABLES`, empty or not, in its `in_force_schema`:

    - names are spelt as registered, and fixed defaults are filled in. A default that is another
      column (`rating_reverse_mw`, `reserve_generation_max_mw`) or parameter (`loss_points`) stays empty;
    - a period table has rows for each cleared period, and none with an empty period;
    - the offer and bid tables hold only the submissions in force, with a per-offer value on every row;
    - `file`, `sheet` and `row` say where each row came from.

    Three more tables go with them: `findings`; `periods` (period, rejected_submissions), which lists the
    periods to clear; and `history` (EMC's published prices, for the price cap).
    """

    trading_date: date
    parameters: Parameters
    tables: Tables

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    @property
    def periods(self) -> list[int]:
        return self.tables["periods"]["period"].sort().to_list()

    def to_tables(self) -> Tables:
        day = {"trading_date": [self.trading_date], "parameters": [self.parameters.model_dump_json()]}
        return {**self.tables, "day": pl.DataFrame(day)}

    @classmethod
    def from_tables(cls, tables: Tables) -> "DayInputs":
        trading_date = tables["day"]["trading_date"][0]
        parameters = tables["day"]["parameters"][0]
        rest = {name: frame for name, frame in tables.items() if name != "day"}
        return cls(trading_date, _parsed(parameters), rest)


@lru_cache(maxsize=1)  # every stage asks
def _parsed(parameters: str) -> Parameters:
    return Parameters.model_validate(json.loads(parameters))
