"""Columns that were not read. One that may say when or for what a row applies is never only a warning."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from functools import partial

from mce_pipeline.intake.reading.grid import Grid, clean
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.time_columns import MAY_BE_A_TIME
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


@dataclass(frozen=True)
class UnreadColumns:
    grid: Grid
    vocabulary: Vocabulary
    file: str
    table: str
    day: date | None

    def findings(self, header: Header, numbers: Sequence[int], unnamed: Sequence[int]) -> Iterator[Finding]:
        """`numbers` are the rows in use."""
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

    def _times_in_words(self, rows: list[Sequence[str]], position: int, header: Header) -> str | None:
        """A remark such as "from 14:00" on a row with no period. On an offer it tells how that came about."""
        if not self.vocabulary.by_period or self._is_of_offers or header.across_column in ("period", "time"):
            return None
        timing = [
            at for (name, _), at in header.places.items() if name in ("period", "time", "from", "from_period")
        ]
        all_day = (row for row in rows if not any(cell.strip() for at in timing for cell in row[at : at + 1]))
        return next(
            (clean(row[position]) for row in all_day if _TIMES_IN_WORDS.search(row[position].lower())), None
        )

    def _verdict(
        self, name: str, position: int, header: Header, rows: list[Sequence[str]]
    ) -> tuple[Severity, str, str]:
        if name and (meant := self.vocabulary.probably_meant(name, header.present, bool(header.blocks))):
            message = f"The table has no such column: {meant.name} was probably meant. Rename or remove it"
            return "error", "misspelt_column", message
        unread = (
            "The table has no such column"
            if name
            else f"Column number {position + 1} has values but no header"
        )
        words = " ".join(words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
        values = {clean(row[position]).lower() for row in rows}
        if mark := self._mark(words, values, position, header, rows):
            message = f"{unread}, but it marks rows as {mark!r}. Leave only the rows that are {self.table}"
            return (
                "error",
                "wrong_product",
                message + ". A battery charges by negative MW" * (mark in _BUYING),
            )
        if _OF_UNITS.fullmatch(words) and (units := sorted(filter(_ANOTHER_UNIT.fullmatch, values))):
            return "error", "wrong_unit", f"{unread}, but it says {units[0]!r}. Convert to MW and $/MWh"
        if (
            self.vocabulary.by_period
            and not self._is_a_record(words, values, header)
            and self._says_when(words, values, _each_has_one_period(rows, header))
        ):
            advice = "Use period, time, from and to, or date. If it is only a remark, head it `notes`"
            return "error", "unclear_time", f"{unread}, but it may say when a row applies. {advice}"
        other = _OF_AN_OFFER.search(words) if values and self._is_of_offers else None
        if other and other[1] in _BUYING:
            return "error", "wrong_product", f"{unread}. A battery charges by blocks of negative MW"
        if other and other_product(other[1], self.table):
            return (
                "error",
                "wrong_product",
                f"{unread}, and it seems to offer another product. Give that its own sheet",
            )
        return "warning", "unknown_column", f"{unread}, so it was not read"

    def _mark(
        self, words: str, values: set[str], position: int, header: Header, rows: list[Sequence[str]]
    ) -> str | None:
        """A value which says that its row is not to be taken as the table's own."""
        marks = set(filter(self._is_something_else, values)) if _OF_A_KIND.search(words) else set()
        if self.vocabulary.by_period and _KEEPS.fullmatch(words):
            marks |= values & {"no", "n", "false", "0"}
        if self.vocabulary.by_period and _DROPS.fullmatch(words):
            marks |= values & {"yes", "y", "true", "1", "x"}
        if self.table == "energy_offers":
            quantities = [at for (name, _), at in header.places.items() if name == "quantity_mw"]
            marks |= {
                mark
                for row in rows
                if (mark := clean(row[position]).lower()) in _BUYING
                and not any(re.search("[-(\u2212]", cell) for at in quantities for cell in row[at : at + 1])
            }
        return min(marks, default=None)

    def _is_a_record(self, words: str, values: set[str], header: Header) -> bool:
        """Whether the column says when its rows were written, and not when they apply."""
        if _OF_A_RECORD.search(words):
            return not (
                _OF_A_BOUND.search(words) and any(map(MAY_BE_A_TIME.search, values))
            )  # "Revised start"
        # Each row is for the day, or else this is a time of day on an earlier one.
        dated, moments = "trading_date" in header.present, [parse_time(v, self.grid.epoch) for v in values]
        return not _OF_A_BOUND.search(words) and all(
            when
            and self.day
            and when.date() < self.day
            and (dated or when.time() != time() or words in ("as of", "as at"))
            for when in moments
        )

    def _says_when(self, words: str, values: set[str], within_periods: bool) -> bool:
        values = values - self._ways_to_say_today(values)
        if words in ("from", "to") and not any(map(MAY_BE_A_TIME.search, values)):
            return False
        dated = any(_A_WEEKDAY.fullmatch(v) or (not v.isdigit() and _is_date(v)) for v in values)
        if _OF_A_FIGURE.search(words) and not dated:
            return False
        if values and (dated or _OF_DAYS.search(words)):
            # A time of the day itself adds nothing to a period.
            moments = [parse_time(value, self.grid.epoch) for value in values]
            return not (within_periods and all(when and when.date() == self.day for when in moments))
        timed = any(":" in value and A_CLOCK.fullmatch(value) for value in values)
        return bool(values) and (timed or bool(_OF_TIMES.search(words))) and not within_periods

    def _ways_to_say_today(self, values: set[str]) -> set[str]:
        day = self.day
        if day is None:
            return set()
        parts = {day.day, day.month, day.year, day.isocalendar().week}
        names = {f"{day:{code}}".lower() for code in ("%a", "%A", "%b", "%B", "%b-%y", "%b %Y", "%B %Y")}
        names |= {"weekday", "working day"} if day.weekday() < 5 else {"weekend"}
        dates = {
            v
            for v in values
            if (when := parse_time(v, self.grid.epoch)) and when.time() == time() and when.date() == day
        }
        # A month of demand has every part in turn, and these would be only some of its values.
        return {*map(str, parts), *names, *dates, "all"} if len(values) == 1 else dates

    def _is_something_else(self, value: str) -> bool:
        offers = self._is_of_offers and self.table != "reserve_offers"
        return bool(
            other_product(value, self.table)
            or (offers and _RESERVE_CLASS.fullmatch(value))
            or (self.vocabulary.by_period and _VOID.fullmatch(value))
        )


def _is_date(value: str) -> bool:
    return not re.fullmatch(r"[\d.]+", value.replace(".", "", 1).replace(".", "/")) and (
        parse_time(value) is not None or bool(re.fullmatch(r"\d\d?/\d\d?/\d{2,4}.*", value))
    )


def _each_has_one_period(rows: list[Sequence[str]], header: Header) -> bool:
    position = header.places.get(("period", None), header.places.get(("time", None)))
    if position is None:
        return header.across_column in ("period", "time")
    cells = {clean(row[position]) if position < len(row) else "" for row in rows}
    return all(re.fullmatch(r"\d+(?:\.0+)?|.*\d:\d\d", cell) for cell in cells)


def unless_a_node(finding: Finding, nodes: Collection[str]) -> Finding:
    """For a finding about demand: a column that is headed by a node holds that node's load."""
    if (
        finding.rule != "unknown_column"
        or (finding.column or "").partition("(")[0].strip().lower() not in nodes
    ):
        return finding
    message = "It has both a column for a node and one for load_mw. Use one layout"
    return replace(finding, severity="error", rule="mixed_layouts", message=message)
