"""What a name, a title or a form's field says in plain words: the one facility, or the one class."""

import re
from collections.abc import Collection, Iterable

from mce_pipeline.intake.reading.evident.headings import ELEMENTS
from mce_pipeline.intake.reading.layout.titles import without_names
from mce_pipeline.intake.reading.values.times import without_dates
from mce_pipeline.intake.spelling import words_of

RESERVE_CLASSES = ("primary", "secondary", "contingency")
# Beside these, a name stands for itself. Beside a word such as `except`, it may not.
_PLAIN = {
    *ELEMENTS,
    *RESERVE_CLASSES,
    *(
        "energy",
        "reserve",
        "regulation",
        "offer",
        "bid",
        "outage",
        "maintenance",
        "notice",
        "plan",
        "planned",
    ),
    *("submission", "form", "sheet", "daily", "standing", "price", "class", "name", "id", "generating"),
    *("for", "of", "on", "the", "our", "and", "trading", "date", "day", "week", "final", "rev", "v"),
    *("notification", "schedule", "report", "forced", "unplanned", "ahead", "da", "market", "table", "file"),
    *("pte", "ltd", "zip"),
}


def is_plain(text: str, names: Iterable[str]) -> bool:
    """Whether a text has nothing but the names, dates, numbers and ordinary words for what is sent."""
    rest = without_dates(without_names(text, names).replace("_", " "))
    words = (word.rstrip("0123456789") for word in words_of(rest))
    return all(not word or word in _PLAIN or word.removesuffix("s") in _PLAIN for word in words)


def named_in(texts: Iterable[str], names: Collection[str]) -> dict[str, str]:
    """Finds the names, which are in lower case, in the texts. Returns each as it is first written."""
    text = "\n".join(texts)
    lowered = text.lower()
    found = {}
    for name in (name for name in names if name in lowered and not name.isdigit()):
        if written := re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", text, re.IGNORECASE):
            found[name] = written[0]
    return found


def the_one_named(
    headings: Collection[str], others: Iterable[str], names: Collection[str], senders: Iterable[str]
) -> str | None:
    """Returns the name that a heading plainly gives, if no heading or other text has a second."""
    found = named_in([*headings, *others], names)
    if len(found) != 1:
        return None
    naming = [text for text in headings if named_in([text], found)]
    is_given = any(is_plain(text, [*found, *senders]) for text in naming)
    return next(iter(found.values())) if is_given else None
