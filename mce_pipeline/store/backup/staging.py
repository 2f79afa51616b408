"""Copies what a backup lacks to a folder beside it, so that it stays as it was until all has been read."""

import filecmp
import shutil
import sqlite3
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path

from mce_pipeline.errors import MceError
from mce_pipeline.store.backup.contents import Contents, Signature, list_contents, list_history
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import sync
from mce_pipeline.store.locks import LONGEST_PAUSE_S, lock_on, pause_lock_path, take

_TRIES_WITHOUT_A_PAUSE = 3
_BETWEEN_TRIES_S = 0.1


@dataclass(frozen=True)
class Staging:
    store: Store
    backup: Path
    folder: Path

    def stage_history(self) -> list[str]:
        """Stages each file of the history that has changed, and returns the names of them all."""
        names = list_history(self.store.root)
        for name in names:
            with suppress(FileNotFoundError):  # Dagster has just removed it
                if name.endswith(".db"):
                    self._stage_database(name)
                else:
                    self._stage_file(name)
        return names

    def stage_records(self) -> Contents:
        """Stages the records as they were at one instant, and returns what the store held then.

        It lists the store, copies, and lists again until the two lists agree. A busy store may never stand
        still for that long, so after a few tries it asks runs to pause before they publish.
        """
        staged: dict[str, Signature] = {}
        for _ in range(_TRIES_WITHOUT_A_PAUSE):
            if (contents := self._try_records(staged)) is not None:
                return contents
        with ExitStack() as held:
            with suppress(OSError):  # whoever may only read the store cannot ask, and just goes on trying
                pause = lock_on(pause_lock_path(self.store))
                take(pause, LONGEST_PAUSE_S)
                held.callback(pause.release)
            deadline = time.monotonic() + LONGEST_PAUSE_S
            while time.monotonic() < deadline:
                if (contents := self._try_records(staged)) is not None:
                    return contents
                time.sleep(_BETWEEN_TRIES_S)
        raise MceError(f"{self.store.root} kept changing, so {self.backup} is as it was. Try again.")

    def stage_revision(self, name: str) -> None:
        source = self.store.root / name
        (self.folder / name).mkdir(parents=True)
        for path in sorted(source.rglob("*")):
            copy = self.folder / name / path.relative_to(source)
            if path.is_dir():
                copy.mkdir()
            else:
                shutil.copy2(path, copy)
        for path in (self.folder / name, *(self.folder / name).rglob("*")):
            sync(path)

    def _try_records(self, staged: dict[str, Signature]) -> Contents | None:
        """Brings `staged` up to date. Returns None if the store changed meanwhile."""
        contents = list_contents(self.store.root)
        for name, signature in contents.records.items():
            if staged.get(name) != signature:
                with suppress(FileNotFoundError):  # then the second list differs
                    self._stage_file(name)
                    staged[name] = signature
        return contents if list_contents(self.store.root) == contents else None

    def _stage_file(self, name: str) -> None:
        source = self.store.root / name
        kept = self.backup / name
        if kept.exists() and filecmp.cmp(source, kept):
            (self.folder / name).unlink(missing_ok=True)
        else:
            copy = self._cleared_place(name)
            shutil.copy2(source, copy)
            sync(copy)

    def _stage_database(self, name: str) -> None:
        """Stages an SQLite database. One that is in use is whole only if SQLite itself reads it."""
        source = self.store.root / name
        before = Signature.of(source)
        if not _is_in_use(source):
            self._stage_file(name)
            if not _is_in_use(source) and Signature.of(source) == before:
                return
        copy = self._cleared_place(name)
        try:
            with (
                closing(sqlite3.connect(f"{source.as_uri()}?mode=rw", uri=True)) as reader,
                closing(sqlite3.connect(copy)) as writer,
            ):
                reader.backup(writer)
        except sqlite3.Error as error:
            raise MceError(f"Dagster's history {source} could not be copied: {error}") from error
        shutil.copymode(source, copy)

    def _cleared_place(self, name: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        return path


def journals_of(database: Path) -> list[Path]:
    """Returns the files in which SQLite may keep a database's latest changes."""
    return [database.with_name(database.name + ending) for ending in ("-wal", "-shm", "-journal")]


def _is_in_use(database: Path) -> bool:
    return any(journal.exists() for journal in journals_of(database))
