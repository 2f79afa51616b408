"""What comes before and after the runs of several days: their order, and how each stands at the end."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from mce_pipeline.day.inputs.chain import was_chained
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.recording import record_crash
from mce_pipeline.day.running.workers import Died
from mce_pipeline.day.settings import Settings, require_trading_days
from mce_pipeline.errors import RunStatus
from mce_pipeline.store.catalog import Store


@dataclass(frozen=True)
class Plan:
    days: Sequence[date]  # in the order in which they start
    processes: int


def plan_days(settings: Settings, days: Sequence[date], jobs: int | None) -> Plan:
    """Makes the store, and plans the days. Chained days go one at a time, earliest first."""
    require_trading_days(days)
    store = Store.create(settings.folders.store)
    method = settings.method
    stays_chained = method.stays_chained and any(was_chained(store, day, method.series) for day in days)
    if method.options.chain or stays_chained:
        return Plan(sorted(days), processes=1)
    return Plan(days, processes=min(jobs or _cores(), len(days)))


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def final_outcomes(settings: Settings, ended: Sequence[Outcome | Died]) -> list[Outcome]:
    """Returns how each day stands now that all have run, and records those whose process died."""
    store = Store.open(settings.folders.store)
    outcomes = [_record_death(settings, store, end) if isinstance(end, Died) else end for end in ended]
    return [_with_current_revision(store, outcome) for outcome in outcomes]


def _record_death(settings: Settings, store: Store, died: Died) -> Outcome:
    message = f"Its process died with status {died.exit_status}. Run the day again."
    with suppress(OSError):  # the caller is told in any case
        record_crash(settings, store, died.day, message)
    return Outcome(died.day, settings.method.series, RunStatus.FAILED, message)


def _with_current_revision(store: Store, outcome: Outcome) -> Outcome:
    """Brings an outcome up to date, since a day may have been re-priced after its own run ended."""
    if not outcome.ok or outcome.revision is None:
        return outcome
    current = store.current(outcome.trading_date, outcome.label)
    if current is None or current.number == outcome.revision:
        return outcome
    return replace(outcome, revision=current.number, status=RunStatus.PUBLISHED)
