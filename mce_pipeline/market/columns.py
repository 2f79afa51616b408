"""The terms in which a table is defined."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import polars as pl

ColumnType = Literal["name", "number", "integer", "flag", "time", "date"]

POLARS_TYPES: dict[ColumnType, pl.DataType] = {
    "name": pl.String(),
    "number": pl.Float64(),
    "integer": pl.Int64(),
    "flag": pl.Boolean(),
    "time": pl.Datetime("us"),  # Singapore time, with no zone attached
    "date": pl.Date(),
}
_TYPE_WORDS = {
    "name": "A name",
    "number": "A number",
    "integer": "A whole number",
    "flag": "True or false",
    "time": "A date and time",
    "date": "A date",
}
SOURCE_SCHEMA = pl.Schema({"file": pl.String, "sheet": pl.String, "row": pl.Int64})


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    required: bool = False
    default: str | float | bool | None = None
    _: KW_ONLY
    about: str = ""

    # How it may be written.
    unit: str | None = None
    aliases: tuple[str, ...] = ()  # other headers that mean this column
    fallbacks: tuple[str, ...] = ()  # headers that mean it only if no other does, the likeliest first
    blanks: tuple[str, ...] = ()  # cells, in lower case, that mean "empty"
    ranges: bool = False  # 17-44 stands for one row each
    unlimited: bool = False  # inf stands for no limit

    # What it may hold.
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    registers: str | None = None  # the kind of name that this column brings into being
    refers_to: str | None = None  # the kind of name that must be registered elsewhere
    kind_in: str | None = None  # the same, where another column of the row says which kind
    per_offer: bool = False  # one value for all the rows of a submission

    @property
    def description(self) -> str:
        """What the column may hold, in words, for the reference and the template."""
        values = f"One of {', '.join(self.choices)}" if self.choices else _TYPE_WORDS[self.type]
        if self.refers_to:
            values = f"A registered {self.refers_to.replace('_', ' ')}"
        if self.unit:
            values += f", in {self.unit}"
        if self.maximum is not None:
            values += f", {self.minimum} to {self.maximum}"
        elif self.minimum == 0:
            values += ", not negative"
        sentences = [values]
        if self.about:
            sentences.append(self.about)
        if self.default is not None:
            default = str(self.default).lower().removesuffix(".0")
            sentences.append(f"Empty: {default}")
        return ". ".join(sentences) + "."


@dataclass(frozen=True)
class Table:
    name: str
    kind: Literal["standing", "period", "submission"]
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    _: KW_ONLY
    about: str = ""
    required: bool = False
    terms: tuple[str, ...] = ()  # what tells apart the rows that share a key and a period
    facility_kinds: tuple[str, ...] = ()  # who may submit

    @property
    def in_force_schema(self) -> pl.Schema:
        return pl.Schema({**{c.name: POLARS_TYPES[c.type] for c in self.columns}, **SOURCE_SCHEMA})
