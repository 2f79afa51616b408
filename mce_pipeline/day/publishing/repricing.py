"""Keeps every day's price cap true to the days before it, whatever order they were published in.

Each publisher checks its own day and the later ones after it has published. Of any two publishers the second
sees the first, so the store ends as a run in date order would leave it, and no lock spans two days.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.day.inputs.cap_window import cap_window
from mce_pipeline.day.publishing.actors import Actor
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.publishing.holds import FINAL_DAY, keep_candidate
from mce_pipeline.day.publishing.publication import Origin, publish
from mce_pipeline.day.stages import FROM_THE_CAP, require_passed
from mce_pipeline.errors import HeldError, MceError
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.pricing.cap import price_cap
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.revision import Revision


def days_resting_on(store: Store, day: date, label: str) -> Iterator[date]:
    """Yields the day itself, and each later one whose cap it can reach."""
    current = (store.current(each, label) for each in store.day_folders(label) if each >= day)
    later = [revision for revision in current if revision is not None]
    widest_days = math.ceil(max(map(_window_periods, later), default=0) / PERIODS_PER_DAY)
    for revision in later:
        beyond_any_window = (revision.day - day).days > widest_days
        with suppress(MceError):  # a damaged record is reported when the day is re-priced
            if beyond_any_window and day < cap_window(store, revision.day, label, 0).since:
                return
        yield revision.day


def reprice(store: Store, day: date, label: str, run_id: str, scratch: Path) -> Revision | None:
    """Publishes the day again from its stored solutions, if its cap is no longer what the store implies.

    For a final day, what is returned is the candidate that was held.
    """
    repriced = None
    origin = Origin(day, label, run_id, Actor.REPRICING, by="re-pricing")
    while revision := store.current(day, label):
        earlier = _earlier(store, revision)
        if _still_holds(revision, earlier):
            break
        draft = Draft(scratch, revision)
        draft.start_afresh()
        for stage in FROM_THE_CAP:
            draft.add(stage, earlier)
        require_passed(draft["audit"])
        try:
            repriced = publish(store, draft, origin, after=revision) or repriced
        except HeldError:
            why = f"{FINAL_DAY}, but an earlier day has changed its price cap"
            return keep_candidate(store, draft, origin, why)
    return repriced


def cap_is_current(store: Store, revision: Revision) -> bool:
    return _still_holds(revision, _earlier(store, revision))


def _earlier(store: Store, revision: Revision) -> pl.DataFrame:
    return cap_window(store, revision.day, revision.label, _window_periods(revision)).records


def _window_periods(revision: Revision) -> int:
    try:
        return int(revision.manifest.parameters["price_cap"]["window_periods"])
    except MceError:
        return PERIODS_PER_DAY  # a damaged day is reported when its own turn comes


def _still_holds(revision: Revision, earlier: pl.DataFrame) -> bool:
    stored = revision.stage("cap")
    if stored["earlier"].equals(earlier):
        return True
    cap = price_cap(revision.inputs(), revision.stage("reference"), earlier)
    return all(cap[name].equals(stored[name]) for name in ("periods", "findings"))
