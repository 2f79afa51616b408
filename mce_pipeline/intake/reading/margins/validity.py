"""Text that limits when a table applies, though its rows do not: `Periods: 17-44`, or `Valid until 3 Jan`."""

import math
import re
from datetime import date

from mce_pipeline.intake.reading.margins.rows import Doubt, RowsRead
from mce_pipeline.intake.reading.values.clocks import (
    DAY_MINUTES,
    WHOLE_DAY,
    clock_minutes,
    ends_of_range,
    is_part_of_the_day,
)
from mce_pipeline.intake.reading.values.times import (
    A_DATE,
    dates_in,
    has_clock,
    month_first,
    parse_time,
    without_dates,
)
from mce_pipeline.intake.reading.values.weekdays import weekdays_named
from mce_pipeline.intake.reading.values.zones import without_our_zone
from mce_pipeline.intake.spelling import words_of
from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY

# The words of a label that says when a table applies.
_STARTS = {"from", "start", "starts", "starting", "begin", "begins", "first", "effective", "wef"}
_ENDS = {"to", "until", "till", "through", "end", "ends", "finish", "last", "expires", "expiry"}
# Whatever is given for one of these is a time, even if it is not understood.
_TIMES = {
    "hours",
    "period",
    "periods",
    "interval",
    "intervals",
    "window",
    "times",
    "slot",
    "slots",
    "tp",
    "hh",
}
_SPANS = {"valid", "validity", "applies", "applicable", "covers", "days", "weekdays", "duration", "delivery"}
_FILLERS = {
    *("offer", "offers", "bid", "bids", "outage", "trading", "dispatch", "operating", "time", "date", "day"),
    *("for", "of", "in", "on", "no", "s", "range", "covered", "only"),
}
# In a field's value, these leave the whole of the day.
_UNLIMITED = re.compile(
    r"\b(?:until further notice|(?:half[- ]?|24[- ]?)(?:hours?|hourly|hrs?|h)|30[- ]?min\w*"
    r"|24/7|n/a|(?:week|wk|fy|q) ?\d+"
    r"|all|every|each|whole|full|entire|days?|daily|trading|periods?|hours|ufn|blank|none|now|today|tomorrow"
    r"|immediately|onwards?|standing|20\d\d|as|per|see|below|table|the|of|to|from|until|and|only|inclusive)\b",
    re.IGNORECASE,
)
_CLOCK = r"(?:\d\d?[:.]\d\d(?: ?[ap]m)?|\d\d? ?[ap]m|[0-2]\d[03]0)"
_SOME_HOURS = re.compile(
    rf"(?<![\w$.,])(?:\d\d?(?= ?(?:-|to) ?\d\d? ?[ap]m)|{_CLOCK})"
    rf" ?(?:[-\u2013]|to|till|until) ?{_CLOCK}(?![\w.])(?! ?(?:mw|\$|/))"
    r"|\b(?:(?:periods?|intervals?|tp) ?|p(?=\d\d? ?(?:-|to) ?p\d))\d\d?(?: ?(?:[-\u2013]|to) ?p?\d\d?)?\b"
    r"|\b(?:from|until|till|after|before|between) (?!0?0:00)(?:\d\d?:\d\d|\d\d? ?[ap]m|\d{4} ?h|noon)"
    r"|\b(?!0?0:00)\d\d?:\d\d onwards?\b"
    r"|\b(?:peak|morning|afternoon|evening|night|overnight|daytime)(?: ?time)?"
    r" (?:only|hours|periods|offers?|bids?|outages?)\b",
    re.IGNORECASE,
)
# The hours of these are not the rows'.
_OF_PEOPLE = re.compile(
    r"\b(?:desk|office|contact|call|phone|tel|hotline|gate|deadline|cut.?off|duty|submit|sen[dt])\b",
    re.IGNORECASE,
)
_OF_THE_ROWS = re.compile(r"\b(?:offer|bid|price|valid|appl|only|below|these)", re.IGNORECASE)
_A_DATED_LIMIT = re.compile(
    r"\b((?:valid|effective|applies|expires|w\.?e\.?f\.?)"
    r"(?: (?:from|until|till|to|through|on|for))?) (.*\d.*)",
    re.IGNORECASE,
)
_HOLDS_A_TIME = re.compile(
    r"^p?\d\d?\b|\d:\d\d|\b[0-2]\d[03]0\b|\d ?[ap]m\b"
    r"|\b(?:hours?|hrs?|periods?|noon|peak|night|morning|evening)\b",
    re.IGNORECASE,
)
_GIVE_PERIODS = "Give each row its period, or its from and to"


def some_hours_in(text: str) -> str | None:
    """Finds words for a part of the day, such as `14:00-16:00` or `periods 17-44`."""
    found = (each[0] for each in _SOME_HOURS.finditer(without_dates(text)))
    return next((hours for hours in found if _span(set(), hours.strip()) != WHOLE_DAY), None)


def doubt_of_sentence(text: str, rows: RowsRead) -> Doubt | None:
    """Judges a line that is no field."""
    day = rows.purpose.day
    if day is None or not rows.vocabulary.by_period:
        return None
    hours = text if is_part_of_the_day(text) else some_hours_in(text)
    is_a_heading = hours == text and WHOLE_DAY in rows.spans
    is_of_an_outage = rows.are_offers and "outage" in words_of(text) and not _OF_THE_ROWS.search(text)
    is_of_something_else = is_of_an_outage or _OF_PEOPLE.search(text)
    if hours and (rows.apply_all_day or is_a_heading) and not is_of_something_else:
        return Doubt("unclear_time", f"The rows apply all day, but it speaks of {hours!r}. {_GIVE_PERIODS}")
    if limit := _A_DATED_LIMIT.search(text):
        return _doubt_of_dates(set(words_of(limit[1].replace(".", ""))), limit[2], day, rows)
    return _doubt_of_weekdays(
        " ".join(word for word in text.split() if word.lower() not in _FILLERS), day, rows
    )


def doubt_of_name(name: str, rows: RowsRead) -> Doubt | None:
    """Judges the days and hours in the name of a file or a sheet, which hold for rows that give none."""
    day = rows.purpose.day
    if day is None or not rows.periods:
        return None
    text = name.replace("_", " ")
    words = words_of(text)
    if rows.apply_all_day and (some_hours_in(text) or any(map(is_part_of_the_day, words))):
        return Doubt("unclear_time", f"The rows apply all day, but the name is {name!r}. {_GIVE_PERIODS}")
    weekdays = " ".join(word for word in words if weekdays_named(word))
    dated = _doubt_of_dates(set(), name.replace("_", "-"), day, rows) or _doubt_of_dates(
        set(), text, day, rows
    )
    return dated or _doubt_of_weekdays(weekdays, day, rows)


def doubt_of_field(label: str, value: str, rows: RowsRead) -> Doubt | None:
    """Judges a field such as `Periods` or `Valid from`. Its value must plainly take in every row."""
    day = rows.purpose.day
    if day is None or not rows.vocabulary.by_period or not is_a_limit(label, value):
        return None
    words = set(words_of(label))
    if doubt := _doubt_of_dates(words, value, day, rows) or _doubt_of_weekdays(value, day, rows):
        return doubt
    if weekdays_named(value):
        return None
    allowed = _span(words, _on_the_day(words, value, day))
    if allowed is None:
        is_limited = WHOLE_DAY in rows.spans
    else:
        # Among rows of one period each, the last time may be the last row's start.
        last = allowed[1] + 1 if all(since == until for since, until in rows.spans) else allowed[1]
        is_limited = any(since < allowed[0] or until > last for since, until in rows.spans)
    if is_limited:
        return Doubt(
            "unclear_time", f"It may limit the table to {value!r}, but the rows do not. {_GIVE_PERIODS}"
        )
    return None


def is_a_limit(label: str, value: str) -> bool:
    """Whether a field says when the table applies. `From` may as well head a letter."""
    words = set(words_of(label))
    limiting = words & (_STARTS | _ENDS | _TIMES | _SPANS)
    is_a_span = is_part_of_the_day(value) or ends_of_range(value) or weekdays_named(value)
    if is_a_span and (limiting or words & {"time", "day", "for"}):
        return True
    if words == {"for"}:
        return parse_time(value) is not None
    if not limiting - {"first", "last"} or not words <= limiting | _FILLERS:
        return False
    if words & _TIMES:
        return not re.fullmatch(r"[\d,]{5,}", value)  # a plant's count of hours
    return bool(_HOLDS_A_TIME.search(value) or A_DATE.search(value))


def _doubt_of_dates(words: set[str], value: str, day: date, rows: RowsRead) -> Doubt | None:
    dates = dates_in(value, day.year)
    swapped = month_first(value)
    if not dates or rows.are_dated or (swapped and swapped.date() == day):
        return None
    if len(dates) > 1:
        covers = min(dates) <= day <= max(dates)
    elif words & _ENDS:
        covers = day <= dates[0]
    else:
        covers = dates[0] <= day if words & _STARTS or rows.purpose.standing else dates[0] == day
    return (
        None
        if covers
        else Doubt("wrong_date", f"It limits the table to {value!r}, but the trading day is {day}")
    )


def _doubt_of_weekdays(text: str, day: date, rows: RowsRead) -> Doubt | None:
    named = weekdays_named(text)
    if not named or day.weekday() in named or rows.are_dated or any(rows.body.cleaned("weekday")):
        return None
    return Doubt("wrong_date", f"It limits the table to {text!r}, but the trading day is a {day:%A}")


def _on_the_day(words: set[str], value: str, day: date) -> str:
    """Leaves of a field's value the times that fall on the trading day."""
    ends = ends_of_range(value)
    if ends and any(map(parse_time, ends)):
        return f"{_clock_on(day, ends[0], '00:00')}-{_clock_on(day, ends[1], '24:00')}"
    if parse_time(value):
        return _clock_on(day, value, "")
    return without_our_zone(without_dates(value)).strip(" ,()")


def _clock_on(day: date, text: str, otherwise: str) -> str:
    when = parse_time(text)
    if when is None:
        return text
    return f"{when:%H:%M}" if when.date() == day and has_clock(text) else otherwise


def _span(words: set[str], value: str) -> tuple[int, int] | None:
    """The periods that a value leaves, under a label of these words. None if it is not understood."""
    value = " ".join(re.sub(r"(?i)\b(?:periods?|intervals?|tp|p) ?(?=\d)|\bonly\b", "", value).split())
    if not words_of(_UNLIMITED.sub("", value)):
        return WHOLE_DAY
    if ends := ends_of_range(value):
        since, until = map(clock_minutes, ends)
        return None if since is None or until is None else (_first_period(since), _last_period(until))
    if (minutes := clock_minutes(value)) is not None:
        return _up_to_or_from(words, _first_period(minutes), _last_period(minutes))
    figures = re.fullmatch(r"\W*(\d\d?)(?:\W+(\d\d?))?\W*", _UNLIMITED.sub("-", value))
    if figures is None:
        return None
    first = int(figures[1])
    last = int(figures[2] or first)
    if "hours" in words:
        return WHOLE_DAY if last == DAY_MINUTES // 60 and first in (0, 1, last) else None
    if figures[2]:
        return first, last
    is_a_count = words & {"periods", "intervals"} and not words & _STARTS
    return (1, last) if is_a_count else _up_to_or_from(words, first, last)


def _up_to_or_from(words: set[str], first: int, last: int) -> tuple[int, int]:
    """The periods that one time or one period leaves, as its label makes it an end or a start."""
    if words & _ENDS:
        return 1, last
    return first, PERIODS_PER_DAY if words & _STARTS else last


def _first_period(minutes: float) -> int:
    return int(minutes // PERIOD_MINUTES) + 1


def _last_period(minutes: float) -> int:
    """The last period before a time. Midnight ends the day, and so does the last period's start."""
    if minutes == 0 or minutes >= DAY_MINUTES - PERIOD_MINUTES:
        return PERIODS_PER_DAY
    return math.ceil(minutes / PERIOD_MINUTES)
