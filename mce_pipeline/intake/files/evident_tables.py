"""Which table a sheet in a participant's own folder is, where no name is a table's own.

A participant sends only offers, bids and outages, so ordinary words or the sheet's content can settle it.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from typing import NamedTuple

from mce_pipeline.intake.files.names import stem_of
from mce_pipeline.intake.files.sources import Source
from mce_pipeline.intake.files.versions import Naming, naming_of
from mce_pipeline.intake.reading.evident.names import RESERVE_CLASSES, is_plain, named_in
from mce_pipeline.intake.reading.evident.sheet import understand
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, LONGEST_REMARK, Grid, clean
from mce_pipeline.intake.reading.layout.lines import line_at
from mce_pipeline.intake.reading.layout.titles import without_names
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.margins.status import is_void
from mce_pipeline.intake.reading.values.clocks import clock_minutes
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.spelling import closest, words_of
from mce_pipeline.market.senders import place_of

_PRODUCTS = {
    "energy": "energy",
    **dict.fromkeys(("reserve", *RESERVE_CLASSES), "reserve"),
    **dict.fromkeys(("regulation", "reg"), "regulation"),
}
_OF_OUTAGES = {"outage", "maintenance", "overhaul", "shutdown", "unavailability"}
_OF_OFFERING = {"offer", "bid", "submission"}
# Beside these, a table may be kept for the record, be for another day, or be one of several ideas.
_HOLDS_BACK = {
    *(
        "working",
        "calc",
        "calculation",
        "scratch",
        "temp",
        "tmp",
        "wip",
        "test",
        "example",
        "sample",
        "dummy",
    ),
    *("template", "instruction", "readme", "note", "summary", "check", "internal", "cost", "analysis"),
    *("yesterday", "tomorrow", "last", "next", "prev", "prior", "past", "history", "historical", "log"),
    *("forecast", "indicative", "proposed", "proposal", "tentative", "provisional", "pending", "request"),
    *("scenario", "case", "option", "alt", "alternative", "if", "fallback", "not", "no", "non", "ignore"),
    *("actual", "result", "cleared", "dispatch", "settlement", "receipt", "unused", "wrong"),
    *("removal", "remove", "postponement", "obsolete", "retracted", "revoked", "lifted", "ended", "return"),
}
_OF_TABLES = {"energy", "reserve", "regulation", "offer", "outage"}
_NUMBERED = re.compile(r"(?<![a-z])no[\W_]*\d+", re.IGNORECASE)
_A_TITLE = re.compile(r"(?:[\w']+\W+){0,3}(?:offer|bid|outage)s?(?:\W+\w+){0,2}\W*", re.IGNORECASE)
_BUYERS = {"load", "export"}


class Facility(NamedTuple):
    participant: str | None
    kind: str | None
    may_regulate: bool


@dataclass(frozen=True)
class EvidentTables:
    """Looks at the sheets of one file."""

    source: Source
    vocabularies: Mapping[str, Vocabulary]
    facilities: Mapping[str, Facility]  # by name, in lower case

    def table_of(self, grid: Grid, *, has_siblings: bool) -> str | None:
        """Returns the table, if the sheet and its names leave only one and do not hold it back."""
        names = self._names(grid)
        folders = [part for part in place_of(self.source.file)[:-1] if not part.lower().endswith(".zip")]
        if any(map(_holds_back, names)) or not all(map(self.is_plain, folders)):
            return None
        if any(map(_holds_back, _titles(grid))):
            return None
        if (headings := self._headings(grid, "energy_offers")) is not None:
            return self._offers(grid, headings, has_siblings=has_siblings)
        headings = self._headings(grid, "outages")
        if headings is None and not self.lists_own_facilities(grid):
            return None
        said = _words([*names, *(headings or ())])
        if said & _OF_OUTAGES and not _words(names[:1]) & {*_PRODUCTS, "offer", "bid"}:
            # Outages add up, so of two versions both would count.
            return "outages" if all(naming_of(name) is Naming.PLAIN for name in names) else None
        if said & {"offer", "bid"} and self._is_titled(grid):
            return self._offers(grid, [], has_siblings=has_siblings)
        return None

    def are_parts(self, grids: list[Grid]) -> bool:
        """Whether sheets of one table are each for other facilities or classes, and so no alternatives."""
        seen: set[tuple[str, str]] = set()
        for grid in grids:
            texts = _texts(grid)
            classes = named_in(texts, RESERVE_CLASSES) or [""]
            own = {(name, its_class) for name in named_in(texts, self.facilities) for its_class in classes}
            if not own or own & seen:
                return False
            seen |= own
        return True

    def lists_own_facilities(self, grid: Grid) -> bool:
        """Whether a sheet has a table or a form about a facility of its sender's. A letter has neither."""
        own = {
            name for name, each in self.facilities.items() if self.source.sender.includes(each.participant)
        }
        rows = [cells for row in grid.rows if (cells := list(filter(None, row)))]
        outside_fields = (row[:1] if len(row) == 2 else row for row in rows)
        if any(clean(cell).lower() in own for row in outside_fields for cell in row):
            return True
        has_figures = any(sum(cell[0].isdigit() for cell in row) > 1 for row in rows)
        is_named = bool(named_in([stem_of(self.source.file), *_texts(grid)], own))
        is_listed = sum(clean(row[-1]).lower() in own for row in rows) > 1
        return is_listed or (is_named and (has_figures or _has_content(rows)))

    def cover_of(self, grids: Iterable[Grid]) -> tuple[str, ...]:
        """Returns the lines of the sheets that have no table, with tabs between their cells."""
        covers = (grid for grid in grids if len(grid.rows) <= HEADER_SEARCH_ROWS)
        lines = (line_at(grid, at) for grid in covers for at in range(len(grid.rows)))
        return tuple("\t".join(line.cells.values()) for line in lines if line.has_words)[:HEADER_SEARCH_ROWS]

    def _names(self, grid: Grid) -> list[str]:
        """Returns the names of the sheet, its file and its folders, nearest first, without the sender's."""
        *folders, file = place_of(self.source.file)
        names = [grid.sheet or "", stem_of(file), *reversed(folders)]
        return [self.source.sender.unnamed(name) for name in names]

    def is_plain(self, name: str) -> bool:
        facilities = named_in([name], self.facilities)
        return is_plain(name, [*facilities, *self.source.purpose.sender_names])

    def _is_titled(self, grid: Grid) -> bool:
        """Whether the nearest name that there is says offers, so that a refusal can say what they lack."""
        return bool(_words([grid.sheet or self._names(grid)[1]]) & {*_PRODUCTS, "offer", "bid"})

    def _headings(self, grid: Grid, table: str) -> list[str] | None:
        """Returns the cells of the titles and the header, if the sheet has the table's columns."""
        purpose = replace(self.source.purpose, table=table, register=dict.fromkeys(self.facilities))
        vocabulary = self.vocabularies[table].with_mapping(self.source.mapping)
        sheet = understand(grid, vocabulary, self.source.file, purpose)
        if sheet is None:
            return None
        cells = filter(None, chain.from_iterable(sheet.grid.rows[: sheet.index + 1]))
        return [without_names(cell[:LONGEST_REMARK], purpose.sender_names) for cell in cells]

    def _offers(self, grid: Grid, headings: list[str], *, has_siblings: bool) -> str | None:
        names = self._names(grid)
        said = _words([*names, *headings])
        facilities = [self.facilities[name] for name in named_in([*names, *_texts(grid)], self.facilities)]
        products = _nearest_products(names, [text for text in headings if self._is_a_heading(text)])
        of_the_file = _products(names[1:2])
        is_a_further_product = has_siblings and _products(names[:1])
        if of_the_file and not products <= of_the_file and not is_a_further_product:
            return None  # one of them is left over from the file that it was copied from
        products = products or {_PRODUCTS[text.lower()] for text in _texts(grid) if text.lower() in _PRODUCTS}
        if not products and self._can_only_be_energy(grid, said, facilities):
            products = {"energy"}
        if len(products) != 1:
            return None
        product = products.pop()
        if product != "energy":
            return f"{product}_offers"
        kinds = {facility.kind for facility in facilities} - {"storage"}
        are_bids = kinds <= _BUYERS if kinds else "bid" in said and "offer" not in said
        return "energy_bids" if are_bids else "energy_offers"

    def _is_a_heading(self, text: str) -> bool:
        """Whether a product in the text is the table's, and not one in a company's name or a remark."""
        words = _words([text])
        is_a_company = bool(words & {"pte", "ltd"}) and not words & _OF_OFFERING
        return not is_a_company and (self.is_plain(text) or words <= {*_PRODUCTS, "mw", "price", "quantity"})

    def _can_only_be_energy(self, grid: Grid, said: set[str], facilities: list[Facility]) -> bool:
        """Whether prices are meant as an offer, by facilities that no other product could be asked of."""
        is_offered = bool(said & _OF_OFFERING) or all(map(self.is_plain, self._names(grid)))
        hints = _words(_texts(grid)) & {*_PRODUCTS, "class", "ancillary", "res"} - {"energy"}
        if not facilities or not is_offered or hints or not said.isdisjoint({"ancillary", "res", "as"}):
            return False
        if any(facility.kind == "load" for facility in facilities):  # what a load offers is reserve
            return "bid" in said and "offer" not in said
        return "ramp" in said or not any(facility.may_regulate for facility in facilities)


def _nearest_products(names: list[str], headings: list[str]) -> set[str]:
    """Returns the products that the sheet names, or else its file, or else a folder around that."""
    sheet, *outer = names
    found = map(_products, ([sheet, *headings], *([name] for name in outer)))
    return next(filter(None, found), set())


def _products(texts: list[str]) -> set[str]:
    words = _words(texts)
    return {_PRODUCTS[word] for word in words if word in _PRODUCTS} | (
        {"reserve"} if "class" in words else set()
    )


def _has_content(form: list[list[str]]) -> bool:
    """Whether labels with their values give a price or two times, as a cover's do not."""
    values = [clean(row[-1]) for row in form if len(row) == 2]
    times = [value for value in values if parse_time(value) or clock_minutes(value) is not None]
    return len(times) > 1 or any(
        _words(row[:1]) & {"price", "period"} for row in form if row[-1][0].isdigit()
    )


def _titles(grid: Grid) -> list[str]:
    """Returns the short lines, such as `Yesterday's offers`, that come before any with several cells."""
    lines = (line_at(grid, at) for at in range(min(len(grid.rows), HEADER_SEARCH_ROWS)))
    opening = takewhile(lambda line: len(line.cells) < 2, lines)
    return [line.text for line in opening if ":" not in line.text and _A_TITLE.fullmatch(line.text[:200])]


def _holds_back(name: str) -> bool:
    words = _words([_NUMBERED.sub("", name)])
    if naming_of(name) is Naming.OLD or words & _HOLDS_BACK or any(map(is_void, words)):
        return True
    return any(closest(word, _OF_TABLES, cutoff=0.85) for word in words - _OF_TABLES)  # it is misspelt


def _words(texts: Iterable[str]) -> set[str]:
    """Returns the words, in the singular and without their figures."""
    words = {word for text in texts for each in words_of(text) for word in re.findall(r"\D+", each)}
    return {word[:-1] if re.search("..[^siu]s$", word) else word for word in words}


def _texts(grid: Grid) -> list[str]:
    """Returns the sheet's name, and each cell that has a letter."""
    cells = set(chain.from_iterable(grid.rows))
    return [grid.sheet or "", *(cell[:LONGEST_REMARK] for cell in cells if any(map(str.isalpha, cell)))]
