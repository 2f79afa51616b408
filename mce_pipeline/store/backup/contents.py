"""What a store holds, sorted by how each part is copied.

Whatever is not named here is a record, so a new kind of file is backed up without anyone remembering to.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

NOTE = "backup.json"  # marks a folder as a backup

# These change all the time, and no day's state rests on them.
_HISTORY = ("dagster", "data_docs")
_REVISION = re.compile(r"revisions/[^/]+/[^/]+/\d+")
_LEFT_OUT = re.compile(
    r"""
    work | locks | lost\+found | backup\.json
    | results\.duckdb.* | results\.sql | empty\.parquet   # the views, which name the store's own folder
    | alerts/.*\.lock
    | .*\.(partial|draft)                                 # still being written
    | .*\.db-(wal|shm|journal)                            # SQLite's, which are read with their database
    """,
    re.VERBOSE,
)


class Signature(NamedTuple):
    """Moves whenever a file is written or replaced."""

    inode: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: str | Path) -> "Signature":
        facts = os.stat(path)  # noqa: PTH116 - ten years of Paths are slow to make
        return cls(facts.st_ino, facts.st_size, facts.st_mtime_ns)


@dataclass
class Contents:
    """The revisions and records of a store, by their names within it."""

    revisions: set[str] = field(default_factory=set)  # folders, which never change
    records: dict[str, Signature] = field(default_factory=dict)  # files, which may


def list_contents(root: Path) -> Contents:
    contents = Contents()
    for name in _walk(root, "", skipped=_HISTORY):
        if _REVISION.fullmatch(name):
            contents.revisions.add(name)
        else:
            with suppress(FileNotFoundError):  # it has just been removed
                contents.records[name] = Signature.of(f"{root}/{name}")
    return contents


def list_history(root: Path) -> list[str]:
    """Lists the files of Dagster's home and of the Data Docs."""
    return [name for folder in _HISTORY for name in _walk(root, f"{folder}/")]


def _walk(root: Path, folder: str, skipped: tuple[str, ...] = ()) -> Iterator[str]:
    """Yields the names of files, and of revisions without looking inside them."""
    try:
        with os.scandir(f"{root}/{folder}") as listing:
            entries = list(listing)
    except FileNotFoundError:
        return
    for entry in entries:
        name = folder + entry.name
        if name in skipped or _LEFT_OUT.fullmatch(name):
            continue
        if entry.is_file() or _REVISION.fullmatch(name):
            yield name
        elif entry.is_dir():
            yield from _walk(root, f"{name}/")
