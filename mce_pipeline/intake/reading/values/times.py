"""Dates and times: day first as in Singapore, ISO, and Excel's count of days."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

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
    r" ?(?P<half>[ap])?(?(half)\.?m\.?) ?(?P<zone>z|sgt|utc|gmt|(?:utc|gmt)?[-+]\d{1,2}(?::?\d{2})?)?)?"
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
_ALL_DIGITS = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.]\d{2}")
_EXCEL_DAYS = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)  # 1982 to 2119
EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)  # of the two kinds of workbook


def parse_times(texts: Iterable[str], epoch: datetime = EPOCH_1900) -> dict[str, datetime | None]:
    """A column's cells as Singapore times. One month-first date puts the others like it in doubt."""
    times = {text: parse_time(text, epoch) for text in texts}
    if is_month_first(times):
        digits = {text: (int(m[1]), int(m[2])) for text in times if (m := _ALL_DIGITS.match(text))}
        times.update({text: None for text, (first, second) in digits.items() if second != first <= 12})
    return times


def is_month_first(texts: Iterable[str]) -> bool:
    """Whether any of the dates can only be month first."""
    return any(int(m[1]) <= 12 < int(m[2]) <= 31 for m in map(_ALL_DIGITS.match, texts) if m)


def may_be_month_first(text: str) -> bool:
    found = _ALL_DIGITS.match(text)
    return found is not None and int(found[1]) <= 12 and int(found[2]) <= 31


def month_first(text: str) -> datetime | None:
    """What a date in figures would mean with its month first."""
    return (
        parse_time(re.sub(r"^(\d\d?)([-/.])(\d\d?)", r"\3\2\1", text)) if may_be_month_first(text) else None
    )


def in_settled_order(texts: Iterable[str]) -> dict[str, str]:
    """The dates in figures, as ISO, if they are month first: only so are they all dates, or a run of days."""
    figures = [text for text in texts if _ALL_DIGITS.match(text)]
    swapped = {text: when for text in figures if (when := month_first(text))}
    if len(swapped) < len(figures):
        return {}
    days = {when.date() for when in swapped.values()}
    a_run = len(days) > 2 and (max(days) - min(days)).days == len(days) - 1
    return (
        {text: when.isoformat() for text, when in swapped.items()} if a_run or is_month_first(figures) else {}
    )


def has_clock(text: str) -> bool:
    """Whether a date is written with a time of day, even if that is midnight."""
    found = _match(text)
    return bool(found["hour"]) if found else not text.isdigit()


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
    return next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)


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
    hours, minutes = int(found[2]), int(found[3] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError("no such zone")
    return timedelta(hours=hours, minutes=minutes) * (-1 if found[1] == "-" else 1)
