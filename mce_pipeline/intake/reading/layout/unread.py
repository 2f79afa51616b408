"""Columns that were not read. One that may say when or for what a row applies is never only a warning."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import partial
from typing import NamedTuple

from mce_pipeline.intake.reading.grid import Grid, Row, cell_at, clean
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.time_columns import MAY_BE_A_TIME, SAYS_WHEN
from mce_pipeline.intake.reading.layout.timing import A_CLOCK
from mce_pipeline.intake.reading.layout.titles import other_product, words_of
from mce_pipeline.intake.reading.layout.vocabulary import REMARKS, Vocabulary
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.findings import Finding, Severity

_OF_DAYS = re.compile(r"\b(?:dates?|days?|weekday|dow|week|month|year|dt)\b")
_OF_TIMES = re.compile(
    r"\b(?:times?|timestamp|hours?|hrs?|hh|he|periods?|interval|slot|shift|window|when|duration|start\w*|end\w*"
    r"|from|to|until|till|valid\w*|effective|expir\w+|begin\w*|finish|peak|tou)\b"
    r"|^(?:sp|dp|pd|per|prd)$"
)
_OF_A_RECORD = re.compile(
    r"\b(?:creat|updat|modifi|edit|prepar|issu|approv|check|print|export|logg|enter|publish|generat|sav|report"
    r"|revis|amend|upload|download|extract|review|chang|record|refresh|retriev|notifi|request)(?:ed|ion)\b"
    r"|\b(?:sent|received|submi\w+|update|version|entry|approval|commission\w+|id|ref|ticket|permit)\b"
)
# These have a word of time in them, but are measures or labels.
_OF_A_FIGURE = re.compile(
    r"\b(?:costs?|price|mw|ahead|(?:previous|prior) day|(?:previous|prior|last) (?:week|month|year)|time zone"
    r"|start (?:type|up)|startup|(?:lead|up|down|ramp) time|run(?:ning)? hours|end user"
    r"|(?:from|to) (?:bus|node|substation))\b"
)
_OF_A_BOUND = re.compile(
    r"\b(?:start\w*|begin\w*|end\w*|from|to|until|till|for|valid\w*|effective|expir\w+|back|return\w*"
    r"|deliver\w+|trading|periods?|interval|hour|slot)\b"
)
_OF_A_KIND = re.compile(r"\b(?:class|type|product|service|market|category|kind|status|state|action)\b")
_A_WEEKDAY = re.compile(
    r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?\b"
    r"(?:\W|\d.*|to|and|only|[ap]m|ph|morning|afternoon|evening|night)*)+|week(?:day|end)s?"
)
_TIMES_IN_WORDS = re.compile(
    r"\d:\d\d ?(?:-|to) ?\d|\b(?:from|until|till|after|before) \d\d?:\d\d|\bperiods? \d"
)
_OF_AN_OFFER = re.compile(r"\b(reg|regulation|reserve|charge|charging) (?:price|quantity|qty|mw)\b")
_VOID = re.compile(r"cancel\w*|withdraw\w*|superseded|deleted?|rejected|draft|void|inactive|expired")
_KEEPS = re.compile(r"(?:is )?(?:active|included?|use|enabled?|valid|apply|applies|submit|in use)")
_DROPS = re.compile(r"(?:is )?(?:cancell?ed|withdrawn|deleted?|excluded?|ignored?|void|superseded|inactive)")
_OF_UNITS = re.compile(r"(?:\w+ )?(?:units?|uo ?m|currency|ccy)|unit of measure\w*")
_ANOTHER_UNIT = re.compile(r".*\b[kg]wh?|usd|us\$.*|eur|myr|aud|gbp")
_BUYING = {"buy", "charge", "charging"}
_RESERVE_CLASS = re.compile(r"(?:pri|primary|sec|secondary|con|contingency) ?(?:res|reserve)?")


class _Verdict(NamedTuple):
    severity: Severity
    rule: str
    message: str


@dataclass(frozen=True)
class UnreadColumns:
    grid: Grid
    vocabulary: Vocabulary
    file: str
    table: str
    day: date | None

    def findings(self, header: Header, numbers: Sequence[int], unnamed: Sequence[int]) -> Iterator[Finding]:
        """Judges each column that was not read, by the rows in use, whose `numbers` are given."""
        rows = [self.grid.rows[number - self.grid.first_row] for number in dict.fromkeys(numbers)]
        number = self.grid.first_row + header.index or None
        finding = partial(Finding, file=self.file, sheet=self.grid.sheet, row=number)
        for position in (*header.unknown, *unnamed):
            name = header.cells[position] if position in header.unknown else ""
            filled = [row for row in rows if position < len(row) and row[position].strip()]
            if not name and position - 1 in unnamed:  # a label and its value, such as "Updated", "4 Jan"
                filled = [row for row in filled if not _OF_A_RECORD.search(row[position - 1].lower())]
            if remark := self._times_in_words(filled, position, header):
                message = "The row applies all day, but this speaks of times. Give its period, or from and to"
                yield finding(
                    severity="error", column=name or None, value=remark, rule="unclear_time", message=message
                )
            elif squash(name) not in REMARKS:
                severity, rule, message = self._verdict(name, position, header, filled)
                yield finding(severity=severity, column=name or None, rule=rule, message=message)

    @property
    def _is_of_offers(self) -> bool:
        return self.table.endswith(("_offers", "_bids"))

    def _times_in_words(self, rows: list[Row], position: int, header: Header) -> str | None:
        """A remark such as "from 14:00" on a row with no period. On an offer it tells how that came about."""
        if not self.vocabulary.by_period or self._is_of_offers or header.across_column in ("period", "time"):
            return None
        timing = [at for (name, _), at in header.places.items() if name in SAYS_WHEN]
        for row in rows:
            applies_all_day = not any(cell_at(row, at).strip() for at in timing)
            if applies_all_day and _TIMES_IN_WORDS.search(row[position].lower()):
                return clean(row[position])
        return None

    def _verdict(self, name: str, position: int, header: Header, rows: list[Row]) -> _Verdict:
        if name and (meant := self.vocabulary.probably_meant(name, header.present, bool(header.blocks))):
            message = f"The table has no such column: {meant.name} was probably meant. Rename or remove it"
            return _Verdict("error", "misspelt_column", message)
        unread = "The table has no such column"
        if not name:
            unread = f"Column number {position + 1} has values but no header"
        words = " ".join(words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
        values = {clean(row[position]).lower() for row in rows}
        if mark := self._mark(words, values, position, header, rows):
            message = f"{unread}, but it marks rows as {mark!r}. Leave only the rows that are {self.table}"
            if mark in _BUYING:
                message += ". A battery charges by negative MW"
            return _Verdict("error", "wrong_product", message)
        units = sorted(filter(_ANOTHER_UNIT.fullmatch, values)) if _OF_UNITS.fullmatch(words) else []
        if units:
            return _Verdict(
                "error", "wrong_unit", f"{unread}, but it says {units[0]!r}. Convert to MW and $/MWh"
            )
        may_apply = self.vocabulary.by_period and not self._is_a_record(words, values, header)
        if may_apply and self._says_when(words, values, _each_has_one_period(rows, header)):
            advice = "Use period, time, from and to, or date. If it is only a remark, head it `notes`"
            return _Verdict("error", "unclear_time", f"{unread}, but it may say when a row applies. {advice}")
        other = _OF_AN_OFFER.search(words) if values and self._is_of_offers else None
        if other and other[1] in _BUYING:
            return _Verdict("error", "wrong_product", f"{unread}. A battery charges by blocks of negative MW")
        if other and other_product(other[1], self.table):
            message = f"{unread}, and it seems to offer another product. Give that its own sheet"
            return _Verdict("error", "wrong_product", message)
        return _Verdict("warning", "unknown_column", f"{unread}, so it was not read")

    def _mark(
        self, words: str, values: set[str], position: int, header: Header, rows: list[Row]
    ) -> str | None:
        """A value which says that its row is not to be taken as the table's own."""
        marks = set(filter(self._is_something_else, values)) if _OF_A_KIND.search(words) else set()
        if self.vocabulary.by_period and _KEEPS.fullmatch(words):
            marks |= values & {"no", "n", "false", "0"}
        if self.vocabulary.by_period and _DROPS.fullmatch(words):
            marks |= values & {"yes", "y", "true", "1", "x"}
        if self.table == "energy_offers" and values & _BUYING:
            selling = (row for row in rows if not _has_negative_quantity(row, header))
            marks |= {clean(row[position]).lower() for row in selling} & _BUYING
        return min(marks, default=None)

    def _is_a_record(self, words: str, values: set[str], header: Header) -> bool:
        """Whether the column says when its rows were written, and not when they apply."""
        names_a_bound = bool(_OF_A_BOUND.search(words))
        if _OF_A_RECORD.search(words):
            return not (names_a_bound and any(map(MAY_BE_A_TIME.search, values)))  # as "Revised start" does
        moments = [parse_time(value, self.grid.epoch) for value in values]
        if names_a_bound or not all(map(self._is_before_the_day, moments)):
            return False
        # An earlier date alone could be the day that the row is for, unless something else gives that.
        if "trading_date" in header.present or words in ("as of", "as at"):
            return True
        return all(when and when.time() != time() for when in moments)

    def _is_before_the_day(self, when: datetime | None) -> bool:
        return when is not None and self.day is not None and when.date() < self.day

    def _says_when(self, words: str, values: set[str], within_periods: bool) -> bool:
        values = values - self._ways_to_say_today(values)
        if words in ("from", "to") and not any(map(MAY_BE_A_TIME.search, values)):
            return False
        dated = any(_A_WEEKDAY.fullmatch(value) or _is_date(value) for value in values)
        if _OF_A_FIGURE.search(words) and not dated:
            return False
        if values and (dated or _OF_DAYS.search(words)):
            # A time of the day itself adds nothing to a period.
            moments = [parse_time(value, self.grid.epoch) for value in values]
            return not (within_periods and all(when and when.date() == self.day for when in moments))
        if not values or within_periods:
            return False
        timed = any(":" in value and A_CLOCK.fullmatch(value) for value in values)
        return timed or bool(_OF_TIMES.search(words))

    def _ways_to_say_today(self, values: set[str]) -> set[str]:
        day = self.day
        if day is None:
            return set()
        parts = {day.day, day.month, day.year, day.isocalendar().week}
        names = {f"{day:{code}}".lower() for code in ("%a", "%A", "%b", "%B", "%b-%y", "%b %Y", "%B %Y")}
        names |= {"weekday", "working day"} if day.weekday() < 5 else {"weekend"}
        midnight = datetime.combine(day, time())
        dates = {value for value in values if parse_time(value, self.grid.epoch) == midnight}
        # A month of demand has every part in turn, and these would be only some of its values.
        return {*map(str, parts), *names, *dates, "all"} if len(values) == 1 else dates

    def _is_something_else(self, value: str) -> bool:
        """Whether a value names another product, or says that its row is void."""
        if other_product(value, self.table):
            return True
        if self._is_of_offers and self.table != "reserve_offers" and _RESERVE_CLASS.fullmatch(value):
            return True
        return self.vocabulary.by_period and bool(_VOID.fullmatch(value))


def _has_negative_quantity(row: Row, header: Header) -> bool:
    quantities = [cell_at(row, at) for (name, _), at in header.places.items() if name == "quantity_mw"]
    return any(re.search("[-(\u2212]", cell) for cell in quantities)


def _is_date(value: str) -> bool:
    is_a_number = value.replace(".", "", 1).isdigit()
    if is_a_number:
        return False
    return parse_time(value) is not None or bool(re.fullmatch(r"\d\d?/\d\d?/\d{2,4}.*", value))


def _each_has_one_period(rows: list[Row], header: Header) -> bool:
    position = header.places.get(("period", None), header.places.get(("time", None)))
    if position is None:
        return header.across_column in ("period", "time")
    cells = {clean(cell_at(row, position)) for row in rows}
    return all(re.fullmatch(r"\d+(?:\.0+)?|.*\d:\d\d", cell) for cell in cells)


def unless_a_node(finding: Finding, nodes: Collection[str]) -> Finding:
    """Makes an error of an unknown column of demand that is headed by a node, and so holds its load."""
    label = (finding.column or "").partition("(")[0].strip().lower()
    if finding.rule != "unknown_column" or label not in nodes:
        return finding
    message = "It has both a column for a node and one for load_mw. Use one layout"
    return replace(finding, severity="error", rule="mixed_layouts", message=message)
