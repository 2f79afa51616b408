"""Days of the week, as text names them."""

import re

from mce_pipeline.market.calendar import WEEKDAYS

_A_DAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?"
_DAYS = re.compile(rf"\b(?:({_A_DAY})(?: ?(?:[-\u2013]|to) ?({_A_DAY}))?|(week ?(?:day|end))s?)\b")
_BETWEEN = re.compile(r"(?:\W|\b(?:and|only|ph|public|holidays?)\b)*")
_NUMBERS = {name.lower(): number for number, name in enumerate(WEEKDAYS)}


def weekdays_named(text: str) -> set[int]:
    """The days that a text such as `Mon-Fri` names, with Monday as 0. Empty if it says anything else."""
    lowered = text.lower()
    if not _BETWEEN.fullmatch(_DAYS.sub(" ", lowered)):
        return set()
    named: set[int] = set()
    for first, last, kind in _DAYS.findall(lowered):
        if kind:
            named.update(range(5) if kind.endswith("day") else (5, 6))
            continue
        start = _NUMBERS[first[:3]]
        length = (_NUMBERS[(last or first)[:3]] - start) % len(WEEKDAYS) + 1
        named.update((start + offset) % len(WEEKDAYS) for offset in range(length))
    return named
