"""An alert: what happened to one trading day, grouped by participant."""

import unicodedata
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import BaseModel, Field

Kind = Literal[
    "published", "recovered", "blocked", "failed", "held", "arrival", "mended", "ready", "undelivered",
    "addresses", "test"
]  # fmt: skip
ItemKind = Literal[
    "error", "rejected", "halted", "violation", "shortfall", "price_cap", "revised", "repriced", "held",
    "money", "mended", "ready", "failure", "test"
]  # fmt: skip
NO_PARTICIPANT = "No participant"


class Item(BaseModel):
    kind: ItemKind
    participant: str | None = None
    text: str
    details: dict[str, Any] = {}


class Group(BaseModel):
    participant: str | None
    items: list[Item]


class Alert(BaseModel):
    """Its JSON is the plain webhook's body, and what the store keeps."""

    format_version: int = 1
    id: str  # the same on every attempt, so that a receiver can drop a repeat
    raised_at: str
    kind: Kind
    trading_date: str
    revision: int | str | None
    title: str  # made of our own words only, so it is safe in a header
    reported_before: int  # items that still stand, and were in an earlier alert
    groups: list[Group]
    to: list[str] | None = Field(default=None, exclude=True)  # a mail's recipients, if not the usual ones

    def sections(self, most_items: int, longest: int) -> Iterator[tuple[str, list[str]]]:
        """Headings and lines for people, cut to what a channel takes. Each group gets its share."""
        shown = self.groups[:most_items]
        # The largest share that fits, so that short groups leave their room to long ones.
        share = max(
            n for n in range(most_items + 1) if sum(min(len(g.items), n) for g in shown) <= most_items
        )
        for group in shown:
            yield (
                one_line(group.participant or NO_PARTICIPANT, 100),
                [one_line(item.text, longest) for item in group.items[:share]],
            )
        left_out = sum(len(g.items[share:]) for g in shown) + sum(
            len(g.items) for g in self.groups[most_items:]
        )
        notes = [f"{left_out} more are in the store's alerts/alerts.jsonl."] if left_out else []
        notes += (
            [f"{self.reported_before} that were reported before still stand."] if self.reported_before else []
        )
        if notes:
            yield "Also", notes

    def as_text(self, most_items: int = 500) -> str:
        sections = (
            "\n".join([heading, *(f"- {line}" for line in lines)])
            for heading, lines in self.sections(most_items, 2000)
        )
        return "\n\n".join([self.title, *sections]) + "\n"


def one_line(text: str, longest: int) -> str:
    """So that a name from a submission cannot pose as a line of ours, or steer a terminal."""
    plain = "".join(
        " " if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c for c in text[: longest + 1]
    )
    return plain if len(plain) <= longest else plain[: longest - 3] + "..."
