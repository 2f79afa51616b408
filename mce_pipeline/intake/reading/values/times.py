"""Dates and times: day first as in Singapore, ISO, and Excel's count of days."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from mce_pipeline.market.calendar import SINGAPORE

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d{2})"
_CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d{2})(?::?(?P<second>\d{2})(?:[.,](?P<part>\d+))?)?)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?)(?: ?hrs?| ?h)? ?"
    r"(?P<zone>z|sgt|utc|gmt|(?:utc|gmt)?[-+]\d{1,2}(?::?\d{2})?)?)?"
)
_FORMS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{form}{_CLOCK}", re.ASCII)
    for form in (
        rf"(?P<year>\d{{4}})[-/.](?P<month>\d{{1,2}}|[a-z]+)[-/.]{_DAY}",
        r"(?P<year>\d{4})(?P<month>\d{2})(?P<day>\d{2})",
        rf"{_DAY}[-/.](?P<month>\d{{1,2}})[-/.]{_YEAR}",
        rf"{_DAY}[-/ ]?(?P<month>[a-z]+)[-/,. ]{{0,2}}{_YEAR}",
        rf"(?P<month>[a-z]+)\.? {_DAY},? (?P<year>\d{{4}})",
    )
]
_A_MONTH = "(?:" + "|".join(sorted(_MONTHS, key=len, reverse=True)) + ")"
# A date within other text, in any of the forms above, or a month of a year.
A_DATE = re.compile(
    r"(?:\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?<![a-z\d])"
    rf"(?:20\d\d[-/.]?\d\d[-/.]?\d\d|\d\d?[-/.]\d\d?[-/.](?:20)?\d\d(?![-/.]\d)"
    rf"|\d\d?(?:st|nd|rd|th)?[-/ ]?{_A_MONTH}(?![a-z])(?:[-/, ]{{0,2}}20\d\d|[-/ ]?\d\d(?![:.]\d))?"
    rf"|{_A_MONTH}\.? (?:\d\d?(?:st|nd|rd|th)?,? )?20\d\d)(?!\d)",
    re.IGNORECASE,
)
_ALL_DIGITS = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.]\d{2}")
_EXCEL_DAYS = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)  # 1982 to 2119
# The days from which the two kinds of workbook count.
EPOCH_1900 = datetime(1899, 12, 30)
EPOCH_1904 = datetime(1904, 1, 1)


def parse_times(texts: Iterable[str], epoch: datetime = EPOCH_1900) -> dict[str, datetime | None]:
    """A column's cells as Singapore times. One month-first date puts the others like it in doubt."""
    times = {text: parse_time(text, epoch) for text in texts}
    if is_month_first(times):
        for text in times:
            if _reads_either_way(text):
                times[text] = None
    return times


def _leading_figures(text: str) -> tuple[int, int] | None:
    """The first two numbers of a date in figures: its day and its month, in one order or the other."""
    found = _ALL_DIGITS.match(text)
    return (int(found[1]), int(found[2])) if found else None


def _reads_either_way(text: str) -> bool:
    figures = _leading_figures(text)
    return figures is not None and figures[0] <= 12 and figures[0] != figures[1]


def is_month_first(texts: Iterable[str]) -> bool:
    """Whether any of the dates can only be month first."""
    figures = filter(None, map(_leading_figures, texts))
    return any(first <= 12 < second <= 31 for first, second in figures)


def may_be_month_first(text: str) -> bool:
    figures = _leading_figures(text)
    return figures is not None and figures[0] <= 12 and figures[1] <= 31


def is_day_first(texts: Iterable[str]) -> bool:
    """Whether any of the dates can only be day first."""
    return any(first > 12 for first, _ in filter(None, map(_leading_figures, texts)))


def month_first(text: str) -> datetime | None:
    """What a date in figures would mean with its month first."""
    if not may_be_month_first(text):
        return None
    return parse_time(re.sub(r"^(\d\d?)([-/.])(\d\d?)", r"\3\2\1", text))


def in_settled_order(texts: Iterable[str]) -> dict[str, str]:
    """Rewrites dates in figures as ISO, if they are month first: only so are they dates, or a run of days."""
    figures = [text for text in texts if _ALL_DIGITS.match(text)]
    swapped = {text: when for text in figures if (when := month_first(text))}
    if len(swapped) < len(figures):
        return {}
    days = {when.date() for when in swapped.values()}
    is_a_run = len(days) > 2 and (max(days) - min(days)).days == len(days) - 1
    if is_a_run or is_month_first(figures):
        return {text: when.isoformat() for text, when in swapped.items()}
    return {}


def without_dates(text: str) -> str:
    """Removes the dates from a text, and so leaves what is the same every day."""
    return A_DATE.sub(" ", text)


def dates_in(text: str, year: int) -> list[date]:
    """Finds the dates within a text, day first. One that has no year is in `year`."""
    found = (parse_time(written) or parse_time(f"{written} {year}") for written in A_DATE.findall(text))
    return [when.date() for when in found if when]


def has_clock(text: str) -> bool:
    """Whether a date is written with a time of day, even if that is midnight."""
    found = _match(text)
    return bool(found["hour"]) if found else not text.isdigit()


def minutes_of(when: datetime) -> float:
    """The minutes since midnight."""
    return when.hour * 60 + when.minute + when.second / 60


def has_zone(text: str) -> bool:
    found = _match(text)
    return bool(found and found["zone"])


def parse_to_the_second(texts: Iterable[str], epoch: datetime) -> dict[str, datetime | None]:
    """Reads a column that says when its rows apply. Times that are filled down drift by microseconds."""
    half = timedelta(milliseconds=500)
    times = parse_times(texts, epoch).items()
    return {text: when and (when + half).replace(microsecond=0) for text, when in times}


def parse_time(text: str, epoch: datetime = EPOCH_1900) -> datetime | None:
    if _EXCEL_DAYS.fullmatch(text):
        return epoch + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    found = _match(text)
    try:
        return _assemble(found) if found else None
    except (ValueError, OverflowError):
        return None


def _match(text: str) -> re.Match[str] | None:
    plain = " ".join(text.lower().split())
    found = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    return None if found and _ends_in_a_second_time(found) else found


def _ends_in_a_second_time(found: re.Match[str]) -> bool:
    """Whether a seeming zone is the end of a range, as in 0200-0400. A real one follows seconds or a T."""
    if not (found["zone"] or "").startswith("-"):
        return False
    return not found["second"] and found.string[found.start("hour") - 1] != "t"


def _assemble(found: re.Match[str]) -> datetime:
    year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
    month = _MONTHS.get(found["month"]) or int(found["month"])
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if not 1900 < year < 2200 or (found["half"] and not 1 <= hour <= 12):
        raise ValueError("out of range")
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    microsecond = int((found["part"] or "")[:6].ljust(6, "0"))
    local = datetime(year, month, int(found["day"]), hour, minute, second, microsecond)
    if found["zone"] in (None, "sgt"):
        return local
    return local - _offset(found["zone"]) + SINGAPORE.utcoffset(None)


def _offset(zone: str) -> timedelta:
    found = re.search(r"([-+])(\d{1,2}?):?(\d{2})?$", zone)
    if found is None:
        return timedelta()
    hours = int(found[2])
    minutes = int(found[3] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError("no such zone")
    offset = timedelta(hours=hours, minutes=minutes)
    return -offset if found[1] == "-" else offset
