"""What a revision changes in the one that it replaces, or what a held candidate would."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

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
    released: str | None = None  # why the day was held, if this ends a hold

    def files(self) -> dict[str, list[str]]:
        """Returns the names of the files that were changed, added and removed."""
        before = self.files_before
        after = self.files_after
        return {
            "changed": sorted(name for name in before if name in after and after[name] != before[name]),
            "added": sorted(set(after) - set(before)),
            "removed": sorted(set(before) - set(after)),
        }


def revised_items(change: Change) -> list[Item]:
    who = f" by {change.by}" if change.by else ""
    why = f" Reason given{who}: {change.reason.rstrip('.')}." if change.reason else ""
    released = f" It releases a hold: {change.released}." if change.released else ""
    text = f"Replaces revision {change.replaces}.{why}{released} {_describe_files(change)}"
    details = {"replaces": change.replaces, "reason": change.reason, "by": change.by, **change.files()}
    details["released"] = change.released
    return [Item(kind="revised", text=text, details=details), _money_item(change, "moved")]


def repriced_item(change: Change) -> Item:
    moved = _money_item(change, "moved")
    text = f"{change.day} was re-priced, as revision {change.revision}. {moved.text}"
    details = {"trading_date": str(change.day), "revision": change.revision, "replaces": change.replaces}
    return Item(kind="repriced", text=text, details=details | moved.details)


def held_items(change: Change, why: str) -> list[Item]:
    text = f"{why.rstrip('.')}. Revision {change.replaces} stands. {_describe_files(change)}"
    details = {"replaces": change.replaces, "reason": why, **change.files()}
    return [Item(kind="held", text=text, details=details), _money_item(change, "would move")]


def _describe_files(change: Change) -> str:
    parts = [f"{how.capitalize()}: {listed(names)}." for how, names in change.files().items() if names]
    return " ".join(parts) or "No file changed."


def _money_item(change: Change, verb: str) -> Item:
    parties = change.money.parties.to_dicts()
    if parties:
        shares = listed(map(_describe_share, parties), _PARTIES_NAMED)
        text = f"{money(change.money.total)} {verb} (+ is better off): {shares}."
    else:
        text = f"No money {verb}."
    return Item(kind="money", text=text, details={"total": change.money.total, "parties": parties})


def _describe_share(row: Mapping[str, Any]) -> str:
    sign = "+" if row["change"] > 0 else ""
    return f"{party_name(row['party'], row['participant'])} {sign}{money(row['change'])}"
