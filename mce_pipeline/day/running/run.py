"""What the steps of one day's run share: its settings, its locks and its draft."""

import shutil
import uuid
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

from filelock import BaseFileLock

from mce_pipeline.day.inputs.chain import Handover, handover, was_chained
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.running.progress import Listener, Progress, no_progress
from mce_pipeline.day.settings import Settings
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import day_lock_path, is_free, lock_on, run_lock_path, take


def draft_folder(store: Store, day: date, label: str) -> Path:
    return store.work_folder(day, label) / "draft"


class DayRun:
    def __init__(
        self, settings: Settings, day: date, progress: Listener = no_progress, run_id: str | None = None
    ) -> None:
        self.settings = settings
        self.day = day
        self.progress = progress
        self.run_id = run_id or str(uuid.uuid4())
        self.label = settings.method.series
        self.store = Store.create(settings.folders.store)
        self.market = settings.folders.market
        self.options = settings.method.options
        if settings.method.stays_chained and was_chained(self.store, day, self.label):
            self.options = replace(self.options, chain=True)
        self.work = self.store.work_folder(day, self.label)
        self.files: dict[str, str] | None = None  # as they were when this run came to collect them
        self.solved = False
        self.days_read_ahead: list[date] = []  # the earlier days whose drafts its price cap rests on
        self._alive_lock: BaseFileLock | None = None
        self._day_lock: BaseFileLock | None = None

    def begin(self) -> None:
        """Takes the lock by which others can tell that this run is alive."""
        if self._alive_lock is None:
            self._alive_lock = lock_on(run_lock_path(self.store, self.run_id))
            self._alive_lock.acquire()

    def close(self) -> None:
        """Gives up every lock that the run still holds."""
        self._release_day()
        if self._alive_lock is not None:
            with suppress(OSError):
                run_lock_path(self.store, self.run_id).unlink()
            self._alive_lock.release()
            self._alive_lock = None

    def take_turn(self) -> None:
        """Takes the day's lock, after waiting for any other run of the day."""
        if self._day_lock is not None:
            return
        lock = lock_on(day_lock_path(self.store, self.day, self.label))
        if not take(lock):
            self.say("waiting for another run of this day")
            lock.acquire()
        self._day_lock = lock

    def end_turn(self) -> None:
        """Clears away the draft, and lets the next run of the day begin."""
        self.draft.discard()
        shutil.rmtree(self.work, ignore_errors=True)
        self._release_day()

    def _release_day(self) -> None:
        if self._day_lock is not None:
            self._day_lock.release()
            self._day_lock = None

    def say(self, doing: str) -> None:
        self.progress(Progress(self.day, doing))

    @cached_property
    def draft(self) -> Draft:
        self.take_turn()
        return Draft(draft_folder(self.store, self.day, self.label), self.store.current(self.day, self.label))

    def day_before(self) -> Handover:
        """Returns where the day before ended, after waiting for any run of it.

        Runs wait only for earlier days, so none waits for ever.
        """
        replay = self.settings.replay
        if replay is not None and replay.handover is not None:
            return replay.handover
        lock = day_lock_path(self.store, self.day - ONE_DAY, self.label)
        if not is_free(lock):
            self.say("waiting for the day before")
            is_free(lock, timeout_s=-1)
        return handover(self.store, self.market, self.day, self.label)
