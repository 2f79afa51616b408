"""Figures as text, and sums that still add up once they are rounded."""

import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple, SupportsFloat

from mce_pipeline.market.wording import money, whole_cents

HALF_A_CENT = 0.005
SMALL_MW = 5e-4  # rounds to nothing when published

Lines = list[str]

# The indent of a line, and the figure that may begin it.
_LEAD = re.compile(r" *(?P<figure>-?[\d,]+\.\d\d  )?")


class Part(NamedTuple):
    """One term of a price."""

    amount: float  # $/MWh
    words: str


def capitalised(text: str) -> str:
    """Raises the first letter. Unlike `str.capitalize`, it leaves the others as they are."""
    return text[0].upper() + text[1:]


def number(value: SupportsFloat, decimals: int = 3) -> str:
    """Writes a number with no trailing zeros, and never as -0."""
    text = f"{round(float(value), decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".")


def mw(quantity: SupportsFloat) -> str:
    return f"{number(quantity)} MW"


def percent(share: SupportsFloat) -> str:
    return f"{number(100 * float(share), 2)}%"


def differ(one: SupportsFloat, other: SupportsFloat) -> bool:
    """Whether two prices differ once they are rounded to the cent."""
    return whole_cents(one) != whole_cents(other)


def itemised(heading: str, total: float, parts: Sequence[Part]) -> Lines:
    """Writes the heading and the total, and under them the parts in a column."""
    if not parts:
        return [f"{heading} {money(total)}."]
    figures = [f"{cents / 100:,.2f}" for cents in _cents_adding_up_to(total, parts)]
    width = max(map(len, figures))
    rows = [f"  {figure:>{width}}  {part.words}" for figure, part in zip(figures, parts, strict=True)]
    return [f"{heading} {money(total)}:", *rows]


def _cents_adding_up_to(total: float, parts: Sequence[Part]) -> list[int]:
    """Rounds the parts to whole cents. Those that rounding moved most take the odd cents."""
    cents = [whole_cents(part.amount) for part in parts]
    odd_cents = whole_cents(total) - sum(cents)
    step = 1 if odd_cents > 0 else -1
    most_moved_first = sorted(range(len(parts)), key=lambda n: step * (cents[n] - 100 * parts[n].amount))
    for n in most_moved_first[: abs(odd_cents)]:
        cents[n] += step
    return cents


def largest(parts: Sequence[Part], most: int, others: str) -> list[Part]:
    """Keeps the `most` largest parts, in the order given, and gathers the rest into one."""
    if len(parts) <= most + 1:
        return list(parts)
    largest_first = sorted(range(len(parts)), key=lambda n: -abs(parts[n].amount))
    kept = sorted(largest_first[:most])
    rest = sum(part.amount for n, part in enumerate(parts) if n not in kept)
    return [*(parts[n] for n in kept), Part(rest, f"{len(parts) - most} {others}")]


def wrapped(text: str, width: int) -> str:
    """Wraps long lines. Each goes on under its own words, clear of any figure that begins it."""
    lines = [
        textwrap.fill(
            line, width, subsequent_indent=_indent_of(line), break_on_hyphens=False, break_long_words=False
        )
        for line in text.splitlines()
    ]
    return "\n".join(lines)


def _indent_of(line: str) -> str:
    lead = _LEAD.match(line)
    if lead is None:
        return ""
    columns = lead.end() if lead["figure"] else lead.end() + 2
    return " " * columns
