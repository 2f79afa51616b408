"""Files and dated folders as they were listed, before any is opened."""

import os
import stat
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from pathlib import Path

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.text import read_bytes
from mce_pipeline.market.senders import FROM, OFFER_TABLES, SHARED_TABLES, is_in_own_folder

# In one dated folder of a participant's own. A large participant's day is a few files and 20,000 blocks.
MAX_SENT_FILES = 200
MAX_SENT_FILE_BYTES = 25_000_000
MAX_SENT_BYTES = 100_000_000
MAX_SENT_CELLS = 5_000_000
# In all of its standing folders that a day reads.
MAX_STANDING_FILES = 1_000
MAX_STANDING_BYTES = 500_000_000
MAX_SENT_ROWS = 250_000  # in those, and again in the day's folder, after ranges are spread out
STANDING_VERSIONS_KEPT = 5  # of a standing table, to fall back on where the newer ones are rejected

# Should a file be swapped for a link or a pipe once it is listed, opening it must not follow or wait.
_SAFELY = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)


class Refusal(Enum):
    """Why something under from/ is not opened. A run's copy holds a `stand_in` that says so."""

    LINK = "link"
    CLOSED = "closed"
    NOT_A_FOLDER = "not a folder"
    LARGE_FILE = "large file"
    LARGE_FOLDER = "large folder"
    MANY_FOLDERS = "many folders"
    MISPLACED = "misplaced"

    @property
    def stand_in(self) -> bytes:
        return f"mce did not collect this: {self.value}\n".encode()

    def fault(self) -> FileFaultError:
        match self:
            case Refusal.LINK:
                return FileFaultError("unreadable_file", "It is a link or a device. Send the file itself")
            case Refusal.CLOSED:
                message = "The folder cannot be opened, or lies too deep. Check its permissions"
                return FileFaultError("unreadable_file", message)
            case Refusal.NOT_A_FOLDER:
                return FileFaultError("misplaced_file", "It must be a folder, with the files inside it")
            case Refusal.LARGE_FILE:
                message = f"It has more than the limit of {MAX_SENT_FILE_BYTES:,} bytes"
                return FileFaultError("too_large", message)
            case Refusal.LARGE_FOLDER:
                most = f"{MAX_SENT_FILES:,} files or {MAX_SENT_BYTES:,} bytes"
                return FileFaultError("too_large", f"The folder has more than the limit of {most}")
            case Refusal.MANY_FOLDERS:
                most = f"{MAX_STANDING_FILES:,} files or {MAX_STANDING_BYTES:,} bytes"
                message = f"Newer standing folders fill the limit of {most}. Remove this one, and any older"
                return FileFaultError("too_large", message)
            case Refusal.MISPLACED:
                where = f"{FROM}/NAME/days/YYYY-MM-DD/ or {FROM}/NAME/standing/YYYY-MM-DD/"
                return FileFaultError("misplaced_file", f"Nothing is read from here. Files belong in {where}")


_STOOD_IN_FOR = {refusal.stand_in: refusal for refusal in Refusal}
_LONGEST_STAND_IN = max(map(len, _STOOD_IN_FOR))


@dataclass(frozen=True)
class MarketFile:
    name: str  # in the market folder, as messages and hashes give it
    path: Path
    refusal: Refusal | None = None  # only under from/, where it may be a folder's

    @property
    def in_own_folder(self) -> bool:
        return is_in_own_folder(self.name)

    def read(self) -> bytes:
        """Returns the content, to be parsed. Raises FileFaultError."""
        if not self.in_own_folder:
            return read_bytes(self.path)
        content = self.collected()
        if content in _STOOD_IN_FOR:
            raise _STOOD_IN_FOR[content].fault()
        return content

    def collected(self) -> bytes:
        """Returns what a run's copy of a file under from/ holds. One that will not open is empty."""
        if self.refusal:
            return self.refusal.stand_in
        content = _head(self.path, MAX_SENT_FILE_BYTES + 1)
        return Refusal.LARGE_FILE.stand_in if len(content) > MAX_SENT_FILE_BYTES else content


def refused(name: str, path: Path, refusal: Refusal) -> MarketFile:
    """Lists something that is not to be opened. In a run's copy, its stand-in keeps the first reason."""
    return MarketFile(name, path, _STOOD_IN_FOR.get(_head(path, _LONGEST_STAND_IN + 1), refusal))


def sent_file(name: str, path: Path, size: int) -> MarketFile:
    """Lists a plain file under from/. In a run's copy, it may stand in for something that was refused."""
    return MarketFile(name, path, _STOOD_IN_FOR.get(_head(path, size)) if size <= _LONGEST_STAND_IN else None)


def _head(path: Path, most_bytes: int) -> bytes:
    """Returns the start of a plain file, and nothing of anything else."""
    with suppress(OSError):
        if stat.S_ISREG(path.lstat().st_mode):
            with open(path, "rb", opener=lambda name, flags: os.open(name, flags | _SAFELY)) as file:
                size = os.fstat(file.fileno()).st_size
                return file.read(min(size, most_bytes))
    return b""


@dataclass(frozen=True)
class Layer:
    """A dated folder, with the files in it that a day reads."""

    name: str  # such as days/2026-01-05, or from/P1/standing/2026-01-01
    since: date
    standing: bool
    files: list[MarketFile]  # the folder itself, if it is refused whole
    replaced: list[MarketFile] = field(default_factory=list)  # standing offers that a newer folder ended

    @property
    def is_own_folder(self) -> bool:
        return is_in_own_folder(self.name)

    def age_on(self, day: date) -> int:
        return (day - self.since).days + 1 if self.standing else 0

    def takes_from_a_participant(self, table: str | None) -> bool:
        shared = ("outages",) if self.is_own_folder else SHARED_TABLES
        return table in OFFER_TABLES or table in shared

    def inside(self, file: MarketFile) -> str:
        return file.name.removeprefix(f"{self.name}/")
