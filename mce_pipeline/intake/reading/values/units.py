"""Units, as headers and cells write them. We never convert: another unit is a fault."""

import re
from collections.abc import Collection, Iterator

from mce_pipeline.market.columns import Column

_SPELLINGS = {
    "$/MWh": {"$/mwh", "s$/mwh", "sgd/mwh", "$", "s$", "sgd"},
    "MW": {"mw", "megawatts"},
    "MW/min": {"mw/min", "mw/minute"},
    "deg": {"deg", "degrees", "°"},
    "s": {"s", "sec", "secs", "seconds"},
}
_UNIT = re.compile(
    r"[kmg]?(?:wh?|va)(?:/(?:s|sec|min|minute|h|hr|hour))?|(?:[a-z]{0,2}[$€£¢]|c|cents?|sgd|usd|eur|myr)(?:/[kmg]?wh?)?"
    r"|%|pct|percent|pu|ohms?|deg|degrees|rad|radians|s|ms|sec|secs|seconds|min|mins|minutes|utc|gmt|sgt"
)
_POWER = r"[kmg]w|(?:kilo|mega|giga)[- ]?watts?"
_ENERGY = r"[kmg]w[-. ]?h(?:rs?)?|(?:kilo|mega|giga)[- ]?watt[- ]?hours?"
_PER = r" ?(?:/|per |a |an )"
_OTHER_MONEY = (
    r"usd|eur|gbp|myr|aud|jpy|cny|rmb|hkd|idr|thb|inr|nzd|chf|krw|vnd|(?-i:RM|CAD|PHP)"
    r"|[€£¥¢₹฿₩]|euros?|ringgit|rupiah|baht|yen|yuan|pounds|(?<!per )cents?"
    r"|(?:u\.?s\.?|united states|american|australian|canadian|hong kong|hk|nz)[- ]?(?:dollars?|\$)"
    r"|(?!sgd?\$|s\$|in\$|per\$)[a-z]{1,3}\$|\$ ?(?:us|au|hk|nz|k)"
)
# What money may be the price of, or be changed for, without being a price of ours.
_OTHER_GOODS = r"mm ?btu|[mg]j|bbl|barrel|t|mt|tonne|ton|kg|litre|m3|therm|start|sgd|s\$"
# A unit, by the unit of ours that it could be taken for.
_IN_PLACE_OF = {
    "$/MWh": (
        rf"(?<!from )(?<!sgd/)(?<!sgd per )(?:{_OTHER_MONEY})(?!{_PER}(?:{_OTHER_GOODS})(?![a-z]))"
        rf"|(?:s?\$|sgd|dollars?|c|ct|prices?(?: are)?){_PER}(?=[kg]|ki|gi)(?:{_ENERGY}|{_POWER})"
        r"|(?-i:(?!SGD)[A-Z]{3})/mwh"
    ),
    "MW": rf"(?<!/)(?<!/ )(?<!per )(?<!\ba )(?:{_ENERGY}|(?=[kg])(?:{_POWER}))",
    "MWh": rf"(?<!/)(?<!per )(?=[kg])(?:{_ENERGY})",
    "MW/min": rf"(?:{_POWER}){_PER}(?:h|hr|hour|s|sec|second|period|half[- ]hour)",
    "pu": r"ohms?",
    "deg": r"radians",
}
_OTHER_UNITS = {
    ours: re.compile(rf"(?<![a-z])(?:{others})(?![a-z])", re.IGNORECASE)
    for ours, others in _IN_PLACE_OF.items()
}
_OUR_MONEY = re.compile(r"sgd|sg? ?\$|\$|sing|dollars?|local", re.IGNORECASE)
_CUMULATIVE = re.compile(
    r"(?<!non-)(?<!non )(?<!not )\b(?:cumulative(?:ly)?|cumul|cum|accumulated|running totals?"
    r"|break ?points?|includes? (?:the |all )?(?:earlier|previous|lower|preceding) (?:blocks?|bands?))\b",
    re.IGNORECASE,
)
_A_SCALE = re.compile(
    r"\bin (?:tens|hundreds|thousands|millions)\b|(?<!\d)['\u2019]000|\b000s\b"
    r"|(?<!\w)[x\u00d7] ?10+\b|\benergy per (?:half|period)"
    r"|\b(?:units|multiples|lots) of \d|(?:%|\bper ?cent(?:age)?s?|\bfractions?|\bshares?) of (?:\w+ )?"
    r"(?:capacity|max\w*|rating|peak)\b",
    re.IGNORECASE,
)


def _plain(unit: str) -> str:
    unspaced = re.sub(r"[\s_.]", "", unit.lower().removeprefix("in "))
    return unspaced.replace("per", "/").replace("/cent", "percent")


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(_plain(text)))


def is_own_unit(text: str, column: Column) -> bool:
    return column.unit is not None and _plain(text) in _SPELLINGS.get(column.unit, {_plain(column.unit)})


def is_our_money(text: str) -> bool:
    return bool(_OUR_MONEY.match(text)) and not any(other_units(text, {"$/MWh"}))


def other_units(text: str, ours: Collection[str | None]) -> Iterator[re.Match[str]]:
    """Finds each unit in a text that could be taken for one of `ours`. A heat rate's kJ/kWh could not."""
    for unit, others in _OTHER_UNITS.items():
        if unit in ours:
            found = others.finditer(text.replace("_", " "))
            yield from (each for each in found if not (_plain(each[0]) == "mwh" and "MWh" in ours))


def says_cumulative(text: str) -> re.Match[str] | None:
    return _CUMULATIVE.search(text.replace("_", " "))


def other_scale(text: str) -> re.Match[str] | None:
    """Finds words such as `in thousands` or `% of capacity`."""
    return _A_SCALE.search(text)
