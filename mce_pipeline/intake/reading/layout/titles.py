"""Which product and which day a table's titles, and its file's name, say that it is for."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.values.times import month_first, parse_time
from mce_pipeline.intake.spelling import words_of

_PRODUCT = r"(energy|reserve|regulation|reg)s?"
# A company may be called Energy, so that word alone at the end of a line says nothing.
_HEADING = re.compile(rf"\b{_PRODUCT} (?:offer|bid)s?\b|^{_PRODUCT}$|^\w+ (?!energy){_PRODUCT}$")
_RESERVE_CLASS = re.compile(r"(?:pri|primary|sec|secondary|con|contingency) ?(?:res|reserve)?(?: offers?)?")
_ROWS = r"(?:offer|bid|outage|demand|forecast)s?"
_FOR_A_DAY = re.compile(
    rf"\b(?:(?:trading|delivery|dispatch) (?:date|day)|{_ROWS} for(?! trading| delivery| dispatch))"
    r"\b[\s:=-]*(.*)",
    re.IGNORECASE,
)
_A_DATE = re.compile(
    r"(?<!\d)(?:20\d\d[-/.]?\d\d[-/.]?\d\d|\d\d?[-/.]\d\d?[-/.]20\d\d|\d\d?[- ]?[a-z]{3,9}[- ]?20\d\d)(?!\d)",
    re.IGNORECASE,
)
_DATE_LABEL = re.compile(rf"date\b|(?:\w+ ){{0,3}}{_ROWS}\W+\d", re.IGNORECASE)
_NARROWS = re.compile(
    r"\b(?:reg|regulation|reserves?|primary|contingency|bids|(?:mon|tues|wednes|thurs|fri|satur|sun|yester)day"
    r"|tomorrow|weekends?|weekdays?|old|draft|previous|superseded|cancell?ed|ignore|example|standing|peak"
    r"|postponed|deferred|withdrawn|proposed|tentative|partial)\b"
    r"|\d[-/. ](?:\d\d?[-/.]\d|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    re.IGNORECASE,
)
_PAGE = re.compile(r"page \d+(?: of \d+)?")
_NEUTRAL = {
    "unit",
    "facility",
    "node",
    "nodal",
    "system",
    "wide",
    "table",
    "continued",
    "for",
    "of",
    "by",
    "mw",
}


class Title(NamedTuple):
    """A cell above a table, or the name of its file or sheet."""

    row: int | None
    text: str


def without_names(text: str, names: Iterable[str]) -> str:
    """Takes names out of a text, since a company may be called Harbour Reserve."""
    spellings = [r"[\W_]*".join(words_of(name)) for name in sorted(names, key=len, reverse=True)]
    a_name = rf"(?<![a-z])(?:{'|'.join(filter(None, spellings))})(?![a-z])"
    return re.sub(a_name, "", text, flags=re.IGNORECASE)


def may_narrow(text: str) -> bool:
    """Whether a line among the rows may say that those below it are for another product or time."""
    return bool(_NARROWS.search(text.replace("_", " ")))


def adds_nothing(title: str, known: Iterable[str]) -> bool:
    """Whether a later table's title only repeats what is `known` already."""
    words = set(words_of(_PAGE.sub("", title.lower()))) - _NEUTRAL
    return not words or words <= {word for text in known for word in words_of(text)}


def other_product(text: str, table: str) -> str | None:
    """The product that a heading names: "" if it is the table's own, and None if it names none."""
    words = words_of(text)
    is_a_reserve_class = _RESERVE_CLASS.fullmatch(" ".join(words))
    found = _HEADING.search("reserve" if is_a_reserve_class else " ".join(words))
    if found is None or not table.endswith(("_offers", "_bids")):
        return None
    named = next(filter(None, found.groups()))
    product = "regulation" if named == "reg" else named
    own = table.partition("_")[0]
    is_own = product == own or (own == "storage" and product == "energy")
    return "" if is_own or own in words else product


def refuse_other_product(headings: Sequence[Title], table: str) -> None:
    """Refuses a table if the nearest heading that names a product names another."""
    for row, text in reversed(headings):
        product = other_product(text, table)
        if product:
            message = (
                f"{text[:80]!r} says that the header below it is for {product}, but this is {table}. "
                "Give each product its own sheet, named after its table"
            )
            raise FileFaultError("wrong_product", message, row=row)
        if product is not None:
            return


def _with_following(titles: Sequence[Title]) -> Iterable[tuple[Title, str]]:
    """Pairs each title with the text of the next, which may be its value."""
    following = [title.text for title in titles[1:]]
    return zip(titles, [*following, ""], strict=False)


def refuse_other_day(titles: Sequence[Title], day: date) -> None:
    """Refuses a title such as `Trading date: 6 Jan 2026`, in one cell or in two."""
    for (row, text), following in _with_following(titles):
        if found := _FOR_A_DAY.search(text):
            written = found[1].strip() or following
            readings = {when.date() for when in (parse_time(written), month_first(written)) if when}
            if readings and day not in readings:
                message = f"The title says that it is for {written}, but the trading day is {day}"
                raise FileFaultError("wrong_date", message, row=row)


def refuse_later_day(names: Sequence[Title], titles: Sequence[Title], day: date) -> None:
    """Refuses `P1_2026-01-06.csv` or `Date: 6 Jan 2026`. An earlier date may be when the file was written."""
    labelled = [
        Title(row, text if _A_DATE.search(text) else f"{text} {following}")
        for (row, text), following in _with_following(titles)
        if _DATE_LABEL.match(text)
    ]
    if any(day in _dates_in(text) for _, text in (*names, *titles)):
        return
    for row, text in (*names, *labelled):
        if min(_dates_in(text), default=day) > day:
            message = (
                f"{text[:80]!r} names a later day, but the trading day is {day}. Move it, or mend the date"
            )
            raise FileFaultError("wrong_date", message, row=row)


def _dates_in(text: str) -> set[date]:
    written = _A_DATE.findall(text.replace("_", "-"))
    return {when.date() for each in written for when in (parse_time(each), month_first(each)) if when}
