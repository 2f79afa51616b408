"""The market folder: which files govern a trading day, and a copy of them. No file is parsed here."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.files import names
from mce_pipeline.intake.files.listed import STANDING_VERSIONS_KEPT, Layer, MarketFile
from mce_pipeline.intake.files.own_folders import OwnFolder, own_folders
from mce_pipeline.intake.files.strays import Stray, operators_strays
from mce_pipeline.intake.files.walking import dated_folders, entries, files_under
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.senders import OFFER_TABLES, SHARED_TABLES
from mce_pipeline.market.tables import TABLES

# What validation reports on.
CHECKED = (*TABLES, "parameters", "market_folder")
_COPIES = {"file": pl.String, "sha256": pl.String, "bytes": pl.Int64}

# The table that each file plainly gives.
_FileTables = dict[MarketFile, str | None]


def trading_days(market: Path) -> list[date]:
    """Lists the operator's day folders. A participant cannot add a day to the market."""
    return sorted(dated_folders(market / "days"))


def participants_files(market: Path, day: date) -> list[Path]:
    """The `participants` table in force, or failing that the first that will be."""
    standing = dated_folders(market / "standing")
    in_force = sorted((since for since in standing if since <= day), reverse=True)
    to_come = sorted(since for since in standing if since > day)
    for since in (*in_force, *to_come):
        if found := [path for path in entries(standing[since]) if _is_participants(path)]:
            return found
    return []


def _is_participants(path: Path) -> bool:
    return squash(path.stem) == "participants" and path.suffix.lower() in names.TABLE_SUFFIXES


class Listing:
    """One look at a market folder. What days share is listed once, however many days are asked about."""

    def __init__(self, market: Path) -> None:
        self.market = market
        self._standing_tables: dict[Path, _FileTables] = {}

    @cached_property
    def _standing(self) -> list[tuple[date, Path]]:
        return sorted(dated_folders(self.market / "standing").items(), reverse=True)

    @cached_property
    def _own_folders(self) -> list[OwnFolder]:
        return own_folders(self.market)

    @cached_property
    def _strays(self) -> list[Stray]:
        return list(operators_strays(self.market))

    @cached_property
    def history(self) -> list[MarketFile]:
        return self._files(self.market / "history")

    def dates(self) -> set[date]:
        """Returns the date of every dated folder, whoever it belongs to."""
        operators = {*trading_days(self.market), *(since for since, _ in self._standing)}
        return operators.union(*(own.dates() for own in self._own_folders))

    def shared_files(self) -> list[MarketFile]:
        """Those in standing folders and in history/."""
        operators = [file for _, folder in self._standing for file in self._of_standing(folder)]
        participants = [file for own in self._own_folders for file in own.standing_files()]
        return [*operators, *participants, *self.history]

    def sent_for(self, day: date) -> list[MarketFile]:
        """Those in the participants' own folders for the day."""
        return [file for layer in self._own_day_layers(day) for file in layer.files]

    def layers(self, day: date) -> list[Layer]:
        """Returns every dated folder that the day reads: the day's, then the standing ones, newest first."""
        layers = [*self.operators_layers(day), *self._own_day_layers(day)]
        for own in self._own_folders:
            layers += own.standing_layers(day)
        return sorted(layers, key=lambda layer: layer.age_on(day))

    def operators_layers(self, day: date) -> list[Layer]:
        """Returns the day's folder, whether or not it exists, then the standing folders, newest first.

        Each is less the files that a newer folder plainly replaces.
        """
        today = self._tables_in(self.market / "days" / day.isoformat())
        layers = [Layer(f"days/{day}", day, standing=False, files=list(today))]
        given = _ended_by(layers[0], today)
        newer_offers: Counter[str | None] = Counter()  # how many standing folders give each table
        for since, folder in self._standing:
            if since > day:
                continue
            tables = self._of_standing(folder)
            layer = Layer(f"standing/{since}", since, standing=True, files=[])
            for file, table in tables.items():
                is_recent = newer_offers[table] < STANDING_VERSIONS_KEPT
                # A workbook may hold other tables than the one that it is named after.
                is_a_workbook = names.suffix_of(file.name) in names.WORKBOOK_SUFFIXES
                if is_a_workbook or (is_recent and table not in given):
                    layer.files.append(file)
                elif is_recent and table in OFFER_TABLES:
                    layer.replaced.append(file)
            layers.append(layer)
            newer_offers.update(table for table in OFFER_TABLES if table in tables.values())
            given |= _ended_by(layer, tables)
        return layers

    def misplaced_files(self, day: date) -> list[MarketFile]:
        """Files that look meant for this day, but lie where the operator's folders are not read."""
        files = []
        for stray in self._strays:
            if stray.is_for(day):
                files += self._files(stray.file.path) if stray.file.path.is_dir() else [stray.file]
        return files

    def participants_strays(self, day: date) -> list[MarketFile]:
        """What looks meant for this day, but lies where a participant's own folder is not read."""
        return [file for own in self._own_folders for file in own.misplaced_files(day)]

    def files_for_day(self, day: date) -> list[MarketFile]:
        """Returns the files that govern the day, so that a change to any may change its results."""
        in_layers = [file for layer in self.layers(day) for file in layer.files]
        files = [*in_layers, *self.history, *self.misplaced_files(day)]
        return sorted(files, key=lambda file: file.name.split("/"))

    def files_remarked_on(self, day: date) -> list[MarketFile]:
        """Returns the files that can bring a finding but change no input, so put no day out of date."""
        replaced = [file for layer in self.operators_layers(day) for file in layer.replaced]
        return [*replaced, *self.participants_strays(day)]

    def _own_day_layers(self, day: date) -> Iterator[Layer]:
        return filter(None, (own.day_layer(day) for own in self._own_folders))

    def _of_standing(self, folder: Path) -> _FileTables:
        if folder not in self._standing_tables:
            # A change of address must not put every published day out of date.
            self._standing_tables[folder] = {
                file: table
                for file, table in self._tables_in(folder).items()
                if not (_is_participants(file.path) and file.path.parent == folder)
            }
        return self._standing_tables[folder]

    def _tables_in(self, folder: Path) -> _FileTables:
        return {file: names.table_of(file.name.split("/", 2)[2]) for file in self._files(folder)}

    def _files(self, folder: Path) -> list[MarketFile]:
        return [MarketFile(names.label(self.market, path), path) for path in files_under(folder)]


def _ended_by(layer: Layer, tables: _FileTables) -> set[str | None]:
    """Returns the tables for which the names alone show that no older folder of the operator's counts."""
    ended: set[str | None] = set()
    for file, table in tables.items():
        may_be_a_participants = table in (*OFFER_TABLES, *SHARED_TABLES) and "/" in layer.inside(file)
        adds_to_standing = table in OFFER_TABLES and not layer.standing
        if table and not may_be_a_participants and not adds_to_standing:
            ended.add(table)
    return ended


def collect(market: Path, day: date, into: Path) -> pl.DataFrame:
    """Copies the day's files, so that `into` is a market folder that cannot change under the run.

    Returns the name, hash and size of those that govern the day.
    """
    if not market.is_dir():
        raise InputError(f"{market} is not a market folder")
    into.mkdir(parents=True, exist_ok=True)
    if (market / "days" / day.isoformat()).is_dir():
        (into / "days" / day.isoformat()).mkdir(parents=True, exist_ok=True)
    listing = Listing(market)
    for file in listing.files_remarked_on(day):
        _copy(file, into)
    copies = []
    for file in listing.files_for_day(day):
        with _copy(file, into).open("rb") as copy:
            copies.append((file.name, hashlib.file_digest(copy, "sha256").hexdigest(), copy.tell()))
    return pl.DataFrame(copies, schema=_COPIES, orient="row")


def _copy(file: MarketFile, into: Path) -> Path:
    """Copies a file. One that is too large or will not open leaves a stand-in, which staging refuses."""
    target = into / file.name
    target.parent.mkdir(parents=True, exist_ok=True)
    if file.in_own_folder:
        target.write_bytes(file.collected())
        return target
    try:
        size = file.path.stat().st_size
        data = file.path.read_bytes() if file.path.is_file() and size <= limits.MAX_FILE_BYTES else b""
    except OSError:
        size = 0
        data = b""
    with target.open("wb") as copy:
        copy.write(data)
        if size > limits.MAX_FILE_BYTES:
            copy.truncate(limits.MAX_FILE_BYTES + 1)
    return target
