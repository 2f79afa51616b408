"""What was staged for a day, as the rules need it."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES

_MOST_SUGGESTIONS = 200  # each one searches the whole register
_REGISTERED_IN = {
    **{c.registers: {t.name} for t in TABLES.values() for c in t.columns if c.registers},
    "reserve_class": {"parameters"},
    "service": {"parameters"},
    "element": {"lines", "facilities", "facility_nodes"},
}


@dataclass(frozen=True)
class Staged:
    day: date
    parameters: Parameters
    tables: Tables
    names: dict[str, list[str]]  # by kind
    unread: frozenset[str]  # tables with a part that could not be read: one fault, not one for each mention
    _suggestions: dict[tuple[str, str], str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    def knows(self, kind: str) -> bool:
        """Whether every name of this kind was read."""
        return not _REGISTERED_IN[kind] & self.unread

    def suggestion(self, kind: str, name: str) -> str:
        if (kind, name) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            self._suggestions[kind, name] = did_you_mean(name, self.names.get(kind, []))
        return self._suggestions.get((kind, name), "")

    def with_facility(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Adds columns of each row's facility, as facility_NAME."""
        register = self["facilities"].unique("facility", keep="first")
        wanted = register.select("facility", pl.col(columns).name.prefix("facility_"))
        return rows.join(wanted, on="facility", how="left", maintain_order="left")
