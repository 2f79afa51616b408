"""Numbers as spreadsheets show them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from mce_pipeline.intake.reading.values.units import is_own_unit, is_unit
from mce_pipeline.market.columns import Column

LARGEST = 1e15  # beyond this a float loses whole units, and solvers see infinity
_DRESSED = re.compile(
    r"(?P<before>[-+( ]*(?:(?:S?\$|SGD)[-+( ]*)?)(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    r"(?P<exponent>[eE][-+]?\d{1,3})? ?(?P<unit>[^\d()+-]*)(?P<after>[)-]?)",
    re.ASCII,
)
_PLAIN = re.compile(r"-?\d{1,15}(?:\.\d{1,2}|\.\d{4,})?", re.ASCII)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMAL = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d+)?"),
}
_NO_LIMIT = ("inf", "infinity", "\N{INFINITY}")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("(", ")"): -1, ("", "-"): -1}
_LOOK_ALIKES = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2019", "-----'")


@dataclass(frozen=True)
class NumberStyle:
    """The decimal mark by which to read 1.234 and 1,234 in one file. None: there is no telling."""

    with_point: str | None = "."
    with_comma: str | None = "."


def number_style(texts: Iterable[str], delimiter: str | None) -> NumberStyle:
    """Finds a file's style from its numbers that can be read one way only, or else from its delimiter."""
    marked = (text for text in texts if "." in text or "," in text)
    shown = set(map(_decimal_mark, marked)) - {None}
    singapore = delimiter in (",", None)
    if shown == {"."} or (not shown and singapore):
        return NumberStyle(".", ".")
    if shown == {","}:
        # One "60,5" typed into a comma-separated file must not turn 100.125 into 100125.
        return NumberStyle(None if singapore else ",", ",")
    return NumberStyle("." if not shown and delimiter != ";" else None, None)


def parse_number(text: str, column: Column, style: NumberStyle) -> float | None:
    if _PLAIN.fullmatch(text):
        return float(text)
    if column.unlimited and text.lower().removeprefix("+") in _NO_LIMIT:
        return float("inf")
    parts = _parts(text)
    if parts is None:
        return None
    sign = _SIGNS.get((re.sub(r"[^-+(]", "", parts["before"]), parts["after"]))
    money = "$" in parts["before"] or "SGD" in parts["before"]
    unit = parts["unit"].strip()
    percent = unit == "%" and column.unit in (None, "pu") and column.type == "number"
    if sign is None or (money and not is_own_unit("$", column)):
        return None
    if unit and not percent and not is_own_unit(unit, column):
        return None
    mark = _mark_for(parts["digits"], style)
    if mark is None:
        return None
    digits = re.sub(f"[^0-9{mark}]", "", parts["digits"]).replace(",", ".")
    exponent = int(parts["exponent"][1:]) if parts["exponent"] else 0
    if percent:
        exponent -= 2
    value = float(f"{digits}e{exponent}")
    return sign * value + 0.0 if value < LARGEST else None  # adding 0.0 turns -0.0 into 0.0


def looks_numeric(text: str) -> bool:
    parts = _parts(text.strip())
    return parts is not None and (not parts["unit"] or is_unit(parts["unit"]))


def reads_either_way(text: str) -> bool:
    parts = _parts(text)
    return parts is not None and not parts["unit"] and bool(_EITHER_WAY.fullmatch(parts["digits"]))


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > 100 or any(unicodedata.category(letter) == "No" for letter in text):
        return None  # folding would make 102 of 10 squared
    return _DRESSED.fullmatch(unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES).removeprefix("'"))


def _marks_that_fit(digits: str) -> list[str]:
    return [mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(digits)]


def _decimal_mark(text: str) -> str | None:
    """The mark of a number that can be read one way only."""
    if _PLAIN.fullmatch(text):
        return "."
    parts = _parts(text)
    marks = _marks_that_fit(parts["digits"]) if parts else []
    return marks[0] if len(marks) == 1 else None


def _mark_for(digits: str, style: NumberStyle) -> str | None:
    if _EITHER_WAY.fullmatch(digits):
        return style.with_point if "." in digits else style.with_comma
    return next(iter(_marks_that_fit(digits)), None)
