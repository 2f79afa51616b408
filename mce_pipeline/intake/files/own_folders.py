"""Lists the participants' own folders, under from/. Nothing that lies in one can make the listing fail."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mce_pipeline.intake.files import listed, names
from mce_pipeline.intake.files.listed import Layer, MarketFile, Refusal, refused
from mce_pipeline.intake.files.strays import Stray, meant_for
from mce_pipeline.intake.spelling import closest
from mce_pipeline.market.senders import FROM

_PARTS = ("days", "standing")
_MOST_STRAYS = 20  # reported for each folder

Entries = dict[str, os.DirEntry[str]]  # by their names as spelt out


class _TooLargeError(Exception):
    pass


class _Dated(NamedTuple):
    layer: Layer
    sizes: dict[str, int]  # of its files, by name


def own_folders(market: Path) -> list["OwnFolder"]:
    """Lists from/. That folder is the operator's, so what it holds may be links, such as to shares."""
    if not (market / FROM).is_dir():
        return []
    entries = _entries(market / FROM)
    return [OwnFolder(f"{FROM}/{name}", Path(entry)) for name, entry in entries.items()]


class OwnFolder:
    """One participant's folder."""

    def __init__(self, name: str, path: Path) -> None:
        self._name = name
        self._path = path
        self._strays: list[Stray] = []
        self._dated: dict[str, dict[date, os.DirEntry[str]]] = {part: {} for part in _PARTS}
        self._list()

    def dates(self) -> set[date]:
        return {*self._dated["days"], *self._dated["standing"]}

    def day_layer(self, day: date) -> Layer | None:
        return self._open("days", day).layer if day in self._dated["days"] else None

    def standing_files(self) -> list[MarketFile]:
        return [file for dated in self._standing for file in dated.layer.files]

    def standing_layers(self, day: date) -> Iterator[Layer]:
        """Yields the standing folders in force, newest first, less the tables that were replaced long ago."""
        versions: Counter[str | None] = Counter()
        files_read = 0
        bytes_read = 0
        for layer, sizes in self._standing:
            if layer.since > day:
                continue
            files = [
                file
                for file in layer.files
                if versions[_sole_table(layer, file)] < listed.STANDING_VERSIONS_KEPT
            ]
            versions.update({_sole_table(layer, file) for file in layer.files} - {None})
            files_read += len(files)
            bytes_read += sum(sizes.get(file.name, 0) for file in files)
            if files_read > listed.MAX_STANDING_FILES or bytes_read > listed.MAX_STANDING_BYTES:
                path = self._path / "standing" / layer.since.isoformat()
                yield replace(layer, files=[refused(layer.name, path, Refusal.MANY_FOLDERS)])
                return
            if files:
                yield replace(layer, files=files)

    def misplaced_files(self, day: date) -> list[MarketFile]:
        return [stray.file for stray in self._strays if stray.is_for(day)]

    @cached_property
    def _standing(self) -> list[_Dated]:
        return [self._open("standing", since) for since in sorted(self._dated["standing"], reverse=True)]

    def _list(self) -> None:
        try:
            entries = _entries(self._path)
        except NotADirectoryError:
            if not _is_for_people(self._path.name):
                self._strays.append(Stray(refused(self._name, self._path, Refusal.MISPLACED)))
            return
        except OSError:
            self._strays.append(Stray(refused(self._name, self._path, Refusal.CLOSED)))
            return
        for part in _PARTS:
            if part in entries:
                self._list_part(part, entries.pop(part))
        meant_to_be_read = [name for name in entries if _looks_like_input(name)]
        for name in meant_to_be_read[:_MOST_STRAYS]:
            self._add_stray(f"{self._name}/{name}", entries[name], standing=False)

    def _list_part(self, part: str, folder: os.DirEntry[str]) -> None:
        entries = _entries_or_refusal(folder)
        if isinstance(entries, Refusal):
            self._strays.append(Stray(refused(f"{self._name}/{part}", Path(folder), entries)))
            return
        undated = []
        for name, entry in entries.items():
            is_unpacked_beside = name.endswith(".zip") and name.removesuffix(".zip") in entries
            if day := names.iso_date(name):
                self._dated[part][day] = entry
            elif not _is_for_people(name) and not is_unpacked_beside:
                undated.append(name)
        for name in undated[:_MOST_STRAYS]:
            self._add_stray(f"{self._name}/{part}/{name}", entries[name], standing=part == "standing")

    def _add_stray(self, name: str, entry: os.DirEntry[str], *, standing: bool) -> None:
        file = refused(name, Path(entry), Refusal.MISPLACED)
        day = names.date_meant(name.rpartition("/")[2]) or names.date_meant(names.stem_of(name))
        self._strays.append(meant_for(file, day, standing=standing) if day else Stray(file))

    def _open(self, part: str, since: date) -> _Dated:
        name = f"{self._name}/{part}/{since}"
        folder = self._dated[part][since]
        walk = _Walk()
        try:
            walk.add_folder(name, folder, names.DEEPEST)
        except _TooLargeError:
            walk = _Walk()
            walk.files.append(refused(name, Path(folder), Refusal.LARGE_FOLDER))
        return _Dated(Layer(name, since, part == "standing", walk.files), walk.sizes)


class _Walk:
    """Gathers the files of one dated folder. Raises _TooLargeError as soon as it is past a limit."""

    def __init__(self) -> None:
        self.files: list[MarketFile] = []
        self.sizes: dict[str, int] = {}
        self._entries_seen = 0

    def add_folder(self, name: str, folder: os.DirEntry[str], depth: int) -> None:
        entries = _entries_or_refusal(folder) if depth >= 0 else Refusal.CLOSED
        if isinstance(entries, Refusal):
            self.files.append(refused(name, Path(folder), entries))
            return
        self._entries_seen += len(entries)
        if self._entries_seen > listed.MAX_SENT_FILES:
            raise _TooLargeError
        for inner, entry in entries.items():
            if _size_of(entry) is None:
                self.add_folder(f"{name}/{inner}", entry, depth - 1)
            else:
                self._add_file(f"{name}/{inner}", entry)

    def _add_file(self, name: str, entry: os.DirEntry[str]) -> None:
        size = _size_of(entry) or 0
        if size > listed.MAX_SENT_FILE_BYTES:
            self.files.append(MarketFile(name, Path(entry), Refusal.LARGE_FILE))
            return
        self.files.append(listed.sent_file(name, Path(entry), size))
        self.sizes[name] = size
        if sum(self.sizes.values()) > listed.MAX_SENT_BYTES:
            raise _TooLargeError


def _entries(folder: Path | os.DirEntry[str]) -> Entries:
    with os.scandir(folder) as found:
        shown = {names.spelt_out(entry.name): entry for entry in found if not names.is_hidden(entry.name)}
    return dict(sorted(shown.items()))


def _entries_or_refusal(folder: os.DirEntry[str]) -> Entries | Refusal:
    """Lists a folder, but follows no link: one could lead to a rival's files."""
    try:
        if folder.is_dir(follow_symlinks=False):
            return _entries(folder)
        return Refusal.NOT_A_FOLDER if folder.is_file(follow_symlinks=False) else Refusal.LINK
    except OSError:
        return Refusal.CLOSED


def _size_of(entry: os.DirEntry[str]) -> int | None:
    """Returns the size of a plain file, and None for anything else."""
    with suppress(OSError):
        if entry.is_file(follow_symlinks=False):
            return entry.stat(follow_symlinks=False).st_size
    return None


def _sole_table(layer: Layer, file: MarketFile) -> str | None:
    """Returns the table that a file is named after, unless it is a workbook, which may hold others."""
    if names.suffix_of(file.name) in names.WORKBOOK_SUFFIXES:
        return None
    return names.table_of(layer.inside(file))


def _is_for_people(name: str) -> bool:
    return (
        bool(names.PROSE.fullmatch(names.stem_of(name))) or names.suffix_of(name) in names.DOCUMENT_SUFFIXES
    )


def _looks_like_input(name: str) -> bool:
    """Whether what lies beside days/ and standing/ was meant to be read. A folder such as `sent` is not."""
    if _is_for_people(name):
        return False
    if names.suffix_of(name) in (*names.TABLE_SUFFIXES, *names.ARCHIVE_SUFFIXES, ".toml"):
        return True
    return bool(names.table_named(name) or names.date_meant(name) or closest(name, _PARTS, cutoff=0.8))
