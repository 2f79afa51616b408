"""Turns times of day into periods."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from functools import cache
from itertools import pairwise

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


@dataclass(frozen=True)
class _Times:
    moments: Mapping[str, datetime | None]
    day: date
    start_is_enough: bool  # a row of demand is for one period; an outage may run on
    may_be_sent: bool  # `time` may be when an offer was sent
    runs_on: bool  # a start with no end is left open, where a lone `start date` may be the row's one day

    def resolve(self, period: str, single: str, start: str, end: str) -> tuple[str, date | None]:
        """The row's period, and its day if the times give one."""
        if single and (start or end):
            period, _ = self.resolve(period, "", start, end)
            return self.resolve(period, single, "", "")
        if dated := _DATED_RANGE.fullmatch(single):
            single, start, end = "", f"{dated[1]} {dated[2]}", dated[3]
        elif (clocks := A_CLOCK.fullmatch(single)) and clocks[2]:
            single, start, end = "", clocks[1], clocks[2]
        if start and end:
            return self._range(period, self.moment(start), self.moment(end))
        if (
            start
            and self.runs_on
            and not self.start_is_enough
            and self._has_begun(self.moment(start), period)
        ):
            return period, self.day
        if single or start or end:
            return self._one_time(period, self.moment(single or start or end), bool(single), bool(end))
        return period, None

    def moment(self, text: str) -> _Moment | None:
        if (clock := A_CLOCK.fullmatch(text)) and not clock[2]:
            plain = re.sub(r" ?h\w*$", "", text.lower())
            if re.fullmatch(r"24[:.]?00(?::00)?", plain):
                return _Moment(None, _DAY_MINUTES)
            when = parse_time(f"{_ANY_DAY.date()} {plain}")
            return _Moment(None, _minutes(when)) if when else None
        when = self.moments.get(text)
        return _Moment(when.date(), _minutes(when) if has_clock(text) else None) if when else None

    def _has_begun(self, start: _Moment | None, period: str) -> bool:
        """A row that is in force from some date on, with no end, covers the whole of each later day."""
        if start is None or start.day is None:
            return False
        return start.day <= self.day if start.minutes is None else start.day < self.day and not period

    def _one_time(
        self, period: str, at: _Moment | None, single: bool, is_end: bool
    ) -> tuple[str, date | None]:
        if at is None:
            if period:
                return period, None  # a label, such as "peak"
            raise _UnclearError(_FORMS)
        if at.minutes is None and not single and not self.start_is_enough:
            raise _UnclearError("Give both `from` and `to`")
        if period:
            return period, _day_of_period(period, at)
        if is_end or not (single or self.start_is_enough):
            raise _UnclearError("Give both `from` and `to`")
        if self.may_be_sent:
            raise _UnclearError("It may be when the offer was sent. If so, head the column submitted_at")
        return str(_boundary(at.minutes or 0) + 1), at.day

    def _range(self, period: str, start: _Moment | None, end: _Moment | None) -> tuple[str, date | None]:
        if start is None and end is None and period:
            return period, None
        if start is None or end is None or (start.day is None and end.day):
            raise _UnclearError("Write both ends as times, such as 00:30, or as dates with times")
        first_day = start.day or self.day
        since = _DAY_MINUTES * (first_day - self.day).days + (start.minutes or 0)
        # A date alone includes that day. So does 00:00 as an end, and 23:59 means the same.
        ending = _DAY_MINUTES if end.minutes is None or (end.minutes == 0 and not end.day) else end.minutes
        until = _DAY_MINUTES * ((end.day or first_day) - self.day).days + ending
        until = round(until + 0.5, -1) if until % PERIOD_MINUTES >= PERIOD_MINUTES - 1 else until
        if until <= since:
            raise _UnclearError("It must end after it starts. Across midnight, give dates or use two rows")
        if until <= 0 or since >= _DAY_MINUTES:
            return period, first_day
        first, last = _boundary(max(since, 0)) + 1, _boundary(min(until, _DAY_MINUTES))
        if (first, last) == (1, PERIODS_PER_DAY) and start.day:
            return period, self.day
        if period and period_span(period) not in (None, (first, last)):
            raise _UnclearError("It disagrees with the row's period")
        return period or (f"{first}-{last}" if last > first else str(first)), start.day and self.day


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


def _day_of_period(period: str, at: _Moment) -> date | None:
    """A time beside a period may be its start or its end."""
    span = period_span(period)
    if (
        span is None
        or at.minutes is None
        or (span[0] - 1) * PERIOD_MINUTES <= at.minutes <= span[1] * PERIOD_MINUTES
    ):
        return at.day
    if at.minutes == 0 and span[1] == PERIODS_PER_DAY:
        return at.day and at.day - ONE_DAY
    raise _UnclearError(
        "It disagrees with the row's period. If it is when an offer was sent, call it submitted_at"
    )


def with_periods(body: Body, headers: Mapping[str, str], day: date | None, epoch: datetime) -> Body:
    """`period` and `trading_date` take the place of the time columns. Raises FileFaultError."""
    if day and squash(headers.get("time", "")) == TIMESTAMP and _is_when_written(body, day, epoch):
        body = replace(body, texts={name: cells for name, cells in body.texts.items() if name != "time"})
    body, headers = _dates_and_times_sorted(body, dict(headers), epoch)
    if not any(column.name in body.texts for column in TIME_COLUMNS):
        return body
    cells = {column.name: body.cleaned(column.name) for column in TIME_COLUMNS}
    faults, periods = dict(body.faults), body.cleaned("period")
    for at, (first, last) in enumerate(zip(cells["from_period"], cells["to_period"], strict=True)):
        if (first or last) and not periods[at]:
            periods[at] = "-".join(text.removesuffix(".0") for text in (first, last))
    times = _times(body, headers, cells, day, epoch)
    _refuse_shifted(times, (t for t, p in zip(cells["time"], periods, strict=True) if t and not p), headers)
    dates, resolve = body.cleaned("trading_date"), cache(times.resolve)
    for at, texts in enumerate(zip(cells["time"], cells["from"], cells["to"], strict=True)):
        try:
            periods[at], its_day = resolve("" if periods[at].lower() == "all" else periods[at], *texts)
        except _UnclearError as error:
            name = "time" if texts[0] else "from" if texts[1] else "to"
            text = " to ".join(filter(None, texts))
            faults.setdefault(at, RowFault("unreadable_value", headers.get(name, name), text, str(error)))
            periods[at] = periods[at] or f"at {text}"  # never empty, which is every period
        else:
            if its_day and (its_day != day or not dates[at]):
                dates[at] = its_day.isoformat()
    return replace(body, texts={**body.texts, "period": periods, "trading_date": dates}, faults=faults)


def _is_when_written(body: Body, day: date, epoch: datetime) -> bool:
    """Whether the times cannot be those of the rows' periods: one for them all, or off the half hour."""
    pairs = {
        (text, period)
        for text, period in zip(body.cleaned("time"), body.cleaned("period"), strict=True)
        if text
    }
    moments = parse_times({text for text, _ in pairs}, epoch)
    disagrees = False
    for text, period in pairs:
        when, span = moments[text], period_span(period)
        if when is None or not has_clock(text) or when.date() > day:
            return False
        if span is None and (when.date() == day or ("load_mw" in body.texts and "period" not in body.texts)):
            return False
        disagrees |= span is None or not span[0] - 1 <= _minutes(when) / PERIOD_MINUTES <= span[1]
    odd = any(when and _minutes(when) % PERIOD_MINUTES for when in moments.values())
    return disagrees and (odd or len(moments) == 1)


def _dates_and_times_sorted(
    body: Body, headers: dict[str, str], epoch: datetime
) -> tuple[Body, dict[str, str]]:
    """A column headed `date` may hold times of day too, and one headed `time` only dates."""
    for given, other, with_clock in (("trading_date", "time", True), ("time", "trading_date", False)):
        if given in body.texts and other not in body.texts:
            moments = parse_times(set(body.cleaned(given)) - {""}, epoch)
            timed = any(when and when.time() != time() for when in moments.values())
            if timed if with_clock else all(when and not has_clock(text) for text, when in moments.items()):
                texts = {other if name == given else name: cells for name, cells in body.texts.items()}
                return replace(body, texts=texts), {**headers, other: headers.get(given, given)}
    return body, headers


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
    """Times that mark the ends of periods, or whole hours, would each be read as something else."""
    moments = filter(None, map(times.moment, dict.fromkeys(texts)))
    minutes = [] if times.may_be_sent else [moment.minutes or 0 for moment in moments]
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
