"""The steps of a what-if: the scenario's run, and a base for it, both kept apart from settlement."""

import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, count
from pathlib import Path

from mce_pipeline.day.inputs.cap_window import cap_window
from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.publishing.pending_repricing import begin_repricing, finish_repricing
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.settings import Settings
from mce_pipeline.day.versions import running_versions
from mce_pipeline.errors import MceError
from mce_pipeline.intake.scenario.file import read_scenario, require_within
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import attempted_days, last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import BASE_FOR_WHAT_IF, SETTLEMENT, WHAT_IF
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class Bases:
    """What a what-if is compared with."""

    up_to_date: dict[date, Revision]
    to_clear: list[date]  # the days after those
    settings: Settings  # to clear them with


def scenario_settings(settings: Settings, scenario: Path, days: Sequence[date]) -> Settings:
    """Checks a scenario, and returns the settings that clear it into a series of its own."""
    require_within(read_scenario(scenario), days)
    store = Store.create(settings.folders.store)
    name = re.sub(r"[^a-z0-9-]+", "_", scenario.stem.lower()).strip("_")[:36] or "scenario"
    label = _series_from(store, WHAT_IF + name, days)
    return replace(settings, method=replace(settings.method, label=label, scenario=scenario))


def find_bases(settings: Settings, days: list[date]) -> Bases:
    """Takes settlement's revisions as long as they are up to date, and from there on a series of its own."""
    store = Store.open(settings.folders.store)
    found = _up_to_date(store, settings, days, SETTLEMENT)
    rest = days[len(found) :]
    if not rest:
        return Bases(found, [], settings)
    label = _series_from(store, BASE_FOR_WHAT_IF, rest)
    found |= _up_to_date(store, settings, rest, label)
    in_its_series = replace(settings, method=replace(settings.method, label=label))
    return Bases(found, days[len(found) :], in_its_series)


def cleared_revisions(settings: Settings, outcomes: list[Outcome]) -> dict[date, Revision]:
    """Returns the revision of each day that cleared, re-priced for any earlier day that did not.

    Days run side by side, so one may have been priced before an earlier one was known to have failed.
    """
    store = Store.open(settings.folders.store)
    label = settings.method.series
    for outcome in outcomes:
        if not outcome.ok and store.current(outcome.trading_date, label):
            pending = begin_repricing(store, outcome.trading_date + ONE_DAY, label, str(uuid.uuid4()))
            if faults := finish_repricing(store, pending, alerting=False).faults:
                raise MceError(" ".join(faults))
    cleared = [outcome.trading_date for outcome in outcomes if outcome.ok]
    return {day: store.find(day, label) for day in cleared}


def _series_from(store: Store, label: str, days: Sequence[date]) -> str:
    """Returns a label under which no older study has left a day, since the cap and chain would read it."""
    numbered = (f"{label}_from_{days[0]}_{number}" for number in count(2))
    names = chain([label, f"{label}_from_{days[0]}"], numbered)
    return next(name for name in names if not _holds_other_days(store, name, days))


def _holds_other_days(store: Store, label: str, days: Sequence[date]) -> bool:
    held = {*store.days(label), *attempted_days(store, label)}
    return any(day < days[-1] for day in held - set(days))


def _up_to_date(store: Store, settings: Settings, days: list[date], label: str) -> dict[date, Revision]:
    """Returns the first days, up to one whose revision is not what a run would give now."""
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
    options = settings.method.options
    if manifest.raw_files != market_hashes(settings.folders.market, revision.day):
        return False
    if manifest.versions.get("code") != running_versions()["code"]:
        return False
    if replace(manifest.options, time_limit_s=options.time_limit_s) != options:
        return False
    if start_has_moved(store, revision):
        return False
    if revision.label == SETTLEMENT and not revision.is_final:
        return True  # it is re-priced whenever an earlier day changes
    window_periods = manifest.parameters["price_cap"]["window_periods"]
    earlier = cap_window(store, revision.day, revision.label, window_periods).records
    return revision.table("cap", "earlier").equals(earlier)
