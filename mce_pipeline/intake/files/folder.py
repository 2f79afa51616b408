"""The market folder: which files govern a trading day, and a copy of them."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.spelling import closest, squash
from mce_pipeline.market.tables import TABLES

# What validation reports on.
CHECKED = (*TABLES, "parameters", "market_folder")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")
PARAMETERS_FILE = "parameters.toml"
_PARTS = ("standing", "days", "history")
_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx"}
DEEPEST = 4  # so that a link to a parent folder comes to an end
_TABLE_NAMES = {squash(name): name for name in TABLES}


class _Stray(NamedTuple):
    """What lies where it is not read, with the first and last day that it looks meant for."""

    entry: Path
    first: date = date.min
    last: date = date.max


def table_named(name: str) -> str | None:
    return _TABLE_NAMES.get(squash(name))


def trading_days(market: Path) -> list[date]:
    return sorted(_dated(market / "days"))


def standing_days(market: Path) -> list[date]:
    return sorted(_dated(market / "standing"))


def participants_files(market: Path, day: date) -> list[Path]:
    """The `participants` table in force, or failing that the first that will be."""
    standing = _dated(market / "standing")
    in_force = sorted((since for since in standing if since <= day), reverse=True)
    to_come = sorted(since for since in standing if since > day)
    for since in (*in_force, *to_come):
        if found := [path for path in entries(standing[since]) if _is_participants(path)]:
            return found
    return []


def _is_participants(path: Path) -> bool:
    return squash(path.stem) == "participants" and path.suffix.lower() in TABLE_SUFFIXES


class Listing:
    """One look at a market folder. What days share is listed once, however many days are asked about."""

    def __init__(self, market: Path) -> None:
        self.market = market
        self._standing_tables: dict[Path, dict[Path, str | None]] = {}

    @cached_property
    def _standing(self) -> list[tuple[date, Path]]:
        return sorted(_dated(self.market / "standing").items(), reverse=True)

    @cached_property
    def _history(self) -> list[Path]:
        return history_files(self.market)

    @cached_property
    def _strays(self) -> list[_Stray]:
        return list(_strays(self.market))

    def shared_files(self) -> list[Path]:
        """Those in standing folders and in history/."""
        standing = [path for _, folder in self._standing for path in self._of_standing(folder)]
        return [*standing, *self._history]

    def layers(self, day: date) -> list[Path]:
        """The day's folder, whether or not it exists, then the standing folders in force, newest first."""
        return [
            self.market / "days" / day.isoformat(),
            *(folder for since, folder in self._standing if since <= day),
        ]

    def layer_files(self, day: date) -> dict[Path, list[Path]]:
        """The files of each layer, less those that a newer layer plainly replaces."""
        found: dict[Path, list[Path]] = {}
        replaced: set[str | None] = set()
        for age, folder in enumerate(self.layers(day)):
            standing = age > 0
            tables = self._of_standing(folder) if standing else _tables_in(folder)
            # A workbook may hold other tables than the one that it is named after.
            found[folder] = [
                path
                for path, table in tables.items()
                if table not in replaced or path.suffix.lower() in WORKBOOK_SUFFIXES
            ]
            for table in tables.values():
                if table and (standing or TABLES[table].kind != "submission"):
                    replaced.add(table)
        return found

    def misplaced_files(self, day: date) -> list[Path]:
        """Files that look meant for this day, but lie where they are not read."""
        files = []
        for entry, first, last in self._strays:
            if first <= day <= last:
                files += _files(entry) if entry.is_dir() else [entry]
        return files

    def files_for_day(self, day: date) -> list[Path]:
        in_layers = [path for files in self.layer_files(day).values() for path in files]
        return sorted([*in_layers, *self._history, *self.misplaced_files(day)])

    def _of_standing(self, folder: Path) -> dict[Path, str | None]:
        if folder not in self._standing_tables:
            # A change of address must not put every published day out of date.
            self._standing_tables[folder] = {
                path: table
                for path, table in _tables_in(folder).items()
                if not (_is_participants(path) and path.parent == folder)
            }
        return self._standing_tables[folder]


def layers(market: Path, day: date) -> list[Path]:
    return Listing(market).layers(day)


def layer_files(market: Path, day: date) -> dict[Path, list[Path]]:
    return Listing(market).layer_files(day)


def misplaced_files(market: Path, day: date) -> list[Path]:
    return Listing(market).misplaced_files(day)


def history_files(market: Path) -> list[Path]:
    return _files(market / "history")


def files_for_day(market: Path, day: date) -> list[Path]:
    return Listing(market).files_for_day(day)


def collect(market: Path, day: date, into: Path) -> pl.DataFrame:
    """Copies the day's files, so that `into` is a market folder that cannot change under the run."""
    if not market.is_dir():
        raise InputError(f"{market} is not a market folder")
    into.mkdir(parents=True, exist_ok=True)
    if (market / "days" / day.isoformat()).is_dir():
        (into / "days" / day.isoformat()).mkdir(parents=True, exist_ok=True)
    copies = []
    for path in files_for_day(market, day):
        name = label(market, path)
        copies.append((name, *_copy(path, into / name)))
    return pl.DataFrame(
        copies, schema={"file": pl.String, "sha256": pl.String, "bytes": pl.Int64}, orient="row"
    )


def label(market: Path, path: Path) -> str:
    """A file's name in messages and tables. Bytes that are not UTF-8 are spelt out."""
    return path.relative_to(market).as_posix().encode(errors="backslashreplace").decode()


def _copy(source: Path, target: Path) -> tuple[str, int]:
    """Copies a file, and returns the copy's hash and size.

    One that is too large or will not open leaves a stand-in, which staging refuses in its turn.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        size = source.stat().st_size
        data = source.read_bytes() if source.is_file() and size <= limits.MAX_FILE_BYTES else b""
    except OSError:
        size = 0
        data = b""
    with target.open("wb") as copy:
        copy.write(data)
        if size > limits.MAX_FILE_BYTES:
            copy.truncate(limits.MAX_FILE_BYTES + 1)
    with target.open("rb") as copy:
        return hashlib.file_digest(copy, "sha256").hexdigest(), target.stat().st_size


def entries(folder: Path) -> list[Path]:
    found = sorted(folder.iterdir(), key=str) if folder.is_dir() else []
    return [entry for entry in found if not is_hidden(entry.name)]


def is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name.lower() in _SYSTEM_FILES


def _files(folder: Path, depth: int = DEEPEST) -> list[Path]:
    files = []
    for entry in entries(folder):
        if not entry.is_dir():
            files.append(entry)
        elif depth:
            files += _files(entry, depth - 1)
    return files


def _table_of(inside: Path) -> str | None:
    if inside.suffix.lower() not in TABLE_SUFFIXES:
        return None
    return table_named(inside.parts[0] if len(inside.parts) > 1 else inside.stem)


def _tables_in(folder: Path) -> dict[Path, str | None]:
    return {path: _table_of(path.relative_to(folder)) for path in _files(folder)}


def _iso_date(name: str) -> date | None:
    try:
        written = date.fromisoformat(name)
    except ValueError:
        return None
    return written if written.isoformat() == name and 1900 < written.year < 2200 else None


def _dated(parent: Path) -> dict[date, Path]:
    folders = {}
    for entry in entries(parent):
        day = _iso_date(entry.name)
        if day and entry.is_dir():
            folders[day] = entry
    return folders


def _strays(market: Path) -> Iterator[_Stray]:
    for parent in (market, market / "standing", market / "days"):
        for entry in entries(parent):
            if stray := _stray(entry, at_top=parent == market):
                yield stray


def _stray(entry: Path, at_top: bool) -> _Stray | None:
    if _iso_date(entry.name):
        return None
    is_table = table_named(entry.name) if entry.is_dir() else _table_of(Path(entry.name))
    if is_table or entry.name.lower() == PARAMETERS_FILE:
        return _Stray(entry)
    if at_top:
        return _misspelt_part(entry)
    return _misdated_folder(entry) or _zipped_folder(entry)


def _misspelt_part(entry: Path) -> _Stray | None:
    """Recognises a folder such as Standing/, in a market that has no standing/."""
    meant = closest(entry.name, _PARTS, cutoff=0.85)
    if meant is None or not entry.is_dir() or (entry.parent / meant).is_dir():
        return None
    return _Stray(entry)


def _misdated_folder(entry: Path) -> _Stray | None:
    """Recognises a folder such as days/5 Jan 2026, or standing/2026-13-01."""
    if not entry.is_dir():
        return None
    if written := parse_time(entry.name.replace("_", "-")):
        return _meant_for(entry, written.date())
    if entry.parent.name == "standing" and re.fullmatch(r"[\d\W_]+", entry.name):
        return _Stray(entry)
    return None


def _zipped_folder(entry: Path) -> _Stray | None:
    """Recognises a file such as days/2026-01-05.zip, which was never unpacked."""
    day = _iso_date(entry.stem)
    if day is None or entry.suffix.lower() != ".zip" or _files(entry.with_suffix("")):
        return None
    return _meant_for(entry, day)


def _meant_for(entry: Path, day: date) -> _Stray:
    last = day if entry.parent.name == "days" else date.max
    return _Stray(entry, day, last)
