"""What must follow a publication is noted before it, so that the next run finishes what a crash cut short."""

import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from filelock import BaseFileLock

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, sync
from mce_pipeline.store.locks import lock_on, take


@dataclass(frozen=True)
class Errand:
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


def begin_errand(store: Store, day: date, label: str) -> Errand:
    path = store.root / "errands" / f"{day}.{label}.{uuid.uuid4().hex}.lock"
    lock = lock_on(path)
    lock.acquire()
    sync(path.parent)
    return Errand(day, label, path, lock)


def abandoned_errands(store: Store) -> Iterator[Errand]:
    """The errands that nobody is at work on, each locked until the next is asked for."""
    for name in names_in(store.root / "errands"):
        path = store.root / "errands" / name
        if path.suffix == ".lock" and take(lock := lock_on(path)):
            day, label, *_ = name.split(".")
            try:
                yield Errand(date.fromisoformat(day), label, path, lock)
            finally:
                lock.release()
