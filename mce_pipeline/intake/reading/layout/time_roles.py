"""Settles what each column of times holds, from all of its cells together: dates, starts, ends or stamps."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Self

from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.time_columns import DATE_OF, TIMESTAMP, marks_ends, names_dates
from mce_pipeline.intake.reading.values.clocks import ends_of_range, lies_within, period_span
from mce_pipeline.intake.reading.values.times import (
    has_clock,
    has_zone,
    minutes_of,
    parse_time,
    parse_to_the_second,
)
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY

_DATE_IN_FIGURES = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}")


@dataclass(frozen=True)
class TimedBody:
    """A table's rows, with their headers by column."""

    body: Body
    written: dict[str, str]
    meant: dict[str, str]  # as written, or as the operator's mapping has it
    epoch: datetime

    def has(self, name: str) -> bool:
        return name in self.body.texts

    def moments(self, *names: str) -> dict[str, datetime | None]:
        texts = {text for name in names for text in self.body.cleaned(name)}
        return parse_to_the_second(texts - {""}, self.epoch)

    def shows_only_midnights(self, *names: str) -> bool:
        """Whether every cell is a date, and some are shown with 00:00, as programs write dates."""
        moments = self.moments(*names)
        at_midnight = all(when and when.time() == time() for when in moments.values())
        converted = any(has_zone(text) and "+08" not in text for text in moments)
        return at_midnight and any(map(has_clock, moments)) and not converted

    def renamed(self, old: str, new: str) -> Self:
        texts = {new if name == old else name: cells for name, cells in self.body.texts.items()}
        return replace(
            self,
            body=replace(self.body, texts=texts),
            written={**self.written, new: self.written.get(old, old)},
            meant={**self.meant, new: self.meant.get(old, old)},
        )

    def with_column(self, name: str, cells: list[str]) -> Self:
        return replace(self, body=self.body.with_column(name, cells))


def with_roles_settled(body: Body, header: Header, day: date | None, epoch: datetime) -> TimedBody:
    """Puts each column of times under the name that its cells bear out."""
    timed = TimedBody(body, header.written, header.meant, epoch)
    if day and squash(timed.meant.get("time", "")) == TIMESTAMP and _is_when_written(timed, day):
        timed = timed.renamed("time", "when_written")
    if marks_ends(timed.meant.get("time", "")) and timed.has("from") and not timed.has("to"):
        timed = timed.renamed("time", "to")
    for bound in DATE_OF:
        timed = _with_date_joined(timed, bound)
    if _bounds_are_dates(timed):
        for bound in filter(timed.has, DATE_OF):
            timed = timed.with_column(bound, _dates_alone(timed, bound))
    if timed.has("trading_date") and not timed.has("time") and _dates_have_times(timed):
        return timed.renamed("trading_date", "time")
    if timed.has("time") and not timed.has("trading_date") and _times_are_dates(timed):
        return timed.renamed("time", "trading_date")
    return timed


def _is_when_written(timed: TimedBody, day: date) -> bool:
    """Whether the times cannot be those of the rows' periods: one for them all, or off the half hour."""
    rows = zip(timed.body.cleaned("time"), timed.body.cleaned("period"), strict=True)
    moments = timed.moments("time")
    times_alone_place_demand = timed.has("load_mw") and not timed.has("period")
    disagrees = False
    for text, period in {(text, period) for text, period in rows if text}:
        when = moments[text]
        span = period_span(period)
        if when is None or not has_clock(text) or when.date() > day:
            return False
        if span is None and (when.date() == day or times_alone_place_demand):
            return False
        disagrees |= span is None or not lies_within(span, minutes_of(when))
    odd = any(when and minutes_of(when) % PERIOD_MINUTES for when in moments.values())
    return disagrees and (odd or len(moments) == 1)


def _with_date_joined(timed: TimedBody, bound: str) -> TimedBody:
    """Joins `Start date` to `Start time`."""
    if not timed.has(DATE_OF[bound]):
        return timed
    joined = []
    for day, clock in zip(_dates_alone(timed, DATE_OF[bound]), timed.body.cleaned(bound), strict=True):
        joined.append(clock if parse_time(clock) else f"{day} {clock}".strip())
    return timed.with_column(bound, joined)


def _dates_alone(timed: TimedBody, name: str) -> list[str]:
    """A column's cells without any 00:00. Dates in figures keep their order, which may be in doubt."""
    alone = {}
    for text, when in timed.moments(name).items():
        if when and when.time() == time():
            in_figures = _DATE_IN_FIGURES.match(text)
            alone[text] = in_figures[0] if in_figures else when.date().isoformat()
    return [alone.get(text, text) for text in timed.body.cleaned(name)]


def _bounds_are_dates(timed: TimedBody) -> bool:
    """Whether `from` and `to` hold whole days, though they are shown with midnight."""
    if timed.has("from_date") or timed.has("to_date") or not timed.shows_only_midnights("from", "to"):
        return False
    if not timed.has("to"):
        return not timed.has("load_mw")  # where a start alone is one period
    rows = zip(timed.body.cleaned("from"), timed.body.cleaned("to"), strict=True)
    return names_dates(timed.meant["to"]) or any(start and start == end for start, end in rows)


def _dates_have_times(timed: TimedBody) -> bool:
    moments = timed.moments("trading_date").items()
    return any(when.time() != time() if when else ends_of_range(text) for text, when in moments)


def _times_are_dates(timed: TimedBody) -> bool:
    if all(when and not has_clock(text) for text, when in timed.moments("time").items()):
        return True
    # Midnight beside period 17 is only the date. Beside period 1 or 48 it is the time as well.
    spans = set(map(period_span, set(timed.body.cleaned("period"))))
    by_day = any(span and span[0] > 1 and span[1] < PERIODS_PER_DAY for span in spans)
    return by_day and None not in spans and timed.shows_only_midnights("time")
