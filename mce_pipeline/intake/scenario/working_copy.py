"""A day's inputs while a scenario's changes are made to them."""

from collections.abc import Iterable, Sequence

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.inputs import DayInputs


class UnworkableError(InputError):
    """A change cannot be made on this day. Whoever catches it says which change."""


class WorkingCopy:
    def __init__(self, inputs: DayInputs) -> None:
        self.day = inputs.trading_date
        self.parameters = inputs.parameters
        self.tables = dict(inputs.tables)
        # Of the change in hand.
        self.periods: list[int] = inputs.periods
        self.row: int | None = None

    @property
    def in_periods(self) -> pl.Expr:
        return pl.col("period").is_in(self.periods)

    def source(self) -> dict[str, pl.Expr]:
        """Returns the columns that trace a row to the scenario, and not to a file that differs."""
        return {
            "file": pl.lit(SCENARIO_FILE),
            "sheet": pl.lit(None, pl.String),
            "row": pl.lit(self.row, pl.Int64),
        }

    def altered(self, rows: pl.DataFrame, where: pl.Expr, **values: pl.Expr) -> pl.DataFrame:
        new = values | self.source()
        return rows.with_columns(pl.when(where).then(new[name]).otherwise(name).alias(name) for name in new)

    def append(self, table: str, rows: pl.DataFrame) -> None:
        self.tables[table] = pl.concat([self.tables[table], rows], how="diagonal")


def registered(names: Sequence[str], known: Iterable[str | None], kind: str) -> list[str]:
    """The names as the market spells them. As in its own files, case does not matter."""
    spelt = {_plain(name): name for name in known if name is not None}
    for name in names:
        if _plain(name) not in spelt:
            raise UnworkableError(f"The market has no {kind} {name!r}{did_you_mean(name, spelt.values())}")
    return list(dict.fromkeys(spelt[_plain(name)] for name in names))


def is_among(name: str, known: Iterable[str | None]) -> bool:
    return any(each is not None and _plain(each) == _plain(name) for each in known)


def _plain(name: str) -> str:
    return name.replace("\N{NO-BREAK SPACE}", " ").strip().lower()
