"""Units, as headers and cells write them. We never convert: another unit is a fault."""

import re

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
_OTHER_ZONE_OR_ORDER = re.compile(r"(?:utc|gmt)(?!\+0?8)|^mm?[/-]dd?")
# In a title such as "All quantities in kW".
OTHER_SCALE = re.compile(r"\b(?:kWh?|GWh?)\b", re.IGNORECASE)


def _plain(unit: str) -> str:
    unspaced = re.sub(r"[\s_.]", "", unit.lower().removeprefix("in "))
    return unspaced.replace("per", "/").replace("/cent", "percent")


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(_plain(text)))


def is_own_unit(text: str, column: Column) -> bool:
    return column.unit is not None and _plain(text) in _SPELLINGS.get(column.unit, {_plain(column.unit)})


def suits(note: str, column: Column) -> bool:
    """Whether what a header adds, in brackets or after the name, leaves the column's meaning alone."""
    plain = _plain(note)
    if plain in ("optional", "required"):
        return True
    if column.type in ("time", "date"):
        return not _OTHER_ZONE_OR_ORDER.search(plain)
    if column.unit:
        return is_own_unit(note, column)
    return column.type != "number" or plain not in ("%", "pct", "percent")
