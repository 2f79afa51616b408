"""The market's files as they are now, to compare with what a run found."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path

from mce_pipeline.errors import MissingDayError
from mce_pipeline.intake.folder import files_for_day, label
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.store.files import sha256_of

_EMPTY = hashlib.sha256().hexdigest()


def market_hashes(market: Path, day: date) -> dict[str, str]:
    """SHA-256 of each file that governs the day. One that will not open is collected as empty."""
    hashes: dict[str, str] = {}
    try:
        paths = files_for_day(market, day)
    except OSError:
        return hashes  # the day's own run says what is wrong with its folder
    for path in paths:
        hashes[label(market, path)] = _EMPTY
        with suppress(OSError):
            if path.is_file():
                hashes[label(market, path)] = _sha256(path, _signature(path.stat()))
    return hashes


def digest_of(hashes: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(hashes, sort_keys=True).encode()).hexdigest()[:16]


def differing(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The market's files that were changed, added or removed."""
    return sorted(name for name in {*before, *now} - {SCENARIO_FILE} if before.get(name) != now.get(name))


def is_days_own(file: str) -> bool:
    return file.startswith("days/")


def require_arrival(market: Path, day: date, files: Iterable[str]) -> None:
    if not any(map(is_days_own, files)):
        folder = market / "days" / day.isoformat()
        raise MissingDayError(f"The input for {day} has not arrived: there are no files in {folder}.")


def _signature(status: os.stat_result) -> tuple[int, ...]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@lru_cache(maxsize=100_000)
def _sha256(path: Path, signature: tuple[int, ...]) -> str:
    return sha256_of(path)
