"""Turns times of day into periods."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from mce_pipeline.intake.reading.faults import FileFaultError, RowFault
from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.layout.time_columns import TIME_COLUMNS, marks_ends
from mce_pipeline.intake.reading.layout.time_roles import TimedBody
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.clocks import (
    DAY_MINUTES,
    WHOLE_DAY,
    clock_minutes,
    ends_of_range,
    lies_within,
    may_share_a_half,
    period_span,
)
from mce_pipeline.intake.reading.values.times import has_clock, minutes_of, parse_time, parse_to_the_second
from mce_pipeline.market.calendar import ONE_DAY, PERIOD_MINUTES, PERIODS_PER_DAY

_ANY_DAY = datetime(2000, 1, 1)
_END_OF_A_DATE = re.compile(r"(?<=.)[T ]24:?00(?::00)?$")
_ZONE_OR_END = re.compile(r"T\d\d:?\d\d-\d\d:?\d\d$")
_FORMS = "Write the time at which a period starts, such as 00:30, or a range, such as 00:30-01:30"
_DAY_OR_TIME = "It may be a whole day, or a time. Write a date alone under `date`, or give `from` and `to`"


class _UnclearError(ValueError):
    """A row's times do not say which periods it covers."""


class _OvernightError(_UnclearError):
    """A row ends before it starts, and so perhaps on the next day."""


@dataclass(frozen=True)
class _Moment:
    day: date | None
    minutes: float | None  # None for a date alone


class _When(NamedTuple):
    period: str  # as it would be written in that column. Empty: every period
    day: date | None  # if the times give one


@dataclass(frozen=True, kw_only=True)
class _Times:
    """What is needed to read the times of one table's rows."""

    moments: Mapping[str, datetime | None]
    day: date
    start_is_enough: bool  # a row of demand is for one period; an outage may run on
    may_be_sent: bool  # `time` may be when an offer was sent
    runs_on: bool  # a start with no end is left open, where a lone `start date` may be the row's one day
    marks_ends: bool  # `time` is when a period ends
    times_may_be_dates: bool  # every `time` is a date with 00:00
    bounds_may_be_dates: bool  # and so is every `from` and `to`
    any_row_may_be_dates: bool  # in a participant's plan, where to refuse one row blocks nothing

    def resolve(self, period: str, single: str, start: str, end: str) -> _When:
        """Reads a row's `period`, `time`, `from` and `to` together. Raises _UnclearError."""
        if single and (start or end):
            period = self.resolve(period, "", start, end).period
            return self.resolve(period, single, "", "")
        if ends := ends_of_range(single):
            return self._range(period, *map(self.moment, ends))
        if _ZONE_OR_END.search(single):
            raise _UnclearError("It may end in a zone or in a second time. Write a space in place of the T")
        if may_share_a_half(start, end):
            raise _UnclearError("The start may be am or pm. Say which, or use the 24-hour clock")
        if start and end:
            return self._range(period, self.moment(start), self.moment(end))
        if start and self._is_left_open(self.moment(start), period):
            return _When(period, self.day)
        if single or start or end:
            return self._one_time(period, self.moment(single or start or end), bool(single), bool(end))
        return _When(period, None)

    def moment(self, text: str) -> _Moment | None:
        if (minutes := clock_minutes(text)) is not None:
            return _Moment(None, minutes)
        dated = _END_OF_A_DATE.sub("", text)
        when = self.moments.get(dated)
        if when is None:
            return None
        if dated != text:
            return _Moment(when.date(), DAY_MINUTES)
        return _Moment(when.date(), minutes_of(when) if has_clock(text) else None)

    def _is_left_open(self, start: _Moment | None, period: str) -> bool:
        """Whether a row with no end is in force from some date on, and so covers the whole day."""
        if self.start_is_enough or not self.runs_on:
            return False
        if start is None or start.day is None:
            return False
        if start.minutes is None:
            return start.day <= self.day
        return start.day < self.day and not period

    def _one_time(self, period: str, at: _Moment | None, single: bool, is_end: bool) -> _When:
        if at is None:
            if period:
                return _When(period, None)  # a label, such as "peak"
            raise _UnclearError(_FORMS)
        stands_alone = single or self.start_is_enough
        if not stands_alone and not is_end and at.day and at.day > self.day:
            return _When(period, at.day)  # whenever it ends, it has not begun
        if at.minutes is None and not stands_alone:
            raise _UnclearError("Give both `from` and `to`")
        if period:
            return _When(period, _day_of_period(period, at))
        if is_end or not stands_alone:
            raise _UnclearError("Give both `from` and `to`")
        return self._period_at(at)

    def _period_at(self, at: _Moment) -> _When:
        """The one period that a time stands for."""
        if self.may_be_sent:
            raise _UnclearError("It may be when the offer was sent. If so, head the column submitted_at")
        if self.marks_ends and not at.minutes:
            return _When(str(PERIODS_PER_DAY), at.day - ONE_DAY if at.day else None)
        if self.marks_ends:
            return _When(str(_boundary(at.minutes or 0)), at.day)
        may_be_a_date = self.times_may_be_dates or (at.minutes is None and not self.start_is_enough)
        if may_be_a_date and at.day == self.day:
            raise _UnclearError(_DAY_OR_TIME)
        return _When(str(_boundary(at.minutes or 0) + 1), at.day)

    def _range(self, period: str, start: _Moment | None, end: _Moment | None) -> _When:
        if start is None and end is None and period:
            return _When(period, None)
        if start is None or end is None or (start.day is None and end.day):
            raise _UnclearError("Write both ends as times, such as 00:30, or as dates with times")
        may_be_dates = self.bounds_may_be_dates or (self.any_row_may_be_dates and not start.minutes)
        if may_be_dates and end == _Moment(self.day, 0):
            message = "It may end as this day begins, or take in the day. Write dates alone, or end at 24:00"
            raise _UnclearError(message)
        first_day = start.day or self.day
        since = self._midnight_of(first_day) + (start.minutes or 0)
        until = self._midnight_of(end.day or first_day) + _minutes_at_end(end)
        if until <= since:
            raise _OvernightError("It must end after it starts. Across midnight, give dates or use two rows")
        if until <= 0 or since >= DAY_MINUTES:
            return _When(period, first_day)
        first = _boundary(max(since, 0)) + 1
        last = _boundary(min(until, DAY_MINUTES))
        if (first, last) == WHOLE_DAY and start.day:
            return _When(period, self.day)
        if period and period_span(period) not in (None, (first, last)):
            raise _UnclearError("It disagrees with the row's period")
        covered = f"{first}-{last}" if last > first else str(first)
        return _When(period or covered, self.day if start.day else None)

    def _midnight_of(self, day: date) -> int:
        """The minutes from the start of the trading day to the start of another."""
        return DAY_MINUTES * (day - self.day).days


def _minutes_at_end(end: _Moment) -> float:
    """When a range ends, in minutes. A date alone includes that day, as does 00:00, and 23:59 means 24:00."""
    if end.minutes is None or (end.minutes == 0 and not end.day):
        return DAY_MINUTES
    short_by = -end.minutes % PERIOD_MINUTES
    return round(end.minutes + short_by) if short_by <= 1 else end.minutes


def _boundary(minutes: float) -> int:
    """How many periods have passed."""
    if minutes % PERIOD_MINUTES:
        raise _UnclearError("Periods start on the hour and the half hour")
    return int(minutes // PERIOD_MINUTES)


def _day_of_period(period: str, at: _Moment) -> date | None:
    """The day to which a time beside a period belongs. It may be the period's start or its end."""
    span = period_span(period)
    if span is None or at.minutes is None or lies_within(span, at.minutes):
        return at.day
    if at.minutes == 0 and span[1] == PERIODS_PER_DAY:
        return at.day - ONE_DAY if at.day else None
    raise _UnclearError(
        "It disagrees with the row's period. If it is when an offer was sent, call it submitted_at"
    )


def with_periods(timed: TimedBody, purpose: Purpose, mapping: SenderMapping) -> Body:
    """Fills `period` and `trading_date` from the time columns. Raises FileFaultError."""
    body = timed.body
    day = purpose.day
    if not any(timed.has(column.name) for column in TIME_COLUMNS):
        return body
    cells = {column.name: body.cleaned(column.name) for column in TIME_COLUMNS}
    periods = _periods_as_written(body)
    times = _times(timed, cells, purpose)
    alone = (text for text, period in zip(cells["time"], periods, strict=True) if text and not period)
    _refuse_shifted(times, alone, timed, mapping)
    faults = dict(body.faults)
    dates = body.cleaned("trading_date")
    has_a_row_today = any(when and when.date() == day for when in timed.moments("trading_date").values())
    resolve = cache(times.resolve)
    for at, texts in enumerate(zip(cells["time"], cells["from"], cells["to"], strict=True)):
        period = "" if periods[at].lower() == "all" else periods[at]
        try:
            when = resolve(period, *texts)
        except _UnclearError as error:
            name = next(name for name in ("time", "from", "to") if cells[name][at])
            text = " to ".join(filter(None, texts))
            faults.setdefault(
                at, RowFault("unreadable_value", timed.written.get(name, name), text, str(error))
            )
            periods[at] = periods[at] or f"at {text}"  # never empty, which is every period
            if isinstance(error, _OvernightError) and _is_the_eve(dates[at], times.day, timed):
                dates[at] = times.day.isoformat()  # it runs into this day, so its fault is this day's
            continue
        periods[at] = when.period
        is_dated_otherwise = when.day == day and dates[at] and not has_a_row_today
        if is_dated_otherwise and purpose.table == "outages" and texts[1] and texts[2]:
            message = (
                "Its start and end take in the trading day, but its date is another. Head that `notified`"
            )
            faults.setdefault(at, RowFault("wrong_date", "trading_date", dates[at], message))
            dates[at] = times.day.isoformat()
        if when.day and (when.day != day or not dates[at]):
            dates[at] = when.day.isoformat()
    return replace(body, texts={**body.texts, "period": periods, "trading_date": dates}, faults=faults)


def _is_the_eve(text: str, day: date, timed: TimedBody) -> bool:
    """Whether an outage's date is the day before."""
    when = parse_time(text, timed.epoch)
    return timed.has("element") and when is not None and when.date() == day - ONE_DAY


def _periods_as_written(body: Body) -> list[str]:
    """Each row's `period`, or else the range from its first period to its last."""
    periods = body.cleaned("period")
    ends = zip(body.cleaned("from_period"), body.cleaned("to_period"), strict=True)
    for at, (first, last) in enumerate(ends):
        if (first or last) and not periods[at]:
            periods[at] = f"{first.removesuffix('.0')}-{last.removesuffix('.0')}"
    return periods


def _times(timed: TimedBody, cells: Mapping[str, list[str]], purpose: Purpose) -> _Times:
    singles = set(cells["time"])
    texts = {*singles, *cells["from"], *cells["to"]}
    texts |= {end for text in singles for end in ends_of_range(text) or ()}
    moments = parse_to_the_second({_END_OF_A_DATE.sub("", text) for text in texts}, timed.epoch)
    day = purpose.day or min(filter(None, moments.values()), default=_ANY_DAY).date()
    is_demand = timed.has("load_mw")
    unstamped = timed.has("price") and not timed.has("submitted_at")
    earlier = any((when := moments.get(text)) and when.date() < day for text in singles)
    is_one_period_of_demand = is_demand and len(singles) == 1
    return _Times(
        moments=moments,
        day=day,
        start_is_enough=is_demand,
        may_be_sent=unstamped and (earlier or timed.has("period")),
        runs_on=timed.has("to") or "from" in timed.meant.get("from", "").lower(),
        marks_ends=marks_ends(timed.meant.get("time", "")),
        times_may_be_dates=timed.shows_only_midnights("time") and not is_one_period_of_demand,
        bounds_may_be_dates=timed.shows_only_midnights("from", "to") and not timed.has("to_date"),
        any_row_may_be_dates=bool(purpose.sender_names) and not timed.has("to_date"),
    )


def _refuse_shifted(times: _Times, texts: Iterable[str], timed: TimedBody, mapping: SenderMapping) -> None:
    """Refuses a column of times that would each be taken for another period, or for half of an hour."""
    if times.may_be_sent:
        return
    header = timed.written.get("time")
    moments = list(filter(None, map(times.moment, dict.fromkeys(texts))))
    minutes = [moment.minutes or 0 for moment in moments]
    hours = sorted(set(minutes))
    ends_at_midnight = DAY_MINUTES in minutes or (minutes[:1] == [PERIOD_MINUTES] and minutes[-1] == 0)
    if len(hours) > 2 and all(later - earlier == 60 for earlier, later in pairwise(hours)):
        message = (
            "The times are an hour apart, but a period is half an hour. Write ranges, such as 01:00-02:00"
        )
    elif ends_at_midnight and not times.marks_ends:
        message = f"The times end at midnight, so they seem to mark the ends of periods. {_FORMS}"
        message += mapping.advice_for_header(header, "period ending") if header else ""
    elif times.marks_ends and _midnight_is_in_doubt(moments, timed):
        message = "The period that ends at 00:00 may be of this day or of the day before. Write 24:00"
    else:
        return
    raise FileFaultError("unclear_time", message, column=header)


def _midnight_is_in_doubt(moments: list[_Moment], timed: TimedBody) -> bool:
    """Whether an end of 00:00 with no date of its own comes first, or lies among several days' rows."""
    midnight = _Moment(None, 0)
    if midnight not in moments or len(moments) == 1:
        return False
    return moments[0] == midnight or len(set(timed.body.cleaned("trading_date"))) > 1
