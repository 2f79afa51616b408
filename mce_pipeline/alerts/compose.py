"""From result tables to the items of an alert, and from items to the alert."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime

import polars as pl

from mce_pipeline.alerts.alert import Alert, Group, Item, Kind
from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.market.findings import findings_in, in_words
from mce_pipeline.market.wording import counted, money

_HEADLINES = {
    "published": "published",
    "recovered": "recovered, and is now published",
    "blocked": "is blocked, and nothing new was published",
    "failed": "had a run that failed",
    "test": "test alert",
    "held": "has new results that are held, and nothing new was published",
}
_COUNTED = {
    "error": "error",
    "rejected": "rejection",
    "halted": "loss correction halt",
    "violation": "constraint violation",
    "repriced": "re-priced day",
}


def finding_items(findings: pl.DataFrame) -> Iterator[Item]:
    for finding in findings_in(findings.filter(pl.col("severity") != "warning")):
        who = f"{finding.facility}: " if finding.facility else ""
        yield Item(
            kind="error" if finding.severity == "error" else "rejected",
            participant=finding.participant,
            text=f"{'Error' if finding.severity == 'error' else 'Rejected'}: {who}{finding}",
            details={k: v for k, v in vars(finding).items() if k not in ("severity", "participant")},
        )


def halt_items(periods: pl.DataFrame) -> Iterator[Item]:
    if halted := sorted(periods.filter(status="loss_correction_halted")["period"]):
        text = f"Loss correction halted in {in_words(halted)}: those prices are provisional."
        yield Item(kind="halted", text=text, details={"periods": halted})


def violation_items(violations: pl.DataFrame, participants: Mapping[str, str]) -> Iterator[Item]:
    grouped = violations.group_by("kind", "element").agg(
        pl.col("period").sort(), pl.col("violation_mw").max()
    )
    for kind, element, periods, largest_mw in grouped.sort("kind", "element").iter_rows():
        what = f"{kind} {element}" if element else kind
        yield Item(
            kind="violation",
            participant=participants.get(element) if kind == "facility" else None,
            text=f"Violation: {what}, by up to {largest_mw:.3f} MW, in {in_words(periods)}.",
            details={"kind": kind, "element": element, "periods": periods, "largest_mw": largest_mw},
        )


def by_fingerprint(items: list[Item]) -> dict[str, Item]:
    """A finding is the same finding after a row has been inserted above it."""
    seen: Counter[str] = Counter()
    fingerprints = {}
    for item in items:
        lasting = {k: v for k, v in item.details.items() if k not in ("row", "used_instead")} or item.text
        essence = json.dumps([item.kind, lasting], sort_keys=True)
        seen[essence] += 1
        fingerprints[digest(f"{essence}{seen[essence]}")] = item
    return fingerprints


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def compose(
    name: str, kind: Kind, day: date, revision: int | str | None, items: list[Item], reported_before: int = 0
) -> Alert:
    groups = defaultdict(list)
    for item in items:
        groups[item.participant].append(item)
    counts: Counter[str] = Counter(item.kind for item in items)
    facts = [f"replaces revision {item.details['replaces']}" for item in items if item.kind == "revised"]
    verb = "would move" if kind == "held" else "moves"
    facts += [f"{verb} {money(item.details['total'])}" for item in items if item.kind == "money"]
    facts += [counted(counts[k], noun) for k, noun in _COUNTED.items() if k in counts]
    title = f"mce: {day} {_HEADLINES[kind]}" + (f" as revision {revision}" if revision is not None else "")
    return Alert(
        id=name,
        raised_at=datetime.now(SINGAPORE).isoformat(timespec="seconds"),
        kind=kind,
        trading_date=day.isoformat(),
        revision=revision,
        title=f"{title}: {', '.join(facts)}" if facts else title,
        reported_before=reported_before,
        groups=[
            Group(participant=who, items=groups[who]) for who in sorted(groups, key=lambda who: who or "")
        ],
    )
