"""Figures as text, and sums that still add up once they are rounded."""

import re
import textwrap
from collections.abc import Sequence
from typing import SupportsFloat

from mce_pipeline.market.wording import money, whole_cents

HALF_A_CENT = 0.005
SMALL_MW = 5e-4  # rounds to nothing when published

Lines = list[str]
Part = tuple[float, str]


def number(value: SupportsFloat, decimals: int = 3) -> str:
    text = f"{round(float(value), decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".")


def mw(quantity: SupportsFloat) -> str:
    return f"{number(quantity)} MW"


def percent(share: SupportsFloat) -> str:
    return f"{number(100 * float(share), 2)}%"


def differ(one: SupportsFloat, other: SupportsFloat) -> bool:
    return whole_cents(one) != whole_cents(other)


def itemised(heading: str, total: float, parts: Sequence[Part]) -> Lines:
    """`heading`, the total, and the parts in a column. Those that rounding moved most take the odd cents."""
    whole = [whole_cents(amount) for amount, _ in parts]
    odd = whole_cents(total) - sum(whole)
    way = 1 if odd > 0 else -1
    for n in sorted(range(len(parts)), key=lambda n: way * (whole[n] - 100 * parts[n][0]))[: abs(odd)]:
        whole[n] += way
    figures = [f"{each / 100:,.2f}" for each in whole]
    width = max(map(len, figures), default=0)
    rows = [f"  {figure:>{width}}  {what}" for figure, (_, what) in zip(figures, parts, strict=True)]
    return [f"{heading} {money(total)}{':' if rows else '.'}", *rows]


def largest(parts: Sequence[Part], most: int, others: str) -> list[Part]:
    """The parts, in the order given, with the smallest gathered into one."""
    if len(parts) <= most + 1:
        return list(parts)
    kept = sorted(sorted(range(len(parts)), key=lambda n: -abs(parts[n][0]))[:most])
    rest = sum(amount for n, (amount, _) in enumerate(parts) if n not in kept)
    return [*(parts[n] for n in kept), (rest, f"{len(parts) - most} {others}")]


def wrapped(text: str, width: int) -> str:
    """A long line goes on under its own words, clear of any figure that begins it."""
    lines = []
    for line in text.splitlines():
        lead = re.match(r" *(-?[\d,]+\.\d\d  )?", line)
        indent = " " * (lead.end() + (0 if lead[1] else 2)) if lead else ""
        lines.append(
            textwrap.fill(
                line, width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
            )
        )
    return "\n".join(lines)
