"""Turns times of day into periods."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from mce_pipeline.intake.reading.faults import FileFaultError, RowFault
from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.layout.time_columns import TIME_COLUMNS, TIMESTAMP
from mce_pipeline.intake.reading.values.times import has_clock, parse_time, parse_times
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.calendar import ONE_DAY, PERIOD_MINUTES, PERIODS_PER_DAY

_DAY_MINUTES = PERIODS_PER_DAY * PERIOD_MINUTES
_ANY_DAY = datetime(2000, 1, 1)
_CLOCK = r"(?:\d\d?[:.]\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?|\d{4})(?: ?(?:hrs?|h))?"
A_CLOCK = re.compile(rf"({_CLOCK})(?: ?(?:[-\u2010-\u2014]|to) ?({_CLOCK}))?", re.IGNORECASE)
_DATED_RANGE = re.compile(r"(.+) (\d\d?:\d\d) ?[-\u2013] ?(\d\d?:\d\d)")
_PERIODS = re.compile(r"(\d\d?)(?:\.0+)?(?:\D+(\d\d?))?", re.ASCII)
_FORMS = "Write the time at which a period starts, such as 00:30, or a range, such as 00:30-01:30"


class _UnclearError(ValueError):
    """A row's times do not say which periods it covers."""


@dataclass(frozen=True)
class _Moment:
    day: date | None
    minutes: float | None  # None for a date alone


class _When(NamedTuple):
    period: str  # as it would be written in that column. Empty: every period
    day: date | None  # if the times give one


@dataclass(frozen=True)
class _Times:
    """What is needed to read the times of one table's rows."""

    moments: Mapping[str, datetime | None]
    day: date
    start_is_enough: bool  # a row of demand is for one period; an outage may run on
    may_be_sent: bool  # `time` may be when an offer was sent
    runs_on: bool  # a start with no end is left open, where a lone `start date` may be the row's one day

    def resolve(self, period: str, single: str, start: str, end: str) -> _When:
        """Reads a row's `period`, `time`, `from` and `to` together. Raises _UnclearError."""
        if single and (start or end):
            period = self.resolve(period, "", start, end).period
            return self.resolve(period, single, "", "")
        if ends := _ends_of_range(single):
            return self.resolve(period, "", *ends)
        if start and end:
            return self._range(period, self.moment(start), self.moment(end))
        if start and self._is_left_open(self.moment(start), period):
            return _When(period, self.day)
        if single or start or end:
            return self._one_time(period, self.moment(single or start or end), bool(single), bool(end))
        return _When(period, None)

    def moment(self, text: str) -> _Moment | None:
        if (clock := A_CLOCK.fullmatch(text)) and not clock[2]:
            plain = re.sub(r" ?h\w*$", "", text.lower())
            if re.fullmatch(r"24[:.]?00(?::00)?", plain):
                return _Moment(None, _DAY_MINUTES)
            when = parse_time(f"{_ANY_DAY.date()} {plain}")
            return _Moment(None, _minutes(when)) if when else None
        when = self.moments.get(text)
        if when is None:
            return None
        return _Moment(when.date(), _minutes(when) if has_clock(text) else None)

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
        if at.minutes is None and not stands_alone:
            raise _UnclearError("Give both `from` and `to`")
        if period:
            return _When(period, _day_of_period(period, at))
        if is_end or not stands_alone:
            raise _UnclearError("Give both `from` and `to`")
        if self.may_be_sent:
            raise _UnclearError("It may be when the offer was sent. If so, head the column submitted_at")
        return _When(str(_boundary(at.minutes or 0) + 1), at.day)

    def _range(self, period: str, start: _Moment | None, end: _Moment | None) -> _When:
        if start is None and end is None and period:
            return _When(period, None)
        if start is None or end is None or (start.day is None and end.day):
            raise _UnclearError("Write both ends as times, such as 00:30, or as dates with times")
        first_day = start.day or self.day
        since = self._midnight_of(first_day) + (start.minutes or 0)
        until = self._midnight_of(end.day or first_day) + _minutes_at_end(end)
        if until <= since:
            raise _UnclearError("It must end after it starts. Across midnight, give dates or use two rows")
        if until <= 0 or since >= _DAY_MINUTES:
            return _When(period, first_day)
        first = _boundary(max(since, 0)) + 1
        last = _boundary(min(until, _DAY_MINUTES))
        if (first, last) == (1, PERIODS_PER_DAY) and start.day:
            return _When(period, self.day)
        if period and period_span(period) not in (None, (first, last)):
            raise _UnclearError("It disagrees with the row's period")
        covered = f"{first}-{last}" if last > first else str(first)
        return _When(period or covered, self.day if start.day else None)

    def _midnight_of(self, day: date) -> int:
        """The minutes from the start of the trading day to the start of another."""
        return _DAY_MINUTES * (day - self.day).days


def _ends_of_range(text: str) -> tuple[str, str] | None:
    if dated := _DATED_RANGE.fullmatch(text):
        return f"{dated[1]} {dated[2]}", dated[3]
    clocks = A_CLOCK.fullmatch(text)
    return (clocks[1], clocks[2]) if clocks and clocks[2] else None


def _minutes_at_end(end: _Moment) -> float:
    """When a range ends, in minutes. A date alone includes that day, as does 00:00, and 23:59 means 24:00."""
    if end.minutes is None or (end.minutes == 0 and not end.day):
        return _DAY_MINUTES
    short_by = -end.minutes % PERIOD_MINUTES
    return round(end.minutes + short_by) if short_by <= 1 else end.minutes


def _minutes(when: datetime) -> float:
    return (when - datetime.combine(when, time())).total_seconds() / 60


def _boundary(minutes: float) -> int:
    """How many periods have passed."""
    if minutes % PERIOD_MINUTES:
        raise _UnclearError("Periods start on the hour and the half hour")
    return int(minutes // PERIOD_MINUTES)


def period_span(text: str) -> tuple[int, int] | None:
    found = _PERIODS.fullmatch(text)
    return (int(found[1]), int(found[2] or found[1])) if found else None


def _lies_within(span: tuple[int, int], minutes: float) -> bool:
    first, last = span
    return (first - 1) * PERIOD_MINUTES <= minutes <= last * PERIOD_MINUTES


def _day_of_period(period: str, at: _Moment) -> date | None:
    """The day to which a time beside a period belongs. It may be the period's start or its end."""
    span = period_span(period)
    if span is None or at.minutes is None or _lies_within(span, at.minutes):
        return at.day
    if at.minutes == 0 and span[1] == PERIODS_PER_DAY:
        return at.day - ONE_DAY if at.day else None
    raise _UnclearError(
        "It disagrees with the row's period. If it is when an offer was sent, call it submitted_at"
    )


def with_periods(body: Body, headers: Mapping[str, str], day: date | None, epoch: datetime) -> Body:
    """Fills `period` and `trading_date` from the time columns. Raises FileFaultError."""
    if day and squash(headers.get("time", "")) == TIMESTAMP and _is_when_written(body, day, epoch):
        body = replace(body, texts={name: cells for name, cells in body.texts.items() if name != "time"})
    body, headers = _dates_and_times_sorted(body, dict(headers), epoch)
    if not any(column.name in body.texts for column in TIME_COLUMNS):
        return body
    cells = {column.name: body.cleaned(column.name) for column in TIME_COLUMNS}
    periods = _periods_as_written(body)
    times = _times(body, headers, cells, day, epoch)
    alone = (text for text, period in zip(cells["time"], periods, strict=True) if text and not period)
    _refuse_shifted(times, alone, headers)
    faults = dict(body.faults)
    dates = body.cleaned("trading_date")
    resolve = cache(times.resolve)
    for at, texts in enumerate(zip(cells["time"], cells["from"], cells["to"], strict=True)):
        period = "" if periods[at].lower() == "all" else periods[at]
        try:
            when = resolve(period, *texts)
        except _UnclearError as error:
            name = next(name for name in ("time", "from", "to") if cells[name][at])
            text = " to ".join(filter(None, texts))
            faults.setdefault(at, RowFault("unreadable_value", headers.get(name, name), text, str(error)))
            periods[at] = periods[at] or f"at {text}"  # never empty, which is every period
            continue
        periods[at] = when.period
        if when.day and (when.day != day or not dates[at]):
            dates[at] = when.day.isoformat()
    return replace(body, texts={**body.texts, "period": periods, "trading_date": dates}, faults=faults)


def _periods_as_written(body: Body) -> list[str]:
    """Each row's `period`, or else the range from its first period to its last."""
    periods = body.cleaned("period")
    ends = zip(body.cleaned("from_period"), body.cleaned("to_period"), strict=True)
    for at, (first, last) in enumerate(ends):
        if (first or last) and not periods[at]:
            periods[at] = f"{first.removesuffix('.0')}-{last.removesuffix('.0')}"
    return periods


def _is_when_written(body: Body, day: date, epoch: datetime) -> bool:
    """Whether the times cannot be those of the rows' periods: one for them all, or off the half hour."""
    pairs = {
        (text, period)
        for text, period in zip(body.cleaned("time"), body.cleaned("period"), strict=True)
        if text
    }
    moments = parse_times({text for text, _ in pairs}, epoch)
    times_alone_place_demand = "load_mw" in body.texts and "period" not in body.texts
    disagrees = False
    for text, period in pairs:
        when = moments[text]
        span = period_span(period)
        if when is None or not has_clock(text) or when.date() > day:
            return False
        if span is None and (when.date() == day or times_alone_place_demand):
            return False
        disagrees |= span is None or not _lies_within(span, _minutes(when))
    odd = any(when and _minutes(when) % PERIOD_MINUTES for when in moments.values())
    return disagrees and (odd or len(moments) == 1)


def _dates_and_times_sorted(
    body: Body, headers: dict[str, str], epoch: datetime
) -> tuple[Body, dict[str, str]]:
    """Renames a `date` column that holds times of day too, or a `time` column that holds only dates."""
    if "trading_date" in body.texts and "time" not in body.texts:
        moments = parse_times(set(body.cleaned("trading_date")) - {""}, epoch)
        if any(when and when.time() != time() for when in moments.values()):
            return _renamed(body, headers, "trading_date", "time")
    if "time" in body.texts and "trading_date" not in body.texts:
        moments = parse_times(set(body.cleaned("time")) - {""}, epoch)
        if all(when and not has_clock(text) for text, when in moments.items()):
            return _renamed(body, headers, "time", "trading_date")
    return body, headers


def _renamed(body: Body, headers: dict[str, str], old: str, new: str) -> tuple[Body, dict[str, str]]:
    texts = {new if name == old else name: cells for name, cells in body.texts.items()}
    return replace(body, texts=texts), {**headers, new: headers.get(old, old)}


def _times(
    body: Body, headers: Mapping[str, str], cells: Mapping[str, list[str]], day: date | None, epoch: datetime
) -> _Times:
    texts = {text for name in ("time", "from", "to") for text in set(cells[name])}
    texts |= {f"{dated[1]} {dated[2]}" for text in texts if (dated := _DATED_RANGE.fullmatch(text))}
    moments = parse_times(texts, epoch)
    day = day or min(filter(None, moments.values()), default=_ANY_DAY).date()
    unstamped = "price" in body.texts and "submitted_at" not in body.texts
    earlier = any((when := moments[text]) and when.date() < day for text in set(cells["time"]))
    runs_on = "to" in body.texts or "from" in headers.get("from", "").lower()
    may_be_sent = unstamped and (earlier or "period" in body.texts)
    return _Times(moments, day, "load_mw" in body.texts, may_be_sent, runs_on)


def _refuse_shifted(times: _Times, texts: Iterable[str], headers: Mapping[str, str]) -> None:
    """Refuses times that mark the ends of periods, or whole hours. Each would be read as something else."""
    if times.may_be_sent:
        return
    moments = filter(None, map(times.moment, dict.fromkeys(texts)))
    minutes = [moment.minutes or 0 for moment in moments]
    hours = sorted(set(minutes))
    if _DAY_MINUTES in minutes or (minutes[:1] == [PERIOD_MINUTES] and minutes[-1] == 0):
        message = f"The times end at midnight, so they seem to mark the ends of periods. {_FORMS}"
    elif len(hours) > 2 and all(later - earlier == 60 for earlier, later in pairwise(hours)):
        message = (
            "The times are an hour apart, but a period is half an hour. Write ranges, such as 01:00-02:00"
        )
    else:
        return
    raise FileFaultError("unclear_time", message, column=headers.get("time"))
