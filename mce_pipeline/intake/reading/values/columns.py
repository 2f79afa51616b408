"""From a column's text to its values. Each distinct text is read once, however many cells hold it."""

import re
from collections.abc import Callable, Collection
from datetime import datetime, time

from mce_pipeline.intake.reading.values.numbers import NumberStyle, parse_number, reads_either_way
from mce_pipeline.intake.reading.values.times import (
    EPOCH_1900,
    may_be_month_first,
    parse_times,
    parse_to_the_second,
)
from mce_pipeline.market.columns import Column

NO_STORED_VALUE = "#NO_STORED_VALUE!"
_ERROR_CELL = re.compile(r"#(?:N/A|NAME\?|[A-Z_/0]+!|#+)")
_RANGE = re.compile(r"(\d{1,2}) ?(?:[-\u2010-\u2014\u2212]|to|\.\.) ?(\d{1,2})", re.ASCII | re.IGNORECASE)
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0", "1.00"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0", "0.00"), False),
}
_DAY_NAMES = (
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
    "tues",
    "thur",
    "thurs",
)
_EXPECTED = {
    "name": "a name",
    "number": "a finite number",
    "integer": "a whole number",
    "flag": "true or false (or yes, no, 1, 0)",
    "time": "a date and time, such as 2026-01-05 14:30 or 05/01/2026 14:30",
    "date": "a date, such as 2026-01-05 or 05-Jan-2026",
}


def parse_values(
    texts: Collection[str], column: Column, style: NumberStyle, epoch: datetime = EPOCH_1900
) -> dict[str, object]:
    """Gives each text its value, or None if it cannot be read. A range gives its first number."""
    if column.type == "time":
        return dict(parse_times(texts, epoch))
    if column.type == "date":
        times = parse_to_the_second(texts, epoch).items()
        return {text: when.date() if when and when.time() == time() else None for text, when in times}
    parsers: dict[str, Callable[[str], object]] = {
        "name": lambda text: _name(text, column),
        "number": lambda text: parse_number(text, column, style),
        "integer": lambda text: _integer(text, column, style),
        "flag": lambda text: _FLAGS.get(text.lower()),
    }
    return dict(zip(texts, map(parsers[column.type], texts), strict=True))


def parse_range(text: str, column: Column) -> tuple[int, int] | None:
    """The two ends of a range that lies wholly within the column's bounds."""
    found = _RANGE.fullmatch(text) if column.ranges else None
    if found is None:
        return None
    first, last = map(int, found.groups())
    lowest = column.minimum or 0
    highest = column.maximum or 99
    return (first, last) if lowest <= first <= last <= highest else None


def is_error(text: str) -> bool:
    return bool(_ERROR_CELL.fullmatch(text))


def why_unreadable(text: str, column: Column) -> str:
    if text == NO_STORED_VALUE:
        return "The formula has no stored value. Open the workbook in a spreadsheet program and save it"
    if is_error(text):
        return "The cell holds a spreadsheet error"
    if text.endswith("%") and column.unit:
        return (
            f"It is shown as a percentage, but must be a number in {column.unit}. Format and type it as one"
        )
    if column.type == "number" and reads_either_way(text):
        return (
            "The mark could be a decimal mark or a thousands separator, and the file's other numbers do not "
            "settle which. Write it with no separator, or with another count of decimals"
        )
    if column.type in ("time", "date") and may_be_month_first(text):
        return f"It must be {_EXPECTED[column.type]}. This column may have the month first: put the day first"
    if column.ranges:
        return _why_not_a_range(text, column)
    if column.unlimited:
        return f"It must be a number, in {column.unit}, or inf for no limit"
    return f"It must be {_EXPECTED[column.type]}" + (f", in {column.unit}" if column.unit else "")


def _why_not_a_range(text: str, column: Column) -> str:
    message = f"It must be a whole number or a rising range, from {column.minimum} to {column.maximum}"
    if re.search(r"\d{4}-\d\d-\d\d|\d-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d", text):
        message += ". A spreadsheet has made a date of it: format it as text"
    return message


def _name(text: str, column: Column) -> str | None:
    if is_error(text):
        return None
    folded = text.lower()
    folded = folded[:3] if folded in _DAY_NAMES else folded
    return next((choice for choice in column.choices if choice.lower() == folded), text)


def _integer(text: str, column: Column, style: NumberStyle) -> int | None:
    if span := parse_range(text, column):
        return span[0]
    value = parse_number(text, column, style)
    return int(value) if value is not None and value.is_integer() else None
