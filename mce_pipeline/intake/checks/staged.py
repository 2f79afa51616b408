"""What was staged for a day, as the rules need it."""

from dataclasses import dataclass, field, replace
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
# The other tables that the rules for a table's rows read.
_ALSO_READ = {
    "lines": ("facilities",),
    "facilities": ("facility_nodes", "storage"),
    "storage": ("facilities",),
    "facility_nodes": ("facilities",),
    "reserve_providers": ("facilities", "reserve_groups"),
    "energy_offers": ("facilities", "storage"),
    "reserve_offers": ("facilities", "storage", "reserve_providers"),
    "regulation_offers": ("facilities", "storage"),
    "energy_bids": ("facilities", "storage"),
    "demand": ("nodes",),
    "initial_conditions": ("facilities", "storage"),
    "line_ratings": ("lines",),
    "security_constraints": ("facilities",),
}


def tables_read(table: str) -> tuple[str, ...]:
    """Returns the tables that the rules for this one's rows read. A change to any other cannot alter them."""
    return (table, *_ALSO_READ.get(table, ()))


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

    def for_rules_of(self, table: str) -> "Staged":
        """Keeps only the `tables_read`, so that a rule that reads an undeclared table fails at once."""
        return replace(self, tables={name: self.tables[name] for name in tables_read(table)})

    def knows(self, kind: str) -> bool:
        """Whether every name of this kind was read."""
        return not _REGISTERED_IN[kind] & self.unread

    def suggestion(self, kind: str, name: str) -> str:
        """Returns a sentence that names the nearest registered name, or nothing."""
        if (kind, name) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            self._suggestions[kind, name] = did_you_mean(name, self.names.get(kind, []))
        return self._suggestions.get((kind, name), "")

    def with_facility(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Adds columns of each row's facility, as facility_NAME."""
        register = self["facilities"].unique("facility", keep="first")
        wanted = register.select("facility", pl.col(columns).name.prefix("facility_"))
        return rows.join(wanted, on="facility", how="left", maintain_order="left")
