"""The three forms of `mce status`: a listing, what a person should do, and JSON."""

import json
from typing import Any

from mce_pipeline.day.watching.overview import Overview
from mce_pipeline.market.wording import listed
from mce_pipeline.store.state import DayState, hold_remedy

_FORMAT_VERSION = 1  # of the JSON


def listing(whole: Overview) -> list[str]:
    lines = [_line(state, "; ".join(_notes(state))) for state in whole.days]
    for first, last in whole.gaps:
        span = f" for {(last - first).days + 1} days, to {last}" if last > first else ""
        lines.append(f"{first}  {'gap':<11}  no folder and no revision{span}")
    return [*sorted(lines), *whole.actions]


def actions(whole: Overview) -> list[str]:
    lines = [_line(state, action) for state in whole.days if (action := state.action)]
    return [*lines, *whole.actions] or ["Nobody is needed."]


def as_json(whole: Overview) -> str:
    content = {
        "format_version": _FORMAT_VERSION,
        "store": str(whole.store.root),
        "market": str(whole.market) if whole.market else None,
        "files_seen": whole.unseen is None,
        "needs_person": whole.needs_person,
        "actions": whole.actions,
        "days": [_day_as_json(state) for state in whole.days],
        "gaps": [{"first": str(first), "last": str(last)} for first, last in whole.gaps],
    }
    return json.dumps(content, indent=1)


def _line(state: DayState, text: str) -> str:
    return f"{state.day}  {state.headline:<11}  {text}".rstrip()


def _notes(state: DayState) -> list[str]:
    notes = []
    if state.revision:
        final = ", final" if state.final else ""
        notes.append(f"revision {state.revision}{final}")
    if state.accepted:
        notes.append("accepted as it stands")
    if state.chained:
        notes.append("chained")
    if state.unfinished:
        notes.append("cleared before it ended")
    if state.out_of_date:
        notes.append(f"changed since: {state.changes}")
    if state.overdue:
        notes.append("the schedule should have run it")
    if state.awaits_repricing:
        notes.append("waiting to be re-priced")
    if state.owed_deliveries:
        notes.append(f"owed the delivery of revision {listed(map(str, state.owed_deliveries))}")
    notes += [f"owed an alert by {channel} ({why})" for channel, why in state.owed_alerts.items()]
    if state.fault is not None:
        notes.append(" ".join(line.strip() for line in state.message.splitlines()[:2]))
        if state.hold is not None:
            notes.append(f"an earlier run is still held: {state.hold.reason}")
    elif state.hold is not None:
        notes.append(f"{state.hold.reason}. Revision {state.revision} stands. {hold_remedy(state.day)}.")
    return notes


def _day_as_json(state: DayState) -> dict[str, Any]:
    return {
        "trading_date": str(state.day),
        "state": state.headline,
        "conditions": state.conditions,
        "revision": state.revision,
        "final": state.final,
        "chained": state.chained,
        "unfinished": state.unfinished,
        "out_of_date": bool(state.out_of_date),
        "changed": state.out_of_date,
        "held": state.hold is not None,
        "hold": state.hold.model_dump() if state.hold else None,
        "failed": state.fault is not None,
        "fault": {"status": state.fault, "message": state.message} if state.fault else None,
        "accepted": state.accepted,
        "overdue": state.overdue,
        "awaits_repricing": state.awaits_repricing,
        "owed_deliveries": state.owed_deliveries,
        "owed_alerts": [{"channel": name, "reason": why} for name, why in state.owed_alerts.items()],
        "needs_person": state.needs_person,
        "action": state.action,
    }
