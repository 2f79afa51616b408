"""Whether a text says that a row is not in force, or that an outage is only partial."""

import re

from mce_pipeline.intake.reading.margins.rows import Doubt, RowsRead
from mce_pipeline.intake.spelling import words_of

_VOID = r"cancel(?:l?ed|lation)?|withdraw(?:n|al)?|superseded|deleted?|rejected|draft|void|inactive|expired"
_PUT_OFF = (
    r"postponed|deferred|rescheduled|called off|on hold|not (?:yet )?(?:approved|confirmed|going ahead)"
)
_IS_VOID = re.compile(rf"\W*(?:{_VOID}|{_PUT_OFF}|.*\bdo not use|example only)\W*", re.IGNORECASE)
# "Deferred maintenance" and "postponed from 2 Jan" are outages that go ahead.
_CALLS_OFF = re.compile(
    r"\b(?:cancell?ed|postponed|called off)\b(?! from)|\bmoved to\b|^tbc$"
    rf"|\b(?:withdrawn|superseded|{_PUT_OFF}|tentative|proposed)\b"
    r"(?= ?(?:$|[-\u2013,.;:()!]"
    r"|(?:to|until|till|by|due|on|as|for|pending|indefinitely|outages?)\b))",
    re.IGNORECASE,
)
_PARTIAL = re.compile(
    r"^half$|\b(?:partial(?:ly)?(?! discharge)|partly|de-?rat\w+"
    r"|(?:reduced|limited|restricted|capped) (?:to|at|by)"
    r"|(?:reduced|limited|restricted|half|part)[- ](?:output|capacity|load|rating|power|availability))\b",
    re.IGNORECASE,
)
_LISTS_THE_OTHERS = re.compile(
    r"^\W*(?:(?:units?|plants?|facilities|generators?|lines?) (?:that are |still )?)?"
    r"(?:available|in service|online|running|on standby)"
    r"(?: (?:units?|plants?|facilities|generators?|lines?))?"
    r"(?:\W*$| (?:today|on|for)\b|\W+\d)",
    re.IGNORECASE,
)
_LABELS_A_STATUS = re.compile(
    r"(?:(?:offer|bid|outage|approval|request|submission|current) )?(?:status|state)"
)
# The first word of a status under which a row counts. Any other is refused, whatever it may mean.
_IN_FORCE = {
    *("ok", "yes", "y", "true", "active", "live", "current", "valid", "firm", "final", "new", "open"),
    *("approved", "accepted", "confirmed", "agreed", "submitted", "sent", "revised", "amended", "updated"),
}
_OUT = {
    *("out", "off", "offline", "outage", "unavailable", "tripped", "oos", "full", "maintenance", "granted"),
    *("planned", "unplanned", "scheduled", "forced", "emergency", "ongoing", "started", "extended"),
    *("completed", "closed", "issued", "fully"),
    *("in progress", "not available", "under maintenance", "on outage"),
}
_ON_OFFER = {
    *("on", "online", "offline", "off", "available", "running", "standby", "hot", "warm", "cold", "normal"),
    *("ready", "offered", "checked", "unchanged", "in service", "synchronised", "synchronized"),
    *("self", "committed", "must"),
}
_OF_POWER = re.compile(
    r"\b(?:mw|mva|capacity|output|\w*availab\w+|de ?rat\w+|reduction|loss|lost|percent|pct|limit)\b|%|^max $"
)
_OF_WHAT_IS_LEFT = re.compile(
    r"\b(?:avail\w*|remain\w*|left|residual|output|limit|(?:derated|reduced) to)\b|^max "
)
_OF_ITS_SIZE = re.compile(r"\b(?:installed|rated|rating|nameplate|registered|size)\b")
_AN_AMOUNT = re.compile(r"(?<![\w.])(\d[\d,]*(?:\.\d+)?) ?(mw\b|%)?", re.IGNORECASE)
_AFTER_AN_AMOUNT = re.compile(
    r"(?! ?[a-z])| ?(?:\w*avail|left|remain|only|out|los[st]|load|capacity|reduc|max|of|for|until|during)",
    re.IGNORECASE,
)


def is_void(text: str) -> bool:
    """Whether a text is nothing but a word such as `cancelled`."""
    return bool(_IS_VOID.fullmatch(text))


def labels_a_status(label: str) -> bool:
    return bool(_LABELS_A_STATUS.fullmatch(" ".join(words_of(label))))


def doubt_of_status(label: str, value: str, rows: RowsRead) -> Doubt | None:
    """Judges the value under a label such as `Status`. It must be known to leave a row in force."""
    if not labels_a_status(label) or not (rows.are_offers or rows.are_outages):
        return None
    words = words_of(value)
    known = _IN_FORCE | (_OUT if rows.are_outages else _ON_OFFER)
    if words in ([], ["singapore"]) or words[0] in known or " ".join(words[:2]) in known:
        return None
    return Doubt(
        "wrong_product", f"It gives the status {value.lower()!r}. Leave only the rows that are in force"
    )


def doubt_of_outage(text: str) -> Doubt | None:
    """Finds words that call an outage off, or make it partial."""
    if found := _CALLS_OFF.search(text):
        return Doubt("wrong_product", f"It says {found[0].lower()!r}. Leave only the outages that go ahead")
    if found := _PARTIAL.search(text):
        return _partial(found[0].lower())
    return None


def doubt_of_heading(text: str) -> Doubt | None:
    """Finds a heading such as `Units available`, under which the names are not those that are out."""
    if _LISTS_THE_OTHERS.search(text):
        return Doubt("wrong_product", f"It says {text[:80]!r}, but outages list what is out of service")
    return None


def doubt_of_amount(label: str, value: str, most_mw: float | None) -> Doubt | None:
    """Judges an amount of power beside an outage. It must take all of the element's, or leave it none."""
    label = f"{' '.join(words_of(label))} {'%' if '%' in label else ''}"
    if _OF_ITS_SIZE.search(label):
        return None
    alone = _AN_AMOUNT.fullmatch(value) if _OF_POWER.search(label) else None
    amounts = [alone] if alone else [found for found in _AN_AMOUNT.finditer(value) if _is_the_outages(found)]
    for found in amounts:
        amount = float(found[1].replace(",", ""))
        is_a_share = found[2] == "%" or (not found[2] and re.search(r"%|percent|pct", label))
        if _OF_WHAT_IS_LEFT.search(f"{label} {value.lower()}"):
            is_whole = amount == 0
        else:
            whole = 100 if is_a_share else most_mw
            is_whole = whole is not None and amount >= whole
        if not is_whole:
            return _partial(found[0].strip())
    return None


def _is_the_outages(amount: re.Match[str]) -> bool:
    """Whether an amount within a remark is the outage's, unlike a `2 MW pump` or `tripped from 80 MW`."""
    before = amount.string[: amount.start()].lower()
    after = amount.string[amount.end() :]
    return bool(amount[2]) and not before.endswith("from ") and bool(_AFTER_AN_AMOUNT.match(after))


def _partial(cause: str) -> Doubt:
    message = f"It says {cause!r}, so the outage may be partial, but an outage takes all of an element out"
    return Doubt("wrong_product", f"{message}. For less, lower its offer or its line rating")
