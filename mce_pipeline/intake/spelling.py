"""Names as people spell them, and what a misspelt one was meant to be."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def squash(name: str) -> str:
    """Only the letters and digits, in lower case: `Energy Offers` and `energy_offers` are one name."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).lower()))


def words_of(text: str) -> list[str]:
    """The words of a text in lower case, however they are joined: `StartDate` and `start_date` have two."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower())


def closest(name: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    by_squash = {squash(candidate): candidate for candidate in known}
    found = difflib.get_close_matches(squash(name[:200]), by_squash, n=1, cutoff=cutoff)
    return by_squash[found[0]] if found else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to add to a message, or nothing."""
    meant = closest(name, known, cutoff=0.6)
    return f". Was {meant!r} meant?" if meant else ""
