"""Re-pricing is noted before a publication, so that the next run finishes what a crash cut short."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

from filelock import BaseFileLock

from mce_pipeline.alerts.notify import alert_failed
from mce_pipeline.day.publishing.announcement import announce, announce_hold
from mce_pipeline.day.publishing.repricing import days_resting_on, reprice
from mce_pipeline.day.publishing.showing import show_state
from mce_pipeline.errors import MceError, RunStatus
from mce_pipeline.store.attempts import (
    Attempt,
    last_attempt,
    record_of,
    save_attempt,
    unrecorded_publication,
    waiting_candidate,
)
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, sync
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import LONGEST_PAUSE_S, is_free, lock_on, pause_lock_path, take
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.views import refresh_views


@dataclass(frozen=True)
class PendingRepricing:
    """A lock file. While it is there, the days from `day` on may not have caught up with a publication."""

    day: date
    label: str
    run_id: str  # of the run that began it, which the re-priced revisions carry
    path: Path
    lock: BaseFileLock

    @property
    def scratch(self) -> Path:
        return self.path.with_suffix(".draft")

    def finish(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.path.unlink(missing_ok=True)
        self.close()

    def close(self) -> None:
        """Gives up the lock. Unless the work was finished, the note stays for the next run."""
        self.lock.release()


def begin_repricing(store: Store, day: date, label: str, run_id: str) -> PendingRepricing:
    is_free(pause_lock_path(store), LONGEST_PAUSE_S)  # waits, if a backup needs the store to stand still
    path = store.pending_repricing / f"{day}.{label}.{run_id}.lock"
    lock = lock_on(path)
    lock.acquire()
    sync(path.parent)
    return PendingRepricing(day, label, run_id, path, lock)


def _abandoned(store: Store) -> Iterator[PendingRepricing]:
    """Yields the notes that nobody is at work on, each locked until the next is asked for."""
    for name in names_in(store.pending_repricing):
        path = store.pending_repricing / name
        if path.suffix != ".lock":
            continue
        lock = lock_on(path)
        if take(lock):
            day, label, run_id, *_ = name.split(".")
            try:
                yield PendingRepricing(date.fromisoformat(day), label, run_id, path, lock)
            finally:
                lock.release()


@dataclass
class Repricing:
    repriced: list[Revision] = field(default_factory=list)
    held: list[date] = field(default_factory=list)  # final days, which were left as they were
    faults: list[str] = field(default_factory=list)


def finish_repricing(store: Store, pending: PendingRepricing, alerting: bool) -> Repricing:
    """Re-prices, and then alerts all that the run has published.

    If the disk fails, the note stays for the next run. Any other fault would only recur, so it is reported
    and the note is removed.
    """
    done = Repricing()
    added = []
    for day in days_resting_on(store, pending.day, pending.label):
        try:
            _reprice_day(store, day, pending, alerting, done)
        except OSError:
            raise
        except Exception as error:
            done.faults.append(f"{day} could not be re-priced after {pending.day} changed: {error}")
            _mark_failed(store, day, pending.label, done.faults[-1], alerting)
        show_state(store, day, pending.label, alerting)
        added += [r for r in store.revisions(day, pending.label) if _made_by(r, pending.run_id)]
    attempt = last_attempt(store, pending.day, pending.label)
    ended_well = attempt is not None and attempt.ok and attempt.run_id == pending.run_id
    if alerting and (added or ended_well):
        try:
            announce(store, pending.day, added)
        except MceError as error:
            done.faults.append(f"its alert could not be raised: {error}")
    try:
        refresh_views(store)
    except MceError as error:
        done.faults.append(str(error))
    pending.finish()
    return done


def _reprice_day(store: Store, day: date, pending: PendingRepricing, alerting: bool, done: Repricing) -> None:
    revision = reprice(store, day, pending.label, pending.run_id, pending.scratch)
    if revision is not None and revision.label == pending.label:
        done.repriced.append(revision)
        return
    current = store.find(day, pending.label)
    if pending.label == SETTLEMENT and current.is_final:
        _record_hold(store, current, revision, pending.run_id, alerting)
        if revision is not None:
            done.held.append(day)


def _record_hold(
    store: Store, final: Revision, candidate: Revision | None, run_id: str, alerting: bool
) -> None:
    """Records that a final day's re-pricing is held. With no candidate, it ends a hold for the cap's sake."""
    message = announce_hold(store, final, candidate, alerting) if candidate else ""
    waiting = waiting_candidate(store, final.day)
    if waiting is None or waiting.manifest.reason != "repriced":
        return  # there is no hold to end, or one of the day's own, which comes first
    before = last_attempt(store, final.day, SETTLEMENT) or record_of(final)
    news: dict[str, object] = {
        "candidate": candidate.number if candidate else None,
        "ended_at": datetime.now(UTC),
    }
    has_own_fault = not before.ok and before.status != RunStatus.HELD
    if not has_own_fault:
        status = RunStatus.HELD if candidate else RunStatus.UNCHANGED
        revision = None if candidate else final.number
        news |= {"status": status, "message": message, "revision": revision, "run_id": run_id}
    save_attempt(store, before.model_copy(update=news), ends_hold=candidate is None)
    if alerting and candidate is None and not has_own_fault:
        announce(store, final.day, [])


def _made_by(revision: Revision, run_id: str) -> bool:
    try:
        return revision.manifest.run_id == run_id
    except MceError:
        return False  # a damaged revision is reported when it is re-priced


def _mark_failed(store: Store, day: date, label: str, message: str, alerting: bool) -> None:
    before = last_attempt(store, day, label)
    files = before.files if before else {}
    failed = Attempt(trading_date=day, label=label, status=RunStatus.FAILED, message=message, files=files)
    save_attempt(store, failed)
    if alerting:
        alert_failed(store.root, day, message)


def recover(store: Store, alerts: bool) -> list[Revision]:
    """Finishes what crashed runs left undone, and returns the revisions that this added."""
    repriced = []
    for pending in _abandoned(store):
        alerting = alerts and pending.label == SETTLEMENT
        with suppress(MceError):  # a damaged revision is reported when it is re-priced
            _record_publication(store, pending)
        repriced += finish_repricing(store, pending, alerting).repriced
    return repriced


def _record_publication(store: Store, pending: PendingRepricing) -> None:
    """Records a publication whose run died before it could."""
    revision = store.current(pending.day, pending.label)
    attempt = last_attempt(store, pending.day, pending.label)
    if revision is not None and (attempt is None or unrecorded_publication(revision, attempt)):
        save_attempt(store, record_of(revision))
