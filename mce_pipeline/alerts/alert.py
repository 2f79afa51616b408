"""An alert: what happened to one trading day, grouped by participant."""

import unicodedata
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

Kind = Literal[
    "published", "recovered", "blocked", "failed", "held", "arrival", "mended", "ready", "undelivered",
    "addresses", "receipt", "test"
]  # fmt: skip
ItemKind = Literal[
    "error", "rejected", "halted", "violation", "shortfall", "price_cap", "revised", "repriced", "held",
    "money", "mended", "ready", "failure", "receipt", "test"
]  # fmt: skip
NO_PARTICIPANT = "No participant"
_UNPRINTABLE = ("Cc", "Cf", "Cs", "Zl", "Zp")  # Unicode's controls, formats, surrogates and line breaks


class Item(BaseModel):
    kind: ItemKind
    participant: str | None = None
    text: str
    details: dict[str, Any] = {}


class Group(BaseModel):
    participant: str | None
    items: list[Item]


class Section(NamedTuple):
    heading: str
    lines: list[str]


class Alert(BaseModel):
    """One message. Its JSON is the plain webhook's body, and what the store keeps."""

    format_version: int = 1
    id: str  # the same on every attempt, so that a receiver can drop a repeat
    raised_at: str
    kind: Kind
    trading_date: str
    revision: int | str | None
    title: str  # made of our own words only, so it is safe in a header
    reported_before: int  # items that still stand, and were in an earlier alert
    groups: list[Group]
    # Only the outbox keeps these.
    to: list[str] | None = Field(default=None, exclude=True)  # a mail's recipients, if not the usual ones
    copy_for: str | None = Field(default=None, exclude=True)  # the participant whose own copy it is
    taken_for: list[str] = Field(default=[], exclude=True)  # the recipients who have had it
    fault: str = Field(default="", exclude=True)  # why its last try failed

    def sections(self, most_items: int, longest: int) -> Iterator[Section]:
        """Yields headings and lines for people, cut to what a channel takes. Each group gets its share."""
        groups = self.groups[:most_items]
        share = _largest_share(groups, most_items)
        left_out = sum(len(group.items) for group in self.groups)
        for group in groups:
            heading = one_line(group.participant or NO_PARTICIPANT, 100)
            lines = [one_line(item.text, longest) for item in group.items[:share]]
            left_out -= len(lines)
            yield Section(heading, lines)
        notes = []
        if left_out:
            notes.append(f"{left_out} more are in the store's alerts/alerts.jsonl.")
        if self.reported_before:
            notes.append(f"{self.reported_before} that were reported before still stand.")
        if notes:
            yield Section("Also", notes)

    def as_text(self, most_items: int = 500) -> str:
        if self.kind == "receipt":  # it is laid out already, and must not be cut
            return self.groups[0].items[0].text
        paragraphs = [self.title]
        for section in self.sections(most_items, 2000):
            bullets = [f"- {line}" for line in section.lines]
            paragraphs.append("\n".join([section.heading, *bullets]))
        return "\n\n".join(paragraphs) + "\n"


def _largest_share(groups: list[Group], most_items: int) -> int:
    """Returns how many items each group may show. Short groups leave their room to long ones."""
    for share in range(most_items, 0, -1):
        shown = sum(min(len(group.items), share) for group in groups)
        if shown <= most_items:
            return share
    return 0


def one_line(text: str, longest: int) -> str:
    """Cuts text to one short line, so that a name cannot pose as a line of ours or steer a terminal."""
    start = text[: longest + 1]
    plain = "".join(" " if unicodedata.category(c) in _UNPRINTABLE else c for c in start)
    if len(plain) <= longest:
        return plain
    return plain[: longest - 3] + "..."
