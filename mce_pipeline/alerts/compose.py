"""From result tables to the items of an alert, and from items to the alert."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime

import polars as pl

from mce_pipeline.alerts.alert import Alert, Group, Item, ItemKind, Kind
from mce_pipeline.market.calendar import PERIODS_PER_DAY, SINGAPORE
from mce_pipeline.market.findings import Finding, findings_in, format_periods
from mce_pipeline.market.wording import counted, money

_HEADLINES = {
    "published": "published",
    "recovered": "recovered, and is now published",
    "blocked": "is blocked, and nothing new was published",
    "failed": "had a run that failed",
    "test": "test alert",
    "arrival": "has faults in the files that have arrived",
    "mended": "has had faults in its files mended",
    "receipt": "receipt for your files",
    "ready": "is ready",
    "undelivered": "is published, but could not be delivered",
    "addresses": "has faults in the participants table",
    "held": "has new results that are held, and nothing new was published",
}
_NAMED = {"shortfall": "energy shortfall", "price_cap": "price cap started"}
_COUNTED = {
    "error": "error",
    "rejected": "rejection",
    "halted": "loss correction halt",
    "violation": "constraint violation",
    "repriced": "re-priced day",
    "mended": "mended fault",
}


def finding_items(findings: pl.DataFrame) -> Iterator[Item]:
    faults = findings.filter(pl.col("severity") != "warning")
    return map(finding_item, findings_in(faults))


def finding_item(finding: Finding) -> Item:
    kind: ItemKind = "error" if finding.severity == "error" else "rejected"
    who = f"{finding.facility}: " if finding.facility else ""
    return Item(
        kind=kind,
        participant=finding.participant,
        text=f"{kind.capitalize()}: {who}{finding}",
        details={k: v for k, v in finding.stored().items() if k not in ("severity", "participant")},
    )


def halt_items(periods: pl.DataFrame) -> Iterator[Item]:
    halted = sorted(periods.filter(status="loss_correction_halted")["period"])
    if halted:
        text = f"Loss correction halted in {format_periods(halted)}: those prices are provisional."
        yield Item(kind="halted", text=text, details={"periods": halted})


def shortfall_items(periods: pl.DataFrame) -> Iterator[Item]:
    short = periods.filter(pl.col("energy_deficit_mw") > 0).sort("period")
    if short.height:
        when = short["period"].to_list()
        largest_mw = max(short["energy_deficit_mw"])
        text = f"Energy shortfall of up to {largest_mw:,.3f} MW, in {format_periods(when)}."
        yield Item(kind="shortfall", text=text, details={"periods": when, "largest_mw": largest_mw})


def price_cap_items(periods: pl.DataFrame, day_before: pl.DataFrame | None) -> Iterator[Item]:
    """Yields an item for each start of the price cap.

    A cap that runs on from the day before has not started. A period that was not cleared ends none.
    """
    capped_at_midnight = False
    if day_before is not None:
        capped_at_midnight = any(day_before.filter(period=PERIODS_PER_DAY)["price_cap_active"])
    spells = (
        periods.sort("period")
        .group_by(pl.col("price_cap_active").rle_id().alias("spell"), maintain_order=True)
        .agg(pl.first("price_cap_active"), "period")
    )
    for spell, capped, when in spells.iter_rows():
        runs_on = spell == 0 and capped_at_midnight
        if capped and not runs_on:
            text = (
                f"The temporary price cap applies from period {when[0]}: {format_periods(when)} of this day."
            )
            yield Item(kind="price_cap", text=text, details={"first_period": when[0]})


def violation_items(violations: pl.DataFrame, participants: Mapping[str, str]) -> Iterator[Item]:
    grouped = violations.group_by("kind", "element").agg(
        pl.col("period").sort(), pl.col("violation_mw").max()
    )
    for kind, element, periods, largest_mw in grouped.sort("kind", "element").iter_rows():
        what = f"{kind} {element}" if element else kind
        yield Item(
            kind="violation",
            participant=participants.get(element) if kind == "facility" else None,
            text=f"Violation: {what}, by up to {largest_mw:.3f} MW, in {format_periods(periods)}.",
            details={"kind": kind, "element": element, "periods": periods, "largest_mw": largest_mw},
        )


def by_fingerprint(
    items: list[Item], changeable: Collection[str] = ("row", "used_instead")
) -> dict[str, Item]:
    """Keys each item by a hash of what it says, apart from its `changeable` details.

    So a finding is the same finding after a row has been inserted above it.
    """
    seen: Counter[str] = Counter()
    fingerprints = {}
    for item in items:
        lasting = {name: value for name, value in item.details.items() if name not in changeable}
        essence = json.dumps([item.kind, lasting or item.text], sort_keys=True)
        seen[essence] += 1
        fingerprints[digest(f"{essence}{seen[essence]}")] = item
    return fingerprints


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def compose(
    name: str, kind: Kind, day: date, revision: int | str | None, items: list[Item], reported_before: int = 0
) -> Alert:
    """Makes an alert of items, grouped by participant. `name` becomes its id."""
    by_participant = defaultdict(list)
    for item in items:
        by_participant[item.participant].append(item)
    participants = sorted(by_participant, key=lambda who: who or "")
    return Alert(
        id=name,
        raised_at=datetime.now(SINGAPORE).isoformat(timespec="seconds"),
        kind=kind,
        trading_date=day.isoformat(),
        revision=revision,
        title=_title(kind, day, revision, items),
        reported_before=reported_before,
        groups=[Group(participant=who, items=by_participant[who]) for who in participants],
    )


def _title(kind: Kind, day: date, revision: int | str | None, items: list[Item]) -> str:
    headline = f"mce: {day} {_HEADLINES[kind]}"
    if revision is not None:
        headline += f" as revision {revision}"
    counts: Counter[str] = Counter(item.kind for item in items)
    verb = "would move" if kind == "held" else "moves"
    facts = [f"replaces revision {item.details['replaces']}" for item in items if item.kind == "revised"]
    facts += [f"{verb} {money(item.details['total'])}" for item in items if item.kind == "money"]
    facts += [counted(counts[item_kind], noun) for item_kind, noun in _COUNTED.items() if item_kind in counts]
    facts += [words for item_kind, words in _NAMED.items() if item_kind in counts]
    gates = [item.details["gate_closes_at"] for item in items if item.details.get("gate_closes_at")]
    if gates:
        facts.append(f"gate closes at {datetime.fromisoformat(min(gates)):%H:%M on %Y-%m-%d}")
    return f"{headline}: {', '.join(facts)}" if facts else headline
