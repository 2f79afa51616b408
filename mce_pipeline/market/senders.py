"""Whose file it is. What one participant sent is never shown to another."""

import re
import unicodedata
from collections.abc import Iterable

_WORD = re.compile(r"[^\W_]+")
# What may stand before a participant's name in a file's.
_PREAMBLE = re.compile(
    r"\d+|energy|reserve|regulation|storage|offers?|bids?|copy|of|from|old|new|revised|final"
)


def senders(file: str | None, participants: Iterable[str]) -> list[str]:
    """Those that a file is named after. A folder or zip that holds it comes before its own name."""
    known = {"".join(_words(name)): name for name in participants}
    parts = (file or "").split("/")
    names = [re.sub(r"\.\w{2,7}$", "", part) for part in (parts[2:] if len(parts) > 2 else parts)]
    return next(filter(None, (_named(_words(name), known) for name in names)), [])


def sent_by_another(file: str | None, participant: str, participants: Iterable[str]) -> bool:
    """Whether the file is named after someone else, as when a rival's offer names the wrong facility."""
    named = senders(file, participants)
    return bool(named) and _words(participant) not in map(_words, named)


def _named(words: list[str], known: dict[str, str]) -> list[str]:
    """`P1`, `P1 - Copy`, `offers_P1_20260105` and `P1 and P2`, but not `all but P1`."""
    if whole := known.get("".join(words)):
        return [whole]
    found, at = list[str](), 0
    while at < len(words):
        runs = ("".join(words[at:end]) for end in range(len(words), at, -1))
        name = next((run for run in runs if run in known and not _PREAMBLE.fullmatch(run)), None)
        if name is None and not found and not _PREAMBLE.fullmatch(words[at]):
            break
        found += [known[name]] if name else []
        at = next(
            end for end in range(at + 1, len(words) + 1) if len("".join(words[at:end])) >= len(name or "")
        )
    return found


def _words(name: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", name).lower())
