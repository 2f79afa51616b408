"""Times of day, and ranges of times or of periods."""

import re
from functools import lru_cache

from mce_pipeline.intake.reading.values.times import minutes_of, parse_time
from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY

DAY_MINUTES = PERIODS_PER_DAY * PERIOD_MINUTES
WHOLE_DAY = (1, PERIODS_PER_DAY)
NOON = DAY_MINUTES // 2
_HALF = r" ?[ap]\.?m\.?"
_CLOCK = re.compile(
    rf"(?P<clock>\d\d?[:.]\d\d(?::\d\d(?:\.\d+)?)?(?:{_HALF})?|\d\d?{_HALF}|\d{{4}})(?: ?(?:hrs?|h))?",
    re.IGNORECASE,
)
_BETWEEN = re.compile(r" ?(?:[-~\u2010-\u2014]|(?<![a-z])(?:to|till|until)(?![a-z])) ?", re.IGNORECASE)
_ENDS_IN_A_HALF = re.compile(rf"(?<=\d){_HALF}$", re.IGNORECASE)
# The last part of a time that could be morning or afternoon.
_OPEN_HOUR = re.compile(r"(?:^|(?<= ))(?P<hour>0?[1-9]|1[0-2])(?:[:.](?P<minute>[0-5]\d)(?::00)?)?$")
_PERIODS = re.compile(r"(\d\d?)(?:\.0+)?(?:\D+(\d\d?))?", re.ASCII)
_A_LENGTH = re.compile(
    r"(?:\d++(?:[.,]\d++)? ?(?:days?|hours?|hrs?|minutes?|mins?|periods?|weeks?|[dhm])?[ ,]*+)+"
    r"|\d+:\d\d(?::\d\d)?",
    re.IGNORECASE,
)
_HALF_HOURLY = re.compile(r"(?:half|1/2|½|0\.5|semi)[- ]?(?:an )?h\w*", re.IGNORECASE)
_HOURLY = re.compile(
    r"\bhourly\b|\bhour[- ](?:end|begin|start)|^(?:1[- ]?)?(?:hours?|hr?)$|\b60[- ]?min", re.IGNORECASE
)
_PART_OF_THE_DAY = re.compile(
    r"(?:off.?|on.?)?peak|morning|afternoon|evening|(?:over)?night|daytime|[ap]m only", re.IGNORECASE
)
_LONGEST = 80


def clock_minutes(text: str) -> float | None:
    """Reads a time of day with no date, as the minutes since midnight."""
    found = _CLOCK.fullmatch(text)
    if found is None:
        return None
    if re.fullmatch(r"24[:.]?00(?::00(?:\.0\d*)?)?", found["clock"]):
        return DAY_MINUTES
    when = parse_time(f"2000-01-01 {found['clock']}")
    if when is None:
        return None
    return when.hour * 60 + when.minute + round(when.second + when.microsecond / 1e6) / 60


@lru_cache(maxsize=4096)
def ends_of_range(text: str) -> tuple[str, str] | None:
    """Splits a range of times or dates. An `am` or `pm` that is written once is given to both ends."""
    if len(text) > _LONGEST or _is_a_time(text):
        return None
    for between in _BETWEEN.finditer(text):
        end = text[between.end() :]
        start = _with_half_of(end, text[: between.start()])
        if start and _is_a_time(start) and _is_a_time(end):
            return start, end
    return None


def may_share_a_half(start: str, end: str) -> bool:
    """Whether the `pm` of an end, as in 2:00 and 4:00 pm, could be meant for the start too."""
    hour = _OPEN_HOUR.search(start)
    if hour is None or hour["hour"].startswith("0"):
        return False
    return (_with_half_of(end, start) or "").endswith("pm") and hour["hour"] != "12"


def _with_half_of(end: str, start: str) -> str | None:
    """Gives a start the half of the day that puts it just before the end. None if that is in doubt."""
    hour = _OPEN_HOUR.search(start)
    dated = parse_time(end)
    until = minutes_of(dated) if dated else clock_minutes(end)
    if hour is None or until is None or not _ENDS_IN_A_HALF.search(end):
        return start
    morning = int(hour["hour"]) % 12 * 60 + int(hour["minute"] or 0)
    if until == 0:
        return None  # some write noon as 12:00 am
    if morning + NOON >= until:
        return f"{start} am"
    may_be_24_hours = hour["hour"].startswith("0") and not end.startswith("0")
    return None if may_be_24_hours else f"{start} pm"


def _is_a_time(text: str) -> bool:
    return clock_minutes(text) is not None or parse_time(text) is not None


def is_a_length(text: str) -> bool:
    """Whether a cell could be a length of time, such as 4, 4:00 or 2h 30m."""
    return len(text) < _LONGEST and bool(_A_LENGTH.fullmatch(text))


def is_part_of_the_day(text: str) -> bool:
    """Whether a text is only a name for some hours, such as `off-peak`, or a range of some periods."""
    span = period_span(text) if _BETWEEN.search(text) else None
    if span:
        return 1 <= span[0] < span[1] <= PERIODS_PER_DAY and span != WHOLE_DAY
    return bool(_PART_OF_THE_DAY.fullmatch(text))


def says_hourly(text: str) -> bool:
    """Whether a text says that rows are for hours, and not for half hours."""
    return bool(_HOURLY.search(_HALF_HOURLY.sub("", text)))


def period_span(text: str) -> tuple[int, int] | None:
    """The first and the last period of a cell such as 17 or 17-44."""
    found = _PERIODS.fullmatch(text)
    return (int(found[1]), int(found[2] or found[1])) if found else None


def lies_within(span: tuple[int, int], minutes: float) -> bool:
    first, last = span
    return (first - 1) * PERIOD_MINUTES <= minutes <= last * PERIOD_MINUTES
