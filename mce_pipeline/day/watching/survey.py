"""The state of every day. It is kept in the store, and worked out again only where a file has moved."""

import hashlib
import json
import math
import os
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, TypeAdapter, ValidationError

from mce_pipeline.day.inputs.market_files import Signature, hash_of, signature_of
from mce_pipeline.day.versions import code_version
from mce_pipeline.day.watching.state import compute_state
from mce_pipeline.day.watching.undone import with_undone_work
from mce_pipeline.intake.files.folder import Listing, trading_days
from mce_pipeline.intake.files.listed import MarketFile
from mce_pipeline.intake.files.names import DEEPEST
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.market.senders import is_days_own
from mce_pipeline.store.attempts import attempted_days, attempts_folder
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import HELD, SETTLEMENT
from mce_pipeline.store.state import DayState

# A file this young could change again within one tick of a coarse file system's clock.
_YOUNG_S = 2


class _Remembered(BaseModel):
    own: str  # the stamp of the day's folder
    own_hashes: dict[str, str]
    rest: str  # the stamp of all else that its state rests on
    state: DayState


_MEMORY = TypeAdapter(dict[date, _Remembered])


class _SignedFile(NamedTuple):
    path: str
    signature: Signature | None


def survey(market: Path, store: Store, budget_s: float = math.inf) -> list[DayState]:
    """Returns the state of every day, oldest first.

    The newest days are worked out first. Those that there is no time for are left for the next call.
    """
    deadline = time.monotonic() + budget_s
    before = _recall(store)
    look = _Look(market, store)
    memory = dict(before)
    states = []
    worked_out = False  # one day at least is, so that every call gets further
    days = look.days()
    for day in days:
        own, changed_at = look.own_stamp(day)
        rest = look.rest_stamp(day)
        known = before.get(day)
        if known is not None and known.own == own and known.rest == rest:
            states.append(known.state)
            continue
        if worked_out and time.monotonic() >= deadline:
            continue
        worked_out = True
        known_hashes = known.own_hashes if known is not None and known.own == own else {}
        files = look.hashes(day, known_hashes)
        state = compute_state(store, day, files, changed_at)
        states.append(state)
        age_s = time.time() - max(changed_at, look.shared_changed_at)
        if abs(age_s) > _YOUNG_S:
            own_hashes = {name: sha for name, sha in files.items() if is_days_own(name)}
            memory[day] = _Remembered(own=own, own_hashes=own_hashes, rest=rest, state=state)
    _remember(store, {day: memory[day] for day in days if day in memory}, before)
    return with_undone_work(store, [state for state in reversed(states) if look.is_worth_listing(state)])


def _memory_path(store: Store) -> Path:
    return store.root / "work" / "survey.json"


def _recall(store: Store) -> dict[date, _Remembered]:
    try:
        return _MEMORY.validate_json(_memory_path(store).read_bytes())
    except (OSError, ValidationError):
        return {}


def _remember(store: Store, memory: dict[date, _Remembered], before: dict[date, _Remembered]) -> None:
    if memory == before:
        return
    with suppress(OSError):  # a reader need not be able to write
        replace_file(_memory_path(store), _MEMORY.dump_json(memory, exclude_defaults=True))


class _Look:
    """One look at the market and the store. Paths are plain text where every day needs one, for speed."""

    def __init__(self, market: Path, store: Store) -> None:
        self._listing = Listing(market)
        self._store = store
        self._in_market = set(trading_days(market))
        self._stored: dict[date, str] = {}
        self._hashes: dict[str, str] = {}
        shared = _signed_files(self._listing.shared_files())
        self._shared = _stamp([code_version("day", "intake", "store"), shared])
        self.shared_changed_at = _changed_at(shared)
        self._days = str(market / "days")
        self._attempts = str(attempts_folder(store, SETTLEMENT))
        self._held = {day: store.revisions(day, HELD) for day in store.day_folders(HELD)}
        self._revisions = str(store.day_folder(date.min, SETTLEMENT).parent)

    def days(self) -> list[date]:
        stored = (*self._store.day_folders(SETTLEMENT), *attempted_days(self._store, SETTLEMENT))
        return sorted({*self._in_market, *stored}, reverse=True)

    def is_worth_listing(self, state: DayState) -> bool:
        """Whether there is more to the day than an empty folder that a crash left."""
        return state.revision is not None or state.run_id is not None or state.day in self._in_market

    def own_stamp(self, day: date) -> tuple[str, float]:
        """Returns the stamp of the day's own files, and when the latest of them changed."""
        files = _signatures(f"{self._days}/{day}", DEEPEST)
        files += _signed_files(self._listing.sent_for(day))
        return _stamp(files), _changed_at(files)

    def rest_stamp(self, day: date) -> str:
        misplaced = _signed_files(self._listing.misplaced_files(day))
        # A chained day's state rests on the day before too.
        stamps = self._shared + self._in_store(day) + self._in_store(day - ONE_DAY)
        return stamps + _stamp(misplaced) if misplaced else stamps

    def _in_store(self, day: date) -> str:
        if day not in self._stored:
            published = [(e.name, signature_of(e.path)) for e in _entries(f"{self._revisions}/{day}")]
            attempt = signature_of(f"{self._attempts}/{day}.json")
            self._stored[day] = _stamp([published, attempt, len(self._held.get(day, ()))])
        return self._stored[day]

    def hashes(self, day: date, known: dict[str, str]) -> dict[str, str]:
        """Returns the SHA-256 of each file that governs the day. Those in `known` are not read again."""
        try:
            files = self._listing.files_for_day(day)
        except OSError:
            return {}  # the day's own run says what is wrong with its folder
        for file in files:
            if file.name not in self._hashes:
                self._hashes[file.name] = known.get(file.name) or hash_of(file)
        return {file.name: self._hashes[file.name] for file in files}


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError:
        return []


def _signatures(folder: str, depth: int) -> list[_SignedFile]:
    found = []
    for entry in _entries(folder):
        if not _is_folder(entry):
            found.append(_signed(entry.path))
        elif depth:
            found += _signatures(entry.path, depth - 1)
    return found


def _is_folder(entry: os.DirEntry[str]) -> bool:
    if entry.is_symlink():
        return Path(entry).is_dir()  # unlike the entry's own, this does not raise on a loop of links
    return entry.is_dir()


def _signed_files(files: list[MarketFile]) -> list[_SignedFile]:
    """One that is refused unopened is known by the reason, since what it leads to does not count."""
    return [_SignedFile(f"{f.name} {f.refusal}", None) if f.refusal else _signed(str(f.path)) for f in files]


def _signed(path: str) -> _SignedFile:
    return _SignedFile(path, signature_of(path))


def _changed_at(files: list[_SignedFile]) -> float:
    return max((file.signature.changed_ns for file in files if file.signature), default=0) / 1e9


def _stamp(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]
