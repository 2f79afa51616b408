"""Phrases that messages and pages share."""

from collections.abc import Iterable
from typing import SupportsFloat


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], most: int = 4) -> str:
    named = list(items)
    if len(named) > most + 1:
        named[most:] = [f"{len(named) - most} more"]
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def money(amount: SupportsFloat) -> str:
    whole = whole_cents(amount)
    return f"{'-' if whole < 0 else ''}${abs(whole) / 100:,.2f}"


def whole_cents(amount: SupportsFloat) -> int:
    """A half goes away from zero, as in a published price."""
    whole = int((abs(float(amount)) + 1e-8) * 100 + 0.5)
    return -whole if float(amount) < 0 else whole
