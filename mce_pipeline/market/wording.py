"""Phrases that messages and pages share."""

from collections.abc import Iterable
from typing import SupportsFloat


def counted(count: int, noun: str) -> str:
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def listed(items: Iterable[str], most: int = 4) -> str:
    named = list(items)
    if len(named) > most + 1:
        named[most:] = [f"{len(named) - most} more"]
    all_but_last = ", ".join(named[:-1])
    parts = [all_but_last, *named[-1:]]
    return " and ".join(part for part in parts if part)


def single_line(text: str) -> str:
    """Blanks line breaks and control codes, so that a name cannot pose as our line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def money(amount: SupportsFloat) -> str:
    whole = whole_cents(amount)
    sign = "-" if whole < 0 else ""
    return f"{sign}${abs(whole) / 100:,.2f}"


def signed_mw(change_mw: float) -> str:
    sign = "+" if change_mw > 0 else ""
    return f"{sign}{change_mw:,.10g} MW"


def whole_cents(amount: SupportsFloat) -> int:
    """Rounds dollars to cents. A half goes away from zero, as in a published price."""
    whole = int((abs(float(amount)) + 1e-8) * 100 + 0.5)
    return -whole if float(amount) < 0 else whole
