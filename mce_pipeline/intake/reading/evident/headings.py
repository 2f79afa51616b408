"""What a header means if every word of it is understood, and its cells bear that out."""

import re
from collections.abc import Sequence

from mce_pipeline.intake.reading.layout.vocabulary import BRACKETS
from mce_pipeline.intake.reading.values.clocks import WHOLE_DAY, clock_minutes, ends_of_range, period_span
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.spelling import words_of

ELEMENTS = {"facility", "unit", "generator", "genset", "gen", "plant", "asset", "equipment", "resource"}
BLOCKS = {"block", "blk", "band", "tranche", "step", "segment", "seg", "tier", "pair"}
_NUMBERING = {"no", "nr", "num", "number", "id", "code", "name"}
_OFFERED = {"offer", "offered", "bid"}
_PRICES = {"price", "prices", "px"}
_QUANTITIES = {"quantity", "quantities", "qty", "volume", "vol", "mw"}
_LETTERS = {"p": "price", "q": "quantity"}
_MONEY = re.compile(r"(?:s?\$|(?<![a-z])sgd)(?:[ _]?(?:/|per)?[ _]?mwh)?|(?:/|per)[ _]?mwh", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)(?![a-z])", re.IGNORECASE)
_STARTS = {"start", "starts", "starting", "from", "begin", "begins", "beginning", "commence", "commencement"}
_ENDS = {"end", "ends", "ending", "to", "until", "till", "finish", "completion"}
_GOES_OUT = {"out", "off", "offline", "shutdown", "unavailable"}
_COMES_BACK = {"back", "return", "returns", "rts", "restored", "restoration", "available", "online"}
_OF_AN_OUTAGE = {"outage", "maintenance", "planned", "scheduled", "expected", "estimated", "est", "service"}
_OF_A_MOMENT = {"date", "time", "datetime", "of", "on", "at", "in", "and", "sgt"}
_OF_A_COUNT = {"of", "periods", "intervals", "hours"}
_HALF_HOURS = {"period", "periods", "tp", "half"}
_SPANS = {*_HALF_HOURS, "hh", "interval", "intervals", "slot", "hour", "hours", "time", "window"}
_OF_A_SPAN = {
    "trading",
    "dispatch",
    "settlement",
    "delivery",
    "outage",
    "range",
    "band",
    "block",
    "of",
    "day",
}


def _words(header: str) -> list[str]:
    """Splits a header, but for its brackets, into words and numbers."""
    return [part for word in words_of(BRACKETS.sub(" ", header)) for part in re.findall(r"\d+|\D+", word)]


def _is_only(header: str, needed: set[str], allowed: set[str]) -> bool:
    """Whether a header has one of the needed words, and no word but those and the allowed."""
    words = set(_words(header))
    return bool(words & needed) and words <= needed | allowed


def heads_elements(header: str) -> bool:
    return _is_only(header, ELEMENTS, {*_NUMBERING, "generating", "generation", "registered", "affected"})


def heads_blocks(header: str) -> bool:
    return _is_only(header, BLOCKS, {*_NUMBERING, *_OFFERED, "price"}) and _words(header)[-1] != "price"


def heads_classes(header: str) -> bool:
    return _is_only(header, {"class", "type", "product", "service", "category"}, {"reserve", "of"})


def figure_headed(header: str, product: str) -> str | None:
    """Reads `Offer volume`, `Band 2 $/MWh` or `Q1` as one of our headers, such as quantity_1."""
    words = _words(_MONEY.sub(" price ", _ORDINAL.sub(" ", header)))
    numbers = [word for word in words if word.isdecimal()]
    said = set(words).difference(numbers)
    if len(numbers) > 1 or "%" in header:
        return None
    if numbers:
        said = {_LETTERS.get(word, word) for word in said} - {"b"}
    if said & {*_OFFERED, *BLOCKS}:  # alone, these may be the plant's
        said = {"quantity" if word in ("capacity", "size") else word for word in said}
    said -= {*_OFFERED, *BLOCKS, product, "in"}
    if not said:  # the unit is all that tells them apart
        said = {word for note in BRACKETS.findall(header) for word in _words(_MONEY.sub(" price ", note))}
    for name, known in (("price", _PRICES), ("quantity", _QUANTITIES)):
        if said and said <= known:
            return "_".join((name, *numbers))
    return None


def comes_back(header: str) -> bool:
    """Whether a header says when an element is in service again, which is after its outage."""
    words = set(_words(header))
    return bool(words & _COMES_BACK) or (words & {"in", "out", *_STARTS, *_ENDS}) == {"in"}


def bound_headed(header: str, cells: Sequence[str], *, of_outages: bool) -> str | None:
    """Reads `Planned start`, `Back on` or `From TP` as one of our headers for a start or an end."""
    words = set(_words(header))
    allowed = {*_STARTS, *_ENDS, *_OF_A_MOMENT, *_SPANS, "trading", "offer"}
    if of_outages:
        allowed |= {*_GOES_OUT, *_COMES_BACK, *_OF_AN_OUTAGE}
    if not cells or not words <= allowed:
        return None
    is_a_return = of_outages and comes_back(header)
    if "service" in words and not is_a_return and "out" not in words:
        return None  # it may be when the element runs
    if is_a_return:
        bound = None if words & {*_GOES_OUT, "until", "till"} or words >= {"available", "to"} else "end"
    elif words & _ENDS:
        bound = None if words & _STARTS else "end"
    else:
        bound = "start" if words & {*_STARTS, *_GOES_OUT} else None
    if bound is None:
        return None
    if all(clock_minutes(cell) is not None for cell in cells):
        return None if "hour" in words and "half" not in words else f"{bound} time"
    if all(map(parse_time, cells)):
        return f"{bound} date" if "date" in words and "time" not in words else bound
    is_numbered = bool(words & _HALF_HOURS) and all(map(period_span, cells))
    return f"{bound} period" if is_numbered and not is_a_return else None


def span_headed(header: str, cells: Sequence[str]) -> str | None:
    """Reads `Hours` over ranges of times as `time`, and `Interval` over 1 to 48 as `period`."""
    words = set(_words(header))
    if words & _STARTS and words & {*_HALF_HOURS, "interval"} and words <= _STARTS | _SPANS | _OF_A_SPAN:
        return "time" if all(clock_minutes(cell) is not None for cell in cells) else None
    if not cells or not _is_only(header, _SPANS, {*_OF_A_SPAN, *_NUMBERING}):
        return None
    if all(map(ends_of_range, cells)):
        return "time"
    spans = [span for cell in cells if (span := period_span(cell))]
    if len(spans) < len(cells):
        return None
    if words & _OF_A_COUNT and all(first == last for first, last in spans):
        return None
    are_half_hours = words & _HALF_HOURS or (min(map(min, spans)), max(map(max, spans))) == WHOLE_DAY
    return "period" if are_half_hours else None
