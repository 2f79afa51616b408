"""The columns that may say when a row applies, beside `period`."""

import re

from mce_pipeline.intake.spelling import words_of
from mce_pipeline.market.columns import Column


def _days(*kinds: str) -> tuple[str, ...]:
    return tuple(f"{kind} {noun}" for kind in kinds for noun in ("date", "day"))


def _bound(*words: str) -> tuple[str, ...]:
    """The headers that words such as `start` or `until` may stand in."""
    forms = ["{}", "{} time", "time {}", "{} date", "date {}", "{} date time", "{}s", "{} at", "{}s at"]
    forms += ["valid {}", "effective {}", "outage {}", "out {}"]
    return tuple(form.format(word) for word in words for form in forms)


_INTERVALS = ("period", "interval", "half hour", "time", "hh", "trading period", "time period")

TRADING_DATE = Column(
    "trading_date",
    "date",
    aliases=("trading day",),
    fallbacks=(
        *_days("delivery", "dispatch", "market", "operating", "settlement", "flow", "business", "outage"),
        *("for date", "date", "trade date", "forecast date", "offer date", "bid date"),
    ),
)
# These are turned into periods as a file is read.
TIME_COLUMNS = (
    Column(
        "time",
        "time",
        fallbacks=(
            *("time", "times", "time of day", "date time", "delivery time"),
            *(f"{interval} ending" for interval in _INTERVALS),
        ),
    ),
    Column("from", "time", fallbacks=(*_bound("from", "start", "begin"), "period beginning")),
    Column("to", "time", fallbacks=_bound("to", "end", "until", "finish")),
    Column(
        "from_period", "integer", fallbacks=("from_period", "period from", "start period", "first period")
    ),
    Column("to_period", "integer", fallbacks=("to_period", "period to", "end period", "last period")),
)
# A table with none of these applies all day.
SAYS_WHEN = ("period", "time", "from", "from_period")
# Where the date of a start or an end has a column of its own.
DATE_OF = {"from": "from_date", "to": "to_date"}
# In an offer, a timestamp is more likely to say when it was sent.
TIMESTAMP = "timestamp"
# `From` and `To` may instead hold people, or the two ends of a line.
MAY_BE_A_TIME = re.compile(
    r"(?<![a-z\d])\d|^p\d|\b(?:[ap]m|now|mon|tue|wed|thu|fri|sat|sun|tb[acd]|start|end|lunch|dawn|dusk)\b"
    r"|noon|night|day|morning|evening|tomorrow|peak|notice",
    re.IGNORECASE,
)


def marks_ends(header: str) -> bool:
    """Whether the header of a `time` column says that each time is the end of its period."""
    return not {"end", "ends", "ending", "ended"}.isdisjoint(words_of(header))


def names_dates(header: str) -> bool:
    """Whether a header says that its column holds dates with no times."""
    words = set(words_of(header))
    return bool(words & {"date", "day"}) and words.isdisjoint({"time", "hh"})
