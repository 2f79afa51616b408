"""Lets a day be priced and audited while the days before it are still on their way to publication.

A day's price cap needs only the cap's record of the days before, which their drafts have early. It takes that
on trust, and checks it against the store before it publishes. So days queue only for publication itself.
"""

import time
from contextlib import suppress
from datetime import date, timedelta

import polars as pl

from mce_pipeline.day.inputs.cap_window import cap_window
from mce_pipeline.day.running.run import DayRun, draft_folder
from mce_pipeline.day.stages import CAP, FROM_THE_CAP
from mce_pipeline.errors import MceError
from mce_pipeline.store.files import read_parquet
from mce_pipeline.store.locks import day_lock_path, is_free
from mce_pipeline.store.revision import StageFolder

# Publishing ahead of an earlier day that is under way is safe, but costs a re-priced revision.
_WAIT_S = 60
_LOOK_EVERY_S = 0.05
_EARLIER_DAYS = 7


def earlier_days(run: DayRun) -> pl.DataFrame:
    """Returns the price cap's record of the days before, after a short wait for those under way."""
    if run.settings.replay is not None:
        return read_parquet(run.settings.replay.earlier_days)
    deadline = time.monotonic() + _WAIT_S
    drafted = {}
    for back in range(1, _EARLIER_DAYS + 1):
        day = run.day - timedelta(days=back)
        record = _drafted_record(run, day, deadline)
        if record is not None:
            drafted[day] = record
    run.days_read_ahead = list(drafted)
    return _window(run, drafted)


def _drafted_record(run: DayRun, day: date, deadline: float) -> pl.DataFrame | None:
    """Returns the cap's record from a day's draft. None: no run of it is under way, or time is up."""
    lock = day_lock_path(run.store, day, run.label)
    draft = StageFolder(draft_folder(run.store, day, run.label))
    while not is_free(lock):
        with suppress(OSError, MceError):  # the draft may be published or discarded as it is read
            if draft.record(CAP.name) is not None:
                return draft.table(CAP.name, "record")
        if time.monotonic() > deadline:
            break
        time.sleep(_LOOK_EVERY_S)
    return None


def confirm_earlier_days(run: DayRun) -> None:
    """Waits for the days that were read ahead, and prices again unless the store now has what was read."""
    has_own_cap = run.draft.locate(CAP.name).folder is run.draft.folder
    if run.settings.replay is not None or not has_own_cap:
        return
    deadline = time.monotonic() + _WAIT_S
    for day in run.days_read_ahead:
        is_free(day_lock_path(run.store, day, run.label), max(deadline - time.monotonic(), 0))
    published = _window(run, {})
    if not published.equals(run.draft[CAP.name]["earlier"]):
        run.say("pricing again, from the earlier days as they were published")
        for stage in FROM_THE_CAP:
            run.draft.add(stage, published)


def _window(run: DayRun, drafted: dict[date, pl.DataFrame]) -> pl.DataFrame:
    window_periods = run.draft.inputs().parameters.price_cap.window_periods
    return cap_window(run.store, run.day, run.label, window_periods, drafted).records
