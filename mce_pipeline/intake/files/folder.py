"""The market folder: which files govern a trading day, and a copy of them."""

import hashlib
import re
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path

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


def table_named(name: str) -> str | None:
    return _TABLE_NAMES.get(squash(name))


def trading_days(market: Path) -> list[date]:
    return sorted(_dated(market / "days"))


def standing_days(market: Path) -> list[date]:
    return sorted(_dated(market / "standing"))


def participants_files(market: Path, day: date) -> list[Path]:
    """The `participants` table in force, or failing that the first that will be."""
    standing = sorted(_dated(market / "standing").items(), key=lambda at: (at[0] > day, abs(at[0] - day)))
    found = ([path for path in entries(folder) if _is_participants(path)] for _, folder in standing)
    return next(filter(None, found), [])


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
    def _strays(self) -> list[tuple[Path, date, date]]:
        return list(_strays(self.market))

    def shared_files(self) -> list[Path]:
        """Those in standing folders and in history/."""
        return [*(path for _, folder in self._standing for path in self._of_standing(folder)), *self._history]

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
            tables = self._of_standing(folder) if age else _tables_in(folder)
            # A workbook may hold other tables than the one that it is named after.
            found[folder] = [
                p for p, t in tables.items() if t not in replaced or p.suffix.lower() in WORKBOOK_SUFFIXES
            ]
            replaced |= {t for t in tables.values() if t and (age or TABLES[t].kind != "submission")}
        return found

    def misplaced_files(self, day: date) -> list[Path]:
        """Files that look meant for this day, but lie where they are not read."""
        meant = (entry for entry, first, last in self._strays if first <= day <= last)
        return [path for entry in meant for path in (_files(entry) if entry.is_dir() else [entry])]

    def files_for_day(self, day: date) -> list[Path]:
        in_layers = [path for files in self.layer_files(day).values() for path in files]
        return sorted([*in_layers, *self._history, *self.misplaced_files(day)])

    def _of_standing(self, folder: Path) -> dict[Path, str | None]:
        if folder not in self._standing_tables:
            # A change of address must not put every published day out of date.
            tables = _tables_in(folder).items()
            kept = {p: t for p, t in tables if not (_is_participants(p) and p.parent == folder)}
            self._standing_tables[folder] = kept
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
    """A file that is too large or will not open leaves a stand-in, which staging refuses in its turn."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        size = source.stat().st_size
        data = source.read_bytes() if source.is_file() and size <= limits.MAX_FILE_BYTES else b""
    except OSError:
        size, data = 0, b""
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
    inside = ([e] if not e.is_dir() else _files(e, depth - 1) if depth else [] for e in entries(folder))
    return [path for paths in inside for path in paths]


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
    return {day: entry for entry in entries(parent) if (day := _iso_date(entry.name)) and entry.is_dir()}


def _strays(market: Path) -> Iterator[tuple[Path, date, date]]:
    """What lies where it is not read, with the first and last day that it looks meant for."""
    for parent in (market, market / "standing", market / "days"):
        for entry in (entry for entry in entries(parent) if not _iso_date(entry.name)):
            is_table = table_named(entry.name) if entry.is_dir() else _table_of(Path(entry.name))
            if is_table or entry.name.lower() == PARAMETERS_FILE:
                yield entry, date.min, date.max
            elif entry.is_dir() and (days := _days_meant(entry, parent == market)):
                yield entry, *days
            elif parent != market and (since := _zipped_folder(entry)):
                yield entry, since, since if parent.name == "days" else date.max


def _zipped_folder(entry: Path) -> date | None:
    """The day of a file such as days/2026-01-05.zip, which was never unpacked."""
    since = _iso_date(entry.stem)
    return since if since and entry.suffix.lower() == ".zip" and not _files(entry.with_suffix("")) else None


def _days_meant(misnamed: Path, at_top: bool) -> tuple[date, date] | None:
    if at_top:
        meant = closest(misnamed.name, _PARTS, cutoff=0.85)
        return (date.min, date.max) if meant is not None and not (misnamed.parent / meant).is_dir() else None
    written, in_days = parse_time(misnamed.name.replace("_", "-")), misnamed.parent.name == "days"
    if written is not None:
        return written.date(), written.date() if in_days else date.max
    return (date.min, date.max) if not in_days and re.fullmatch(r"[\d\W_]+", misnamed.name) else None
