"""Whose file it is. What one participant sent is never shown to another."""

import unicodedata
from collections.abc import Iterable
from pathlib import PurePosixPath


def sent_by_another(file: str | None, participant: str, participants: Iterable[str]) -> bool:
    """Whether the file is named after someone else, as when a rival's offer names the wrong facility."""
    stem = _letters(PurePosixPath(file or "").stem)
    return bool(stem) and stem != _letters(participant) and stem in map(_letters, participants)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).lower()))
