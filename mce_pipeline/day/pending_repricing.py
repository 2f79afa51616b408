"""Re-pricing is noted before a publication, so that the next run finishes what a crash cut short."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from filelock import BaseFileLock

from mce_pipeline.alerts.notify import alert_failed, alert_published
from mce_pipeline.day.reports import refresh_report
from mce_pipeline.day.repricing import days_resting_on, reprice
from mce_pipeline.errors import MceError
from mce_pipeline.store.attempts import Attempt, last_attempt, save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, sync
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import lock_on, take
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.views import refresh_views

_FOLDER = "errands"  # its name in store format 1


@dataclass(frozen=True)
class PendingRepricing:
    """A lock file. While it is there, the days from `day` on may not have caught up with a publication."""

    day: date
    label: str
    path: Path
    lock: BaseFileLock

    @property
    def scratch(self) -> Path:
        return self.path.with_suffix(".draft")

    def finish(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.path.unlink(missing_ok=True)
        self.lock.release()


def begin_repricing(store: Store, day: date, label: str) -> PendingRepricing:
    path = store.root / _FOLDER / f"{day}.{label}.{uuid.uuid4().hex}.lock"
    lock = lock_on(path)
    lock.acquire()
    sync(path.parent)
    return PendingRepricing(day, label, path, lock)


def _abandoned(store: Store) -> Iterator[PendingRepricing]:
    """Those that nobody is at work on, each locked until the next is asked for."""
    for name in names_in(store.root / _FOLDER):
        path = store.root / _FOLDER / name
        if path.suffix == ".lock" and take(lock := lock_on(path)):
            day, label, *_ = name.split(".")
            try:
                yield PendingRepricing(date.fromisoformat(day), label, path, lock)
            finally:
                lock.release()


@dataclass
class Repricing:
    repriced: list[Revision] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def announce(store: Store, revision: Revision) -> None:
    tables = {
        name: revision.result(name) for name in ("findings", "violations", "periods", "settlement_inputs")
    }
    alert_published(store.root, revision.day, revision.number, **tables)


def finish_repricing(store: Store, pending: PendingRepricing, run_id: str, alerting: bool) -> Repricing:
    """If the disk fails, the note stays for the next run. Any other fault would only recur, so it is
    reported and the note is removed."""
    done = Repricing()
    for day in days_resting_on(store, pending.day, pending.label):
        try:
            if revision := reprice(store, day, pending.label, run_id, pending.scratch):
                done.repriced.append(revision)
        except OSError:
            raise
        except Exception as error:
            done.faults.append(f"{day} could not be re-priced after {pending.day} changed: {error}")
            _mark_failed(store, day, pending.label, done.faults[-1], alerting)
        else:
            refresh_report(store, day, pending.label)
    try:
        refresh_views(store)
    except MceError as error:
        done.faults.append(str(error))
    pending.finish()
    return done


def _mark_failed(store: Store, day: date, label: str, message: str, alerting: bool) -> None:
    files = before.files if (before := last_attempt(store, day, label)) else {}
    save_attempt(store, Attempt(trading_date=day, label=label, status="failed", message=message, files=files))
    if alerting:
        alert_failed(store.root, day, message)


def recover(store: Store, run_id: str, alerts: bool) -> list[Revision]:
    """Finishes what crashed runs left undone, and returns the revisions that this added."""
    repriced = []
    for pending in _abandoned(store):
        alerting = alerts and pending.label == SETTLEMENT
        with suppress(MceError):  # a damaged revision is reported when it is re-priced
            _record_publication(store, pending, alerting)
        repriced += finish_repricing(store, pending, run_id, alerting).repriced
    return repriced


def _record_publication(store: Store, pending: PendingRepricing, alerting: bool) -> None:
    """A run may have died between publishing and saying so."""
    revision = store.current(pending.day, pending.label)
    attempt = last_attempt(store, pending.day, pending.label)
    if revision is None or (attempt and attempt.ended_at > revision.manifest.published_at):
        return
    if alerting:
        announce(store, revision)
    published = Attempt(
        trading_date=revision.day,
        label=revision.label,
        status="published",
        revision=revision.number,
        run_id=revision.manifest.run_id,
        files=revision.manifest.raw_files,
    )
    save_attempt(store, published)
