"""What a name says of a file's age: whether it is a copy, a later version or an old one."""

import re
from enum import IntEnum

A_COPY = re.compile(r"\(\d+\)|(?<![a-z])(?:copy|backup|bak|old|orig|draft|archive)(?![a-z])", re.IGNORECASE)
_OLD = re.compile(r"(?<![a-z])(?:backup|bak|old|orig|original|draft|archive|superseded|previous)(?![a-z])")
_LATER = re.compile(
    r"(?<![a-z])(?:(?:v|ver|version|rev)[ _.]?\d+|rev|revised|revision|final|new|latest|updated?"
    r"|amended|corrected|resent)(?![a-z])|[ _-]\d\.\w+$"
)
_DATE_OR_NUMBER = re.compile(r"\d[\d\W_]*")


class Naming(IntEnum):
    """Of files that say the same, the one with the lowest is kept."""

    PLAIN = 0
    VERSION = 1  # `(2)`, `Copy`, `v2` or `final`: it may be the later
    OLD = 2


def naming_of(name: str) -> Naming:
    """Reads a name from which the sender's own has been taken."""
    lower = name.lower()
    if _OLD.search(lower):
        return Naming.OLD
    return Naming.VERSION if A_COPY.search(lower) or _LATER.search(lower) else Naming.PLAIN


def without_version(stem: str) -> str:
    """Returns `energy offers` for `energy offers 2026-01-05 v2`. A word such as `old` stays."""
    lower = stem.lower()
    if naming_of(lower) is Naming.OLD:
        return lower
    return _DATE_OR_NUMBER.sub("", A_COPY.sub("", _LATER.sub("", lower)))
