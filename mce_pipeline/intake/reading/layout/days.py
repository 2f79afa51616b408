"""Takes one day's rows from a file that covers many, and refuses periods that are numbered from 0."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, time

from mce_pipeline.intake.reading.faults import RowFault
from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.values.clocks import ends_of_range, period_span
from mce_pipeline.intake.reading.values.times import (
    is_day_first,
    is_month_first,
    month_first,
    parse_time,
    parse_to_the_second,
)
from mce_pipeline.market.calendar import PERIODS_PER_DAY

_COLUMN = "trading_date"
# These list events, of which a day may have none.
_PLANS = ("outages", "line_ratings")


def of_the_day(bodies: list[Body], table: str, day: date, epoch: datetime) -> tuple[list[Body], list[int]]:
    """A sheet's tables without the rows of other days, and the numbers of those rows.

    If no row is for the day, all of them stay, each with its fault, unless the table is a plan.
    """
    columns = [body.cleaned(_COLUMN) if _COLUMN in body.texts else [] for body in bodies]
    texts = {text for column in columns for text in column} - {""}
    moments = parse_to_the_second(texts, epoch).items()
    days = {text: when.date() for text, when in moments if when and when.time() == time()}
    if is_month_first(texts):
        message = "The dates have the month first. Put the day first, or spell the month"
        return [_all_refused(body, "unreadable_value", message, texts) for body in bodies], []
    others = {text for text, its_day in days.items() if its_day != day}
    if not others:
        return bodies, []
    if day not in days.values():
        swapped = any(_covers_with_month_first(body, day) for body in bodies)
        message = f"It is not the trading day, {day}"
        if swapped:
            message += ". It would be with the month first: put the day first, or spell the month"
        if swapped or table not in _PLANS:
            return [_all_refused(body, "wrong_date", message, others) for body in bodies], []
    kept = [
        _without(body, column, others, day) if column else body
        for body, column in zip(bodies, columns, strict=True)
    ]
    left_out = {n for body in bodies for n in body.numbers} - {n for body in kept for n in body.numbers}
    return kept, sorted(left_out)


def _covers_with_month_first(body: Body, day: date) -> bool:
    """Whether some row would be for the day if its dates, which could be either, had the month first."""
    rows = set(zip(*map(body.cleaned, (_COLUMN, "time", "from", "to")), strict=True))
    if is_day_first(text for row in rows for text in row):
        return False
    for dated, single, start, end in rows:
        written = (start, end) if start else ends_of_range(single) or (single,)
        for texts in (written, (dated,)):
            days = [when.date() for text in texts if (when := month_first(text) or parse_time(text))]
            if any(map(month_first, texts)) and min(days) <= day <= max(days):
                return True
    return False


def _all_refused(body: Body, rule: str, message: str, texts: set[str]) -> Body:
    """Refuses the rows with these dates, and the undated rows under them, which may mean "as above"."""
    faults = dict(body.faults)
    above = ""
    for at, text in enumerate(body.cleaned(_COLUMN)):
        above = text or above
        if above in texts:
            faults[at] = RowFault(rule, _COLUMN, text or None, message)
    return replace(body, faults=faults)


def _without(body: Body, dates: list[str], others: set[str], day: date) -> Body:
    faults = dict(body.faults)
    above = ""
    for at, text in enumerate(dates):
        above = text or above
        if not text and above in others:
            message = "It has no date, and lies under a row of another day. Give every row its date"
            faults.setdefault(at, RowFault("missing_value", _COLUMN, None, message))
    strays = _stray_blocks(body, dates, others)
    message = f"It is not the trading day, {day}, but it continues a submission for that day"
    faults |= {at: RowFault("wrong_date", _COLUMN, dates[at], message) for at in strays}
    kept = [at for at, text in enumerate(dates) if text not in others or at in strays]
    return replace(body, faults=faults).only(kept)


def _stray_blocks(body: Body, dates: list[str], others: set[str]) -> set[int]:
    """Later blocks with no first block on their date, as when a date is dragged down a column."""
    if "price" not in body.texts:
        return set()
    names = ("facility", "reserve_class", "period", "submitted_at")
    keys = list(zip(*map(body.cleaned, names), strict=True))
    blocks = body.cleaned("block")
    begun = {
        (key, text)
        for key, text, block in zip(keys, dates, blocks, strict=True)
        if period_span(block) in ((0, 0), (1, 1))
    }
    today = {key for key, text in zip(keys, dates, strict=True) if text not in others}
    return {
        at
        for at, (key, text) in enumerate(zip(keys, dates, strict=True))
        if text in others and key in today and (key, text) not in begun
    }


def numbered_from_one(body: Body, headers: Mapping[str, str]) -> Body:
    """Refuses every row that may count periods from 0 to 47, since it would be used half an hour early."""
    periods = body.cleaned("period")
    spans = {text: span for text in set(periods) if (span := period_span(text))}
    if not any(first == 0 for first, _ in spans.values()):
        return body
    facilities = body.cleaned("facility")
    used = defaultdict[str, set[int]](set)
    for facility, text in set(zip(facilities, periods, strict=True)):
        if text in spans:
            first, last = spans[text]
            used[facility].update(range(first, last + 1))
    shifted = {facility for facility, own in used.items() if {0, 1} <= own and max(own) < PERIODS_PER_DAY}
    if shifted and all(max(own, default=0) < PERIODS_PER_DAY for own in used.values()):
        shifted = set(facilities)
    message = (
        "The periods seem to be numbered from 0, as 0 to 47. Number them 1 to 48: period 1 starts at 00:00"
    )
    faults = {
        at: RowFault("periods_from_zero", headers.get("period"), periods[at] or None, message)
        for at, facility in enumerate(facilities)
        if facility in shifted
    }
    return replace(body, faults=faults | body.faults)
