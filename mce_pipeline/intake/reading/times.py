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
_EXCEL_EPOCH = datetime(1899, 12, 30)


def parse_times(texts: Iterable[str]) -> dict[str, datetime | None]:
    """A column's cells as Singapore times. One month-first date puts the others like it in doubt."""
    times = {text: parse_time(text) for text in texts}
    digits = {text: (int(m[1]), int(m[2])) for text in times if (m := _ALL_DIGITS.match(text))}
    month_first = any(first <= 12 < second <= 31 for first, second in digits.values())
    if month_first:
        times.update({text: None for text, (first, second) in digits.items() if second != first <= 12})
    return times


def may_be_month_first(text: str) -> bool:
    found = _ALL_DIGITS.match(text)
    return found is not None and int(found[1]) <= 12 and int(found[2]) <= 31


def parse_time(text: str) -> datetime | None:
    if _EXCEL_DAYS.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    plain = " ".join(text.lower().split())
    found = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    try:
        return _assemble(found) if found else None
    except (ValueError, OverflowError):
        return None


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
