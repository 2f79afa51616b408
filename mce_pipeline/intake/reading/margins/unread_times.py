"""Whether a column that was not read may say when its rows apply."""

import re
from datetime import date, datetime, time

from mce_pipeline.intake.reading.layout.time_columns import MAY_BE_A_TIME
from mce_pipeline.intake.reading.margins.rows import RowsRead
from mce_pipeline.intake.reading.margins.unread_column import Cell, UnreadColumn
from mce_pipeline.intake.reading.values.clocks import (
    WHOLE_DAY,
    clock_minutes,
    ends_of_range,
    is_a_length,
    is_part_of_the_day,
    period_span,
)
from mce_pipeline.intake.reading.values.times import minutes_of, parse_time
from mce_pipeline.intake.reading.values.weekdays import weekdays_named
from mce_pipeline.intake.reading.values.zones import labels_a_zone
from mce_pipeline.market.calendar import PERIOD_MINUTES

_OF_DAYS = re.compile(r"\b(?:dates?|days?|weekday|dow|week|month|year|dt)\b")
_OF_TIMES = re.compile(
    r"\b(?:times?|timestamp|hours?|hrs?|hh|he|periods?|interval|slot|shift|window|when|duration|start\w*|end\w*"
    r"|from|to|until|till|valid\w*|effective|expir\w+|begin\w*|finish|peak|tou|am pm)\b"
    r"|^(?:sp|dp|pd|per|prd)$"
)
_OF_A_RECORD = re.compile(
    r"\b(?:creat|updat|modifi|edit|prepar|issu|approv|check|print|export|logg|enter|publish|generat|sav|report"
    r"|revis|amend|upload|download|extract|review|chang|record|refresh|retriev|notifi|request)(?:ed|ion)\b"
    r"|\b(?:sent|received|submi\w+|update|version|entry|approval|commission\w+|id|ref|ticket|permit|raised)\b"
)
# These have a word of time in them, but are measures or labels.
_OF_A_FIGURE = re.compile(
    r"\b(?:costs?|price|mw|ahead|(?:previous|prior) day|(?:previous|prior|last) (?:week|month|year)"
    r"|start (?:type|up)|startup|end user|circuits?|buses|contract|(?:from|to) (?:bus|node|substation))\b"
)
# How long a plant takes, or must keep on, whenever it runs.
_OF_THE_PLANT = re.compile(
    r"\b(?:min|minimum|max|maximum|lead|response|recall|ramp|sync\w*|soak|warm|cold|hot|start ?up"
    r"|run|running)\b.*\b(?:times?|hours|hrs|h|duration)\b|\b(?:min|minimum) (?:up|down|run|on|off)\b"
    r"|\b(?:(?:up|down|run) ?time|notice|time to \w+|mut|mdt)\b"
)
_OF_A_DURATION = re.compile(
    r"\b(?:duration|length|dur|elapsed|downtime|hours|hrs|days|mins|minutes|no of|period of|total)\b"
)
_OF_A_BOUND = re.compile(
    r"\b(?:start\w*|begin\w*|end\w*|from|to|until|till|for|valid\w*|effective|expir\w+|back|return\w*"
    r"|deliver\w+|trading|periods?|interval|hour|slot)\b"
)
_A_WEEKDAY_AND_MORE = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?\W+(?:\d|[ap]m|morning|afternoon|evening|night).*"
)
_AFTER_NOON = {"pm", "p.m.", "afternoon", "evening"}
_OPEN_HOUR = re.compile(r"(?:^| )[1-9][:.]\d\d(?! ?[ap]|[:\d])", re.IGNORECASE)
_ALL_DAY = re.compile(r"(?:all|full|whole|1)[- ]?d(?:ay)?|24(?::00| ?h\w*)?|all|daily")
_HALF_AN_HOUR = re.compile(r"0?0:30(?::00)?|0[.,]50? ?h?\w*|30 ?m?\w*")
_A_NUMBERED_PERIOD = re.compile(r"(?:period|tp|p|he|h)?[ _]?\d\d?(?: ?- ?p?\d\d?)?", re.IGNORECASE)


def is_a_record(words: str) -> bool:
    """Whether a label says when or by whom its rows were written."""
    return bool(_OF_A_RECORD.search(words))


def heads_a_time(name: str) -> bool:
    """Whether a header is itself a period, a time or a date, as in a grid."""
    is_a_clock = clock_minutes(name) is not None and not name.isdigit()
    is_a_date = _is_date(name.lower()) or _is_date(f"{name.lower()} 2000")
    return (
        is_a_clock
        or is_a_date
        or bool(_A_NUMBERED_PERIOD.fullmatch(name) or ends_of_range(name) or weekdays_named(name))
    )


def is_a_harmless_length(column: UnreadColumn, rows: RowsRead) -> bool:
    """Whether a column holds lengths of time that add nothing: a plant's, or the rows' own."""
    values = column.values - {"-", "n/a", "na"}
    if not all(is_a_length(value) or _ALL_DAY.fullmatch(value) for value in values):
        return False
    if _OF_THE_PLANT.search(column.words) and not (rows.are_outages and "duration" in column.words):
        return not rows.are_outages or "down" not in column.words or _are_bounded(column, rows)
    return bool(_OF_A_DURATION.search(column.words)) and _are_bounded(column, rows)


def _are_bounded(column: UnreadColumn, rows: RowsRead) -> bool:
    """Whether each row that has a duration gives its own end as well."""
    ends = rows.body.cleaned("to")
    for cell in column.cells:
        text = cell.text.lower()
        first, last = period_span(rows.periods[cell.entry]) or WHOLE_DAY
        if ends[cell.entry] or (rows.periods[cell.entry] and first < last):
            continue
        is_one_period = _HALF_AN_HOUR.fullmatch(text) or (text == "1" and "period" in column.words)
        is_one_day = _ALL_DAY.fullmatch(text) or (text == "1" and "day" in column.words)
        if not (is_one_period if first == last else is_one_day):
            return False
    return True


def says_when(column: UnreadColumn, rows: RowsRead, epoch: datetime) -> bool:
    """Whether a column's header or its values may narrow, widen or move the rows' times."""
    words = column.words
    if labels_a_zone(words) or _says_when_written(column, rows, epoch):
        return False
    is_open_ended = rows.are_outages and "from" in rows.header.present and "to" not in rows.header.present
    if is_open_ended and _may_end_later(column) and any(map(_is_date, column.values)):
        return True
    values = column.values - _ways_to_say_today(column.values, rows.purpose.day, epoch)
    if not values or (words in ("from", "to") and not any(map(MAY_BE_A_TIME.search, values))):
        return False
    dated = any(
        weekdays_named(value) or _A_WEEKDAY_AND_MORE.fullmatch(value) or _is_date(value) for value in values
    )
    if (_OF_A_FIGURE.search(words) and not dated) or _agrees_with_periods(column, rows, epoch):
        return False
    if "am pm" in words or values == {"am", "pm"}:
        return rows.have_plain_times or rows.apply_all_day
    # An hour or a label adds nothing to one period's demand or offer. An outage could go on past it.
    is_placed = _each_has_one_period(column, rows) and not (rows.are_outages and _may_end_later(column))
    if dated or _OF_DAYS.search(words):
        moments = [parse_time(value, epoch) for value in values]
        return not (is_placed and all(when and when.date() == rows.purpose.day for when in moments))
    return not is_placed and (bool(_OF_TIMES.search(words)) or _holds_times(column, rows))


def _may_end_later(column: UnreadColumn) -> bool:
    return bool(
        _OF_A_DURATION.search(column.words) or re.search(r"\b(?:end|to|until|back|re[ts])", column.words)
    )


def _holds_times(column: UnreadColumn, rows: RowsRead) -> bool:
    """Whether the values alone are times: clocks, or periods and parts of the day beside a row with none."""
    for cell in column.distinct:
        text = cell.text.lower()
        if ":" in text and (clock_minutes(text) is not None or ends_of_range(text)):
            return True
    undated = {cell.text.lower() for cell in column.cells if not rows.periods[cell.entry]}
    undated -= {"peak"}  # which may be the kind of plant
    return any(is_part_of_the_day(text) or ends_of_range(text) for text in undated)


def may_mean_pm(cell: Cell, rows: RowsRead) -> bool:
    """Whether a cell says `pm` beside a time such as 2:00, which was read as the morning's."""
    if cell.text.lower() not in _AFTER_NOON:
        return False
    written = (rows.body.texts[name][cell.entry] for name in ("time", "from") if name in rows.body.texts)
    return any(_OPEN_HOUR.search(text) and "pm" not in text.lower() for text in written)


def _agrees_with_periods(column: UnreadColumn, rows: RowsRead, epoch: datetime) -> bool:
    """Whether each value only repeats its row's periods, as times."""
    for text, period in {(cell.text, rows.periods[cell.entry]) for cell in column.cells}:
        span = period_span(period)
        ends = [_minutes_today(end, rows.purpose.day, epoch) for end in ends_of_range(text) or ()]
        if span is None or ends != [(span[0] - 1) * PERIOD_MINUTES, span[1] * PERIOD_MINUTES]:
            return False
    return True


def _minutes_today(text: str, day: date | None, epoch: datetime) -> float | None:
    when = parse_time(text, epoch)
    if when is None:
        return clock_minutes(text)
    return minutes_of(when) if when.date() == day else None


def _says_when_written(column: UnreadColumn, rows: RowsRead, epoch: datetime) -> bool:
    names_a_bound = bool(_OF_A_BOUND.search(column.words))
    if is_a_record(column.words):
        return not (
            names_a_bound and any(map(MAY_BE_A_TIME.search, column.values))
        )  # as "Revised start" does
    day = rows.purpose.day
    moments = [parse_time(value, epoch) for value in column.values]
    if names_a_bound or not all(when and day and when.date() < day for when in moments):
        return False
    # An earlier date alone could be the day that the row is for, unless something else gives that.
    if rows.are_dated or column.words in ("as of", "as at"):
        return True
    return all(when and when.time() != time() for when in moments)


def _ways_to_say_today(values: set[str], day: date | None, epoch: datetime) -> set[str]:
    if day is None:
        return set()
    parts = {day.day, day.month, day.year, day.isocalendar().week}
    names = {f"{day:{code}}".lower() for code in ("%b", "%B", "%b-%y", "%b %Y", "%B %Y")}
    names |= {"working day"} if day.weekday() < 5 else set()
    names |= {f"{day:%a}".lower(), f"{day:%A}".lower(), "weekday" if day.weekday() < 5 else "weekend"}
    midnight = datetime.combine(day, time())
    dates = {value for value in values if parse_time(value, epoch) == midnight}
    # A month of demand has every part in turn, and these would be only some of its values.
    return {*map(str, parts), *names, *dates, "all", "all day"} if len(values) == 1 else dates


def _is_date(value: str) -> bool:
    is_a_number = value.replace(".", "", 1).isdigit()
    if is_a_number:
        return False
    return parse_time(value) is not None or bool(re.fullmatch(r"\d\d?/\d\d?/\d{2,4}.*", value))


def _each_has_one_period(column: UnreadColumn, rows: RowsRead) -> bool:
    spans = map(period_span, {rows.periods[cell.entry] for cell in column.cells})
    return all(span and span[0] == span[1] for span in spans)
