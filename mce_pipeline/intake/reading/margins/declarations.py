"""Sentences whose subject is a column that was read, such as `Prices are in ...`.

Such a sentence is there to say what the column means, so it is refused unless it is understood.
"""

import re

from mce_pipeline.intake.reading.margins.rows import Doubt, RowsRead
from mce_pipeline.intake.reading.values.times import without_dates
from mce_pipeline.intake.reading.values.zones import without_our_zone
from mce_pipeline.intake.spelling import words_of

_DECLARES = re.compile(
    r"\b(?P<subject>prices|quantities|volumes|(?<!\d )(?<!in )mw|figures|values|readings|times|timestamps)"
    r"(?: are| is)?(?: below| shown| quoted| given| stated| expressed)?"
    r" (?P<link>in|per|are|is) (?P<said>[^.,;:()]*)",
    re.IGNORECASE,
)
_OF_OTHER_THINGS = re.compile(
    r"\b(?:fuel|gas|lng|oil|carbon|spot|past|lead|up|down|run|start)\W*$", re.IGNORECASE
)
# Figures that "are" something are still the figures, unless they are set against something else.
_RELATES = re.compile(
    r"\b(?:totals?|sums?|adders?|offsets?|increments?|changes?|premiums?|relative|plus|minus|up to|to the)\b",
    re.IGNORECASE,
)
# What follows one of these is how the figures look, or how firm they are.
_A_REMARK = {
    *("not", "non", "excl", "excluding", "before", "converted", "rounded", "provisional", "approximate"),
    *("estimated", "indicative", "subject", "bold", "italics", "brackets", "red", "blue", "green", "yellow"),
    *("grey", "this", "column", "line", "force", "pu"),
}
# These only join the words that matter, or say what is assumed anyway.
_AS_ASSUMED = {
    *(
        "all",
        "and",
        "are",
        "as",
        "at",
        "by",
        "each",
        "for",
        "in",
        "is",
        "its",
        "of",
        "on",
        "per",
        "the",
        "with",
    ),
    *("below", "expressed", "given", "quoted", "shown", "stated", "prices", "quantities", "times", "table"),
    *(
        "s",
        "sgd",
        "dollars",
        "mwh",
        "mw",
        "megawatt",
        "megawatts",
        "hour",
        "min",
        "minute",
        "net",
        "sent",
        "out",
    ),
    *(
        "block",
        "blocks",
        "band",
        "incremental",
        "own",
        "size",
        "average",
        "averages",
        "over",
        "half",
        "hourly",
    ),
    *("time", "standard", "24", "24h", "hr", "hh", "mm", "clock", "format", "start", "starting", "beginning"),
    *("period", "periods", "interval", "trading", "ascending", "rising", "order", "unit", "node", "gst"),
    *("end", "ending"),  # which are judged with the column's header
}


def doubt_of_declaration(text: str, rows: RowsRead) -> Doubt | None:
    for found in _DECLARES.finditer(text):
        subject = found["subject"].lower()
        is_of_times = subject.startswith("time")
        if not _is_read(subject, rows) or _OF_OTHER_THINGS.search(text[: found.start()]):
            continue
        if found["link"].lower() in ("are", "is") and not is_of_times and not _RELATES.search(found["said"]):
            continue
        strange = _first_strange_word(found["said"])
        is_by_the_period = subject == "prices" and re.search(
            r"\b(?:per|a) (?:half|period)", found[0], re.IGNORECASE
        )
        if strange or is_by_the_period:
            message = f"It says what the {found['subject']} are, and that is not understood"
            return Doubt("unclear_time" if is_of_times else "wrong_unit", message)
    return None


def _is_read(subject: str, rows: RowsRead) -> bool:
    if subject.startswith("time"):
        return rows.have_plain_times
    return not rows.are_outages and ("$/MWh" if subject == "prices" else "MW") in rows.units


def _first_strange_word(said: str) -> str | None:
    for word in words_of(without_our_zone(without_dates(said))):
        if word in _A_REMARK:
            return None
        if word not in _AS_ASSUMED:
            return word
    return None
