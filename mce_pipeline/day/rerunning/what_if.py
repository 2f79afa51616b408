"""A what-if: the scenario's run, and a base for it, both kept apart from settlement."""

import re
import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path

from mce_pipeline.day.inputs.cap_window import cap_window
from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.publishing.pending_repricing import begin_repricing, finish_repricing
from mce_pipeline.day.settings import Settings
from mce_pipeline.day.versions import running_versions
from mce_pipeline.errors import MceError
from mce_pipeline.intake.scenario.file import read_scenario, require_within
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import Attempt, attempted_days, last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import BASE_FOR_WHAT_IF, SETTLEMENT, WHAT_IF
from mce_pipeline.store.revision import Revision

Run = Callable[[Settings, Sequence[date]], list[Attempt]]


def what_if(
    settings: Settings, scenario: Path, days: Sequence[date], run: Run
) -> list[tuple[Revision, Revision]]:
    """The base and the what-if of each day that both could clear. The scenario goes first, to fail early."""
    require_within(read_scenario(scenario), days)
    store = Store.create(settings.store)
    name = re.sub(r"[^a-z0-9-]+", "_", scenario.stem.lower()).strip("_")[:36] or "scenario"
    label = _series_from(store, WHAT_IF + name, days)
    news = _cleared(store, run(replace(settings, label=label, scenario=scenario), days))
    bases = _bases(store, settings, sorted(news), run)
    return [(bases[day], new) for day, new in news.items() if day in bases]


def _bases(store: Store, settings: Settings, days: list[date], run: Run) -> dict[date, Revision]:
    """Settlement's own revisions as long as they are up to date. From there on, a series for the purpose."""
    bases = _up_to_date(store, settings, days, SETTLEMENT)
    if rest := days[len(bases) :]:
        label = _series_from(store, BASE_FOR_WHAT_IF, rest)
        bases |= _up_to_date(store, settings, rest, label)
        if rest := days[len(bases) :]:
            bases |= _cleared(store, run(replace(settings, label=label), rest))
    return bases


def _series_from(store: Store, label: str, days: Sequence[date]) -> str:
    """The cap and the chain read a series' earlier days, so they must find none that an older study left."""
    name, others = label, (f"{label}_from_{days[0]}" + (f"_{n}" if n > 1 else "") for n in count(1))
    while any(d < days[-1] and d not in days for d in (*store.days(name), *attempted_days(store, name))):
        name = next(others)
    return name


def _cleared(store: Store, attempts: list[Attempt]) -> dict[date, Revision]:
    """Days run side by side, so one may have been priced before an earlier one was known to have failed."""
    for failed in (a for a in attempts if not a.ok and store.current(a.trading_date, a.label)):
        pending = begin_repricing(store, failed.trading_date + ONE_DAY, failed.label, str(uuid.uuid4()))
        if faults := finish_repricing(store, pending, alerting=False).faults:
            raise MceError(" ".join(faults))
    return {a.trading_date: store.find(a.trading_date, a.label) for a in attempts if a.ok}


def _up_to_date(store: Store, settings: Settings, days: list[date], label: str) -> dict[date, Revision]:
    """The first days, up to one whose revision is not what a run would give now."""
    found = {}
    for day in days:
        revision = store.current(day, label)
        attempt = last_attempt(store, day, label)
        if label != SETTLEMENT and attempt is not None and not attempt.ok:
            break  # the next day's cap would not read this one
        if revision is None or revision.damaged() or not _is_current(store, settings, revision):
            break
        found[day] = revision
    return found


def _is_current(store: Store, settings: Settings, revision: Revision) -> bool:
    manifest = revision.manifest
    if (
        manifest.raw_files != market_hashes(settings.market, revision.day)
        or manifest.versions.get("code") != running_versions()["code"]
        or replace(manifest.options, time_limit_s=settings.options.time_limit_s) != settings.options
        or start_has_moved(store, revision)
    ):
        return False
    if revision.label == SETTLEMENT and not revision.is_final:
        return True  # it is re-priced whenever an earlier day changes
    window_periods = manifest.parameters["price_cap"]["window_periods"]
    earlier = cap_window(store, revision.day, revision.label, window_periods).records
    return revision.table("cap", "earlier").equals(earlier)
