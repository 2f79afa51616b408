"""What a revision changes in the one that it replaces, or what a held candidate would."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from mce_pipeline.alerts.alert import Item
from mce_pipeline.market.totals import MoneyMoved, party_name
from mce_pipeline.market.wording import listed, money

_PARTIES_NAMED = 8


@dataclass(frozen=True, kw_only=True)
class Change:
    day: date
    replaces: int
    revision: int | None  # None: a candidate
    files_before: Mapping[str, str]  # SHA-256 by name
    files_after: Mapping[str, str]
    money: MoneyMoved
    reason: str | None = None  # as a person stated it
    by: str | None = None

    def files(self) -> dict[str, list[str]]:
        before, after = self.files_before, self.files_after
        return {
            "changed": sorted(name for name in before if after.get(name, before[name]) != before[name]),
            "added": sorted(set(after) - set(before)),
            "removed": sorted(set(before) - set(after)),
        }


def revised_items(change: Change) -> list[Item]:
    who = f" by {change.by}" if change.by else ""
    why = f" Reason given{who}: {change.reason.rstrip('.')}." if change.reason else ""
    text = f"Replaces revision {change.replaces}.{why} {_files_in_words(change)}"
    details = {"replaces": change.replaces, "reason": change.reason, "by": change.by, **change.files()}
    return [Item(kind="revised", text=text, details=details), _money_item(change, "moved")]


def repriced_item(change: Change) -> Item:
    moved = _money_item(change, "moved")
    return Item(
        kind="repriced",
        text=f"{change.day} was re-priced, as revision {change.revision}. {moved.text}",
        details={"trading_date": str(change.day), "revision": change.revision, "replaces": change.replaces}
        | moved.details,
    )


def held_items(change: Change, why: str) -> list[Item]:
    text = f"{why.rstrip('.')}. Revision {change.replaces} stands. {_files_in_words(change)}"
    details = {"replaces": change.replaces, "reason": why, **change.files()}
    return [Item(kind="held", text=text, details=details), _money_item(change, "would move")]


def _files_in_words(change: Change) -> str:
    parts = [f"{how.capitalize()}: {listed(names)}." for how, names in change.files().items() if names]
    return " ".join(parts) or "No file changed."


def _money_item(change: Change, verb: str) -> Item:
    parties = change.money.parties.to_dicts()
    shares = (
        f"{party_name(row['party'], row['participant'])} {'+' * (row['change'] > 0)}{money(row['change'])}"
        for row in parties
    )
    text = f"{money(change.money.total)} {verb} (+ is better off): {listed(shares, _PARTIES_NAMED)}."
    return Item(
        kind="money",
        text=text if parties else f"No money {verb}.",
        details={"total": change.money.total, "parties": parties},
    )
