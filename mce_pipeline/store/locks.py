"""Locks between writers. The system frees a lock when its holder dies, so none is ever cleared by hand.

Each label has a folder in `locks/`. Every other name there has a dot in it, which no label can have.
"""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from mce_pipeline.store.catalog import Store

if TYPE_CHECKING:  # slow to import, and `mce status` seldom takes a lock
    from filelock import BaseFileLock

LONGEST_PAUSE_S = 60


def lock_on(path: Path) -> "BaseFileLock":
    from filelock import FileLock

    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path, thread_local=False)


def day_lock_path(store: Store, day: date, label: str) -> Path:
    """The lock that a run holds on the day's draft, until it has published or failed."""
    return store.root / "locks" / label / f"{day}.lock"


def current_revision_lock(store: Store, day: date) -> "BaseFileLock":
    """The lock held for a moment to publish or finalise a day, so that neither overtakes the other."""
    return lock_on(store.root / "locks" / "current.revision" / f"{day}.lock")


def run_lock_path(store: Store, run_id: str) -> Path:
    """The lock that a run's process holds for as long as it is at work."""
    return store.root / "locks" / f"run-{run_id}.lock"


def pause_lock_path(store: Store) -> Path:
    """The lock by which a backup asks runs to wait a moment before they publish."""
    return store.root / "locks" / "pause.lock"


def report_lock(store: Store, day: date, label: str) -> "BaseFileLock":
    """The lock held to write the day's page, so that an older page cannot replace a newer one."""
    return lock_on(store.root / "locks" / label / f"{day}.report.lock")


def take(lock: "BaseFileLock", timeout_s: float = 0) -> bool:
    from filelock import Timeout

    try:
        lock.acquire(timeout=timeout_s)
    except Timeout:
        return False
    return True


def is_free(path: Path, timeout_s: float = 0) -> bool:
    """Whether nobody holds the lock, after waiting up to this long for its holder."""
    if not path.exists():
        return True
    lock = lock_on(path)
    if not take(lock, timeout_s):
        return False
    lock.release()
    return True
