"""The headers by which a table's columns may be known."""

import re
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

from mce_pipeline.intake.reading.grid import clean
from mce_pipeline.intake.reading.layout.time_columns import TIME_COLUMNS, TIMESTAMP, TRADING_DATE
from mce_pipeline.intake.reading.mapping import PASS_OVER, SenderMapping
from mce_pipeline.intake.reading.values.units import is_unit, other_units, says_cumulative
from mce_pipeline.intake.spelling import closest, squash
from mce_pipeline.market.columns import Column

REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "participant"}
WIDE_COLUMNS = ("price", "quantity_mw")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_SUFFIX = re.compile(r"_(?:mw_per_min|mwh?|pu|deg|s)$")
_BLOCK_NUMBER = re.compile(r"(?:block|band)?[ _#]*(\d{1,4})", re.ASCII | re.IGNORECASE)
_A_WORD = re.compile(r"[^\W\d_]{2}")
_LONGEST_HEADER = 120
# Without these columns a row applies more widely than was meant, so a header such as `Start period`,
# `Hour` or `Bus` is not passed over.
_KINDRED = {
    **dict.fromkeys(("hour", "interval", "slot", "tp"), "period"),
    **dict.fromkeys(("time", "timestamp", "sent", "received"), "submittedat"),
    "bus": "node",
}


@dataclass(frozen=True)
class Match:
    column: Column
    block: int | None  # in the wide layout
    notes: tuple[str, ...]  # units, and whatever else stood in brackets
    rank: int = 0  # above 0 for a fallback, which gives way to any lower rank
    meant: str | None = None  # the header of ours that the operator's mapping gives


class Vocabulary:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.mapping = SenderMapping()
        self.evident: Mapping[str, str] = {}  # our header for each of one sheet's that can mean only that
        self.implied: Mapping[str, str] = {}  # what all its rows have, for a column that it lacks
        self.by_period = TRADING_DATE in columns
        self._wide = {"block", *WIDE_COLUMNS} <= {column.name for column in columns}
        self._seen: dict[str, Match | None] = {}
        self._known = {squash(name): column for column in columns for name in _other_names(column)}
        self._known |= {squash(c.name): c for c in columns if c.name not in c.fallbacks}
        self._fallbacks = {
            squash(name): (column, rank)
            for column in (*columns, *(TIME_COLUMNS if self.by_period else ()))
            for rank, name in enumerate(column.fallbacks, start=1)
        }
        if self.by_period and not self._wide:
            self._fallbacks[TIMESTAMP] = (TIME_COLUMNS[0], len(TIME_COLUMNS[0].fallbacks))

    def with_mapping(self, mapping: SenderMapping) -> Self:
        """The same columns, as one sender heads them."""
        mapped = copy(self)
        mapped.mapping = mapping
        if mapping.columns or self.mapping.columns:
            mapped._seen = {}
        return mapped

    def with_evident(self, evident: Mapping[str, str], implied: Mapping[str, str]) -> Self:
        """The same columns, as one sheet gives them."""
        if not evident and not implied:
            return self
        widened = copy(self)
        widened.evident = evident
        widened.implied = implied
        widened._seen = {}
        return widened

    def recognise(self, row: Sequence[str]) -> int:
        """Counts the columns that the row names."""
        return len({(m.column.name, m.block) for m in map(self.match, row) if m})

    def named_by(self, row: Sequence[str]) -> set[str]:
        """Returns the columns that the row names. Numbered pairs name the block."""
        matches = list(filter(None, map(self.match, row)))
        return {m.column.name for m in matches} | {"block" for m in matches if m.block is not None}

    def suffices(self, row: Sequence[str]) -> bool:
        """Whether the row names every column that is needed."""
        named = {*self.named_by(row), *self.implied}
        return all(column.name in named for column in self.columns if column.required)

    def is_whole(self, row: Sequence[str]) -> bool:
        """Whether the row suffices, and each of its numbered prices has a quantity."""
        numbered = [m.block for m in map(self.match, row) if m and m.block is not None]
        return self.suffices(row) and len(numbered) == 2 * len(set(numbered))

    def match(self, cell: str) -> Match | None:
        if not _A_WORD.search(cell) and not self.mapping.headers_for(cell) and not self.evident:
            return None
        if cell not in self._seen:
            self._seen[cell] = self._match_as_mapped(clean(cell))
        return self._seen[cell]

    def passes_over(self, cell: str) -> bool:
        """Whether a header says that its column holds remarks, or the operator has said to pass it over."""
        return squash(cell) in REMARKS or self.mapping.passes_over_column(cell)

    def probably_meant(self, cell: str, present: Collection[str], wide: bool) -> Column | None:
        """The column, of those that the header lacks, that an unknown cell resembles."""
        name = BRACKETS.sub("", cell)
        wanted = set(WIDE_COLUMNS) if wide and _BLOCK_NUMBER.search(name) else set()
        lacking = {k: c for k, c in self._known.items() if c.name in wanted or c.name not in present}
        stem = squash(name).rstrip("0123456789")
        begun = (known for known in lacking if len(stem) > 3 and known.startswith(stem))
        words = (_KINDRED.get(word, word) for word in re.findall(r"[a-z]+", name.lower()))
        named = (word for word in words if word in lacking and word in _KINDRED.values())
        meant = closest(stem, lacking) or next(begun, None) or next(named, None)
        return lacking[meant] if meant else None

    def _match_as_mapped(self, cell: str) -> Match | None:
        for meant in self.mapping.headers_for(cell):
            if meant == PASS_OVER:
                return None
            if match := self._match(meant):
                # A mapping says which column it is. It does not make kW into MW.
                units = [note for note in BRACKETS.findall(cell) if is_unit(note)]
                others = (*other_units(cell, {match.column.unit}), says_cumulative(cell))
                units += [found[0] for found in others if found]
                return replace(match, notes=(*match.notes, *units), rank=0, meant=meant)
        return self._match_as_evident(cell) or self._match(cell) if len(cell) <= _LONGEST_HEADER else None

    def _match_as_evident(self, cell: str) -> Match | None:
        """Keeps what stands in brackets, to be judged as on any header. A row of units may have added it."""
        meant = self.evident.get(cell) or self.evident.get(cell.rpartition(" (")[0])
        match = self._match(meant) if meant else None
        if match is None:
            return None
        notes = tuple(filter(None, map(str.strip, BRACKETS.findall(cell))))
        return replace(match, notes=notes, rank=0, meant=meant)

    def _match(self, cell: str) -> Match | None:
        notes = tuple(filter(None, map(str.strip, BRACKETS.findall(cell))))
        name = BRACKETS.sub(" ", cell)
        if found := self._named(name):
            return Match(found.column, None, notes + found.notes)
        zone = re.search(r"[ _](utc|gmt|sgt)$", name, re.IGNORECASE)
        without_zone = name[: zone.start()] if zone else name
        if fallback := self._fallbacks.get(squash(without_zone)):
            column, rank = fallback
            return Match(column, None, (*notes, zone[1]) if zone else notes, rank)
        if self._wide and (number := _BLOCK_NUMBER.search(name)):
            found = self._named(f"{name[: number.start()]} {name[number.end() :]}")
            if found and found.column.name in WIDE_COLUMNS:
                return Match(found.column, int(number[1]), notes + found.notes)
        return None

    def _named(self, name: str) -> Match | None:
        """The column, and the unit that follows its name, as in `quantity_kw` or `Price $/MWh`."""
        for gap in re.finditer(r"[\s_,/-]+|(?<=[a-z])(?=[A-Z$%])|(?<=[a-z])(?=k[wW])", name):
            column = self._known.get(squash(name[: gap.start()]))
            unit = name[gap.end() :].strip()
            if column and is_unit(unit):
                return Match(column, None, (unit,))
        column = self._known.get(squash(name))
        return Match(column, None, ()) if column else None


def _other_names(column: Column) -> list[str]:
    names = [_UNIT_SUFFIX.sub("", column.name), *column.aliases]
    names = [name for name in names if name not in column.fallbacks]
    return names + [f"{name} {column.unit}" for name in names if column.unit]
