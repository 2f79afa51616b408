"""The status of every day. It is kept in the store, and worked out again only where a file has moved."""

import hashlib
import math
import os
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError

from mce_pipeline.day.inputs.market_files import Signature, hash_of, signature_of
from mce_pipeline.day.versions import code_version
from mce_pipeline.day.watching.status import DayStatus, day_status
from mce_pipeline.intake.files.folder import DEEPEST, Listing, label, trading_days
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import attempted_days, attempts_folder
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT

# A file this young could change again within one tick of a coarse file system's clock.
_YOUNG_S = 2


class _Remembered(BaseModel):
    own: str  # the stamp of the day's folder
    own_hashes: dict[str, str]
    rest: str  # the stamp of all else that its status rests on
    status: DayStatus


_MEMORY = TypeAdapter(dict[date, _Remembered])


def survey(market: Path, store: Store, budget_s: float = math.inf) -> list[DayStatus]:
    """Oldest first. Days that there is no time to work out are left for the next call, newest first."""
    deadline, path = time.monotonic() + budget_s, store.root / "work" / "survey.json"
    try:
        before = _MEMORY.validate_json(path.read_bytes())
    except (OSError, ValidationError):
        before = {}
    look, memory, statuses = _Look(market, store), {}, []
    worked_out = False  # one day at least is, so that every call gets further
    for day in look.days():
        own, changed_at = look.own_stamp(day)
        rest, known = look.rest_stamp(day), before.get(day)
        if known is not None and (known.own, known.rest) == (own, rest):
            statuses.append(known.status)
        elif time.monotonic() < deadline or not worked_out:
            worked_out = True
            own_hashes, files = look.hashes(day, known.own_hashes if known and known.own == own else {})
            statuses.append(status := day_status(store, day, files, changed_at))
            if abs(time.time() - max(changed_at, look.shared_changed_at)) > _YOUNG_S:
                known = _Remembered(own=own, own_hashes=own_hashes, rest=rest, status=status)
        if known is not None:
            memory[day] = known
    if len(memory) != len(before) or any(known is not before.get(day) for day, known in memory.items()):
        with suppress(OSError):  # a reader need not be able to write
            replace_file(path, _MEMORY.dump_json(memory))
    return [s for s in reversed(statuses) if s.revision or s.run_id is not None or s.day in look.in_market]


class _Look:
    """One look at the market and the store. Paths are plain text where every day needs one, for speed."""

    def __init__(self, market: Path, store: Store) -> None:
        self._listing, self._store = Listing(market), store
        self.in_market = set(trading_days(market))
        self._stored: dict[date, str] = {}
        self._hashes: dict[Path, tuple[str, str]] = {}
        shared = [(str(path), signature_of(path)) for path in self._listing.shared_files()]
        self._shared = _stamp([code_version("day", "intake"), shared])
        self.shared_changed_at = _changed_at(shared)
        self._days = str(market / "days")
        self._attempts = str(attempts_folder(store, SETTLEMENT))
        self._revisions = str(store.day_folder(date.min, SETTLEMENT).parent)

    def days(self) -> list[date]:
        stored = (*self._store.day_folders(SETTLEMENT), *attempted_days(self._store, SETTLEMENT))
        return sorted({*self.in_market, *stored}, reverse=True)

    def own_stamp(self, day: date) -> tuple[str, float]:
        files = _signatures(f"{self._days}/{day}", DEEPEST)
        return _stamp(files), _changed_at(files)

    def rest_stamp(self, day: date) -> str:
        misplaced = [(str(path), signature_of(path)) for path in self._listing.misplaced_files(day)]
        # A chained day's status rests on the day before too.
        return _stamp([self._shared, misplaced, self._in_store(day), self._in_store(day - ONE_DAY)])

    def _in_store(self, day: date) -> str:
        if day not in self._stored:
            published = [(e.name, signature_of(e.path)) for e in _entries(f"{self._revisions}/{day}")]
            self._stored[day] = _stamp([published, signature_of(f"{self._attempts}/{day}.json")])
        return self._stored[day]

    def hashes(self, day: date, known: dict[str, str]) -> tuple[dict[str, str], dict[str, str]]:
        """Those of the day's own files, and those of all that govern it."""
        try:
            paths = self._listing.files_for_day(day)
        except OSError:
            return {}, {}  # the day's own run says what is wrong with its folder
        for path in paths:
            if path not in self._hashes:
                name = label(self._listing.market, path)
                self._hashes[path] = name, known.get(name) or hash_of(path)
        files, own = dict(map(self._hashes.__getitem__, paths)), f"days/{day}/"
        return {name: sha for name, sha in files.items() if name.startswith(own)}, files


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError:
        return []


def _signatures(folder: str, depth: int) -> list[tuple[str, Signature | None]]:
    found = []
    for entry in _entries(folder):
        if not (Path(entry).is_dir() if entry.is_symlink() else entry.is_dir()):  # a link may be a loop
            found.append((entry.path, signature_of(entry.path)))
        elif depth:
            found += _signatures(entry.path, depth - 1)
    return found


def _changed_at(files: list[tuple[str, Signature | None]]) -> float:
    return max((signature.changed_ns for _, signature in files if signature), default=0) / 1e9


def _stamp(facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]
