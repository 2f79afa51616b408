"""One run of one day. It owns the day's lock and its draft, and records how the run ended."""

import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl
from filelock import BaseFileLock

from mce_pipeline.alerts.notify import alert_blocked, alert_failed
from mce_pipeline.day.inputs.cap_window import cap_window
from mce_pipeline.day.inputs.chain import Handover, handover, was_chained
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.publishing.announcement import announce_hold
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.publishing.holds import keep_candidate, results_unchanged, why_hold
from mce_pipeline.day.publishing.pending_repricing import (
    Repricing,
    begin_repricing,
    finish_repricing,
    recover,
)
from mce_pipeline.day.publishing.publication import Origin, publish, same_as
from mce_pipeline.day.running.progress import Listener, Progress, no_progress
from mce_pipeline.day.settings import Authorisation, Settings, login_name
from mce_pipeline.day.stages import STAGES, require_passed
from mce_pipeline.errors import BlockedError, HeldError, MceError, describe_error, status_of
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import Attempt, save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import read_parquet
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import day_lock_path, is_free, lock_on, run_lock_path, take
from mce_pipeline.store.manifest import Reason
from mce_pipeline.store.revision import Revision

log = logging.getLogger("mce.runs")

# Publishing ahead of an earlier day that is under way is safe, but costs a re-priced revision.
_WAIT_FOR_EARLIER_DAY_S = 60
_EARLIER_DAYS = 7


class DayRun:
    def __init__(self, settings: Settings, day: date, run_id: str, progress: Listener = no_progress) -> None:
        self.settings, self.day, self.run_id, self.progress = settings, day, run_id, progress
        self.label = settings.series
        self.store = Store.create(settings.store)
        self.as_asked = settings
        if settings.stays_chained and was_chained(self.store, day, self.label):
            self.settings = replace(settings, options=replace(settings.options, chain=True))
        self.work = self.store.work_folder(day, self.label)
        self.attempt: Attempt | None = None
        self.files: dict[str, str] | None = None  # as they were when this run came to collect them
        self.solved = False

    @contextmanager
    def under_way(self) -> Iterator[None]:
        """Holds the lock by which others can tell that this run is alive."""
        path = run_lock_path(self.store, self.run_id)
        with self.faults_recorded():
            day_lock, alive = self._day_lock, lock_on(path)
            alive.acquire()
        try:
            yield
        finally:
            day_lock.release()
            path.unlink(missing_ok=True)
            alive.release()

    @contextmanager
    def faults_recorded(self) -> Iterator[None]:
        try:
            yield
        except GeneratorExit:
            raise
        except BaseException as error:
            self.fail(error)
            raise

    def contain(self, work: Callable[[], None]) -> None:
        """Does a whole run's work. A fault goes on the day's record, and no further."""
        with suppress(Exception), self.under_way(), self.faults_recorded():
            work()

    @cached_property
    def _day_lock(self) -> BaseFileLock:
        return lock_on(day_lock_path(self.store, self.day, self.label))

    def take_turn(self) -> None:
        """Two runs of one day take turns here."""
        if not take(self._day_lock):
            self.progress(Progress(self.day, "waiting for another run of this day"))
            self._day_lock.acquire()

    @cached_property
    def draft(self) -> Draft:
        if not self._day_lock.is_locked:
            self.take_turn()
        return Draft(self.work / "draft", self.store.current(self.day, self.label))

    def day_before(self) -> Handover:
        """It waits for any run of that day. Runs wait only for earlier days, so none waits for ever."""
        if self.settings.handover is not None:
            return self.settings.handover
        if not is_free(lock := day_lock_path(self.store, self.day - ONE_DAY, self.label)):
            self.progress(Progress(self.day, "waiting for the day before"))
            is_free(lock, timeout_s=-1)
        return handover(self.store, self.settings.market, self.day, self.label)

    def earlier_days(self) -> pl.DataFrame:
        if self.settings.earlier is not None:
            return read_parquet(self.settings.earlier)
        for back in range(1, _EARLIER_DAYS + 1):
            lock = day_lock_path(self.store, self.day - timedelta(days=back), self.label)
            if not is_free(lock, _WAIT_FOR_EARLIER_DAY_S):
                break
        window_periods = self.draft.inputs().parameters.price_cap.window_periods
        return cap_window(self.store, self.day, self.label, window_periods).records

    def publish(self, authorisation: Authorisation | None = None) -> tuple[Revision, Repricing]:
        """Returns the day's current revision, which is a new one only if something changed.

        Raises HeldError if the results have to wait for a person.
        """
        self.draft.lineage(STAGES)
        require_passed(self.draft["audit"])
        files = self.files or self.draft.record("raw").facts["files"]
        pending = begin_repricing(self.store, self.day, self.label, self.run_id)
        try:
            revision, status = self._add_revision(authorisation or self.settings.authorisation)
            if status == "held":
                message = announce_hold(
                    self.store, self.store.find(self.day, self.label), revision, self.settings.alerting
                )
                self._end(status, files, message, candidate=revision.number)
            else:
                self._end(status, files, revision=revision.number)
            self.draft.discard()
            shutil.rmtree(self.work, ignore_errors=True)
            self._day_lock.release()
            if status == "held":
                pending.finish()
                raise HeldError(message)
            if self.settings.earlier is not None:
                pending.finish()
                return revision, Repricing()
            done = finish_repricing(self.store, pending, self.settings.alerting)
        finally:
            pending.lock.release()
        done.repriced += recover(self.store, self.settings.alerts)
        revision = self.store.find(self.day, self.label)
        others = tuple(r.day for r in done.repriced if r.label == self.label and r.day != self.day)
        self._amend(revision=revision.number, repriced=others, held_later=tuple(done.held))
        if done.faults:
            self._amend(status="failed", message=f"Published as {revision}, but {' '.join(done.faults)}")
        return revision, done

    def fail(self, error: BaseException) -> str:
        """Records and alerts the run's first fault, as far as the disk allows, and returns it in words."""
        message = describe_error(error)
        if self.attempt is not None and not self.attempt.ok:
            return message
        if self.attempt is not None:
            message = f"Published as revision {self.attempt.revision}, but then: {message}"
        status = status_of(error)
        files = self.files if self.files is not None else market_hashes(self.settings.market, self.day)
        with suppress(OSError):
            self._end(status, message=message, files=files)
        if self.settings.alerting and status != "interrupted":
            self._alert(error, f"{status.replace('_', ' ').capitalize()}: {message}")
        return message

    def remark(self, message: str) -> None:
        """For a fault after publication that leaves the results as good as they were."""
        if self.attempt is not None and self.attempt.ok:
            self._amend(message=message)

    def warn(self, message: str) -> None:
        """A remark with an alert."""
        self.remark(message)
        if self.settings.alerting:
            self._alert(None, message)

    def _add_revision(self, authorisation: Authorisation) -> tuple[Revision, str]:
        """It looks again if the day is published or finalised by another in the meantime."""
        reason: Reason = "cleared" if authorisation.reason is None else "revised"
        origin = Origin(
            self.day, self.label, self.run_id, reason, authorisation.by or login_name(), authorisation.reason
        )
        while True:
            current = self.store.current(self.day, self.label)
            if current is not None and same_as(self.draft, current):
                return current, "unchanged"
            if current and self.label == SETTLEMENT and (why := why_hold(self.draft, current, authorisation)):
                if current.is_final and results_unchanged(self.draft, current):
                    return current, "unchanged"
                return keep_candidate(self.store, self.draft, origin, why), "held"
            try:
                if revision := publish(self.store, self.draft, origin, after=current):
                    return revision, "published"
            except HeldError:
                if (latest := self.store.current(self.day, self.label)) is None or not latest.is_final:
                    raise MceError(
                        f"{self.day} is final, but its final revision is not in the store."
                    ) from None

    def _end(
        self,
        status: str,
        files: dict[str, str],
        message: str = "",
        revision: int | None = None,
        candidate: int | None = None,
    ) -> None:
        self.attempt = Attempt(
            trading_date=self.day,
            label=self.label,
            status=status,
            message=message,
            revision=revision,
            candidate=candidate,
            run_id=self.run_id,
            chained=self.settings.options.chain,
            files=files,
        )
        save_attempt(self.store, self.attempt)

    def _amend(self, **changes: object) -> None:
        """In memory only: the day's lock has gone, and with it the right to write the day's record."""
        assert self.attempt is not None
        self.attempt = self.attempt.model_copy(update=changes)

    def _alert(self, error: BaseException | None, message: str) -> None:
        try:
            if isinstance(error, BlockedError):
                alert_blocked(self.store.root, self.day, error.findings)
            else:
                alert_failed(self.store.root, self.day, message)
        except (OSError, MceError) as fault:
            log.error("The alert for %s could not be raised: %s", self.day, fault)


def report_crash(settings: Settings, store: Store, day: date, message: str, run_id: str = "") -> None:
    """Records and alerts the end of a run whose process died."""
    if settings.alerting:
        alert_failed(store.root, day, message)
    files = market_hashes(settings.market, day)
    failed = Attempt(
        trading_date=day, label=settings.series, status="failed", message=message, run_id=run_id, files=files
    )
    save_attempt(store, failed)
