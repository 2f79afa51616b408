"""The market's files as they are now, to compare with what a run found."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from mce_pipeline.errors import MissingDayError
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.intake.files.listed import MarketFile
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.store.files import sha256_of

_EMPTY = hashlib.sha256().hexdigest()


class Signature(NamedTuple):
    """What the file system says of a file, which moves whenever its content does."""

    size: int
    modified_ns: int
    changed_ns: int
    inode: int


def market_hashes(market: Path, day: date, listing: Listing | None = None) -> dict[str, str]:
    """Returns the SHA-256 of each file that governs the day."""
    try:
        files = (listing or Listing(market)).files_for_day(day)
    except OSError:
        return {}  # the day's own run says what is wrong with its folder
    return {file.name: hash_of(file) for file in files}


def hash_of(file: MarketFile) -> str:
    """Returns the file's SHA-256. One that will not open counts as empty, as a run collects it."""
    if file.refusal:
        return hashlib.sha256(file.collected()).hexdigest()
    with suppress(OSError):
        if file.path.is_file():
            return _sha256(file.path, signature_of(file.path))
    return _EMPTY


def digest_of(hashes: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()[:16]


def differing(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Lists the market's files that were changed, added or removed."""
    names = {*before, *now} - {SCENARIO_FILE}
    return sorted(name for name in names if before.get(name) != now.get(name))


def has_arrived(files: Iterable[str]) -> bool:
    """Whether the operator's folder for the day has a file. A participant's alone do not start a run."""
    return any(file.startswith("days/") for file in files)


def require_arrival(market: Path, day: date, files: Iterable[str]) -> None:
    if not has_arrived(files):
        folder = market / "days" / day.isoformat()
        raise MissingDayError(f"The input for {day} has not arrived: there are no files in {folder}.")


def signature_of(path: Path | str) -> Signature | None:
    try:
        status = os.stat(path)  # noqa: PTH116 - a survey of years has no time to make each a Path
    except OSError:
        return None
    return Signature(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


@lru_cache(maxsize=100_000)
def _sha256(path: Path, signature: Signature | None) -> str:
    """Hashes the file. The signature is there to key the cache, so that a changed file is read again."""
    if signature is not None and signature.size > limits.MAX_FILE_BYTES:
        return hashlib.sha256(bytes(limits.MAX_FILE_BYTES + 1)).hexdigest()  # as a run collects it
    return sha256_of(path)
