"""What each sender's files in one dated folder hold. A file has its sender before it is opened."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from mce_pipeline.intake.files import names
from mce_pipeline.intake.files.archives import Member, members
from mce_pipeline.intake.files.evident_tables import EvidentTables, Facility
from mce_pipeline.intake.files.listed import Layer, MarketFile
from mce_pipeline.intake.files.mappings import Mappings, is_a_mapping
from mce_pipeline.intake.files.names import stem_of, suffix_of, table_named
from mce_pipeline.intake.files.opening import Content, OpenFiles, as_file_fault
from mce_pipeline.intake.files.sheets import is_a_letter, likeliest_table, without_unused_sheets
from mce_pipeline.intake.files.sources import Source
from mce_pipeline.intake.files.unrecognised_files import (
    Unrecognised,
    document_among_tables,
    resembled,
    unfinished_file,
    unrecognised_file,
)
from mce_pipeline.intake.files.versions import A_COPY, without_version
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.table import ambiguous_sheets, choose_sheet, read_grid
from mce_pipeline.market.company_names import named_in, participant_called
from mce_pipeline.market.findings import Severity
from mce_pipeline.market.senders import OFFER_TABLES, Sender, place_of, sender_of

Parts = tuple[str, ...]  # where in the dated folder a file lies, or counts as lying


@dataclass
class Batch:
    """What one sender has in one dated folder."""

    sources: dict[str, list[Source]] = field(default_factory=lambda: defaultdict(list))
    unrecognised: list[Unrecognised] = field(default_factory=list)


@dataclass(frozen=True)
class Reader:
    """All that is needed to look into a day's folders."""

    day: date
    vocabularies: Mapping[str, Vocabulary]
    mappings: Mappings
    participants: tuple[str, ...] | None = None  # None where there is no register to say
    facilities: Mapping[str, Facility] = field(default_factory=dict)  # by name, in lower case
    files: OpenFiles = field(default_factory=OpenFiles)

    def sender_of(self, file: str) -> Sender:
        return sender_of(file, self.participants or ())

    def vocabulary_of(self, source: Source) -> Vocabulary:
        return self.vocabularies[source.table].with_mapping(source.mapping)

    def purpose_of(self, source: Source) -> Purpose:
        return replace(source.purpose, register=dict.fromkeys(self.facilities))

    def rows_of(self, source: Source) -> pl.DataFrame | None:
        """Tries a source. Returns None if it cannot be read, which is reported when the day's tables are."""
        if isinstance(source.content, Grid):
            with suppress(FileFaultError), as_file_fault():
                return read_grid(
                    source.content, self.vocabulary_of(source), source.file, self.purpose_of(source)
                ).frame
        return None

    def contents(self, layer: Layer, files: list[MarketFile]) -> dict[Sender, Batch]:
        contents = _Contents(self, layer)
        for file in files:
            contents.add_file(file)
        return contents.batches


class _Contents:
    def __init__(self, reader: Reader, layer: Layer) -> None:
        self.batches: dict[Sender, Batch] = defaultdict(Batch)
        self._reader = reader
        self._layer = layer
        self._files = {layer.inside(file): file for file in layer.files}

    def add_file(self, file: MarketFile) -> None:
        parts = tuple(self._layer.inside(file).split("/"))
        if fault := self._refusal(file):
            source = self._source(parts, file.name)
            self._add_fault(source, "", fault)
        elif _is_an_archive(file.name):
            self._add_archive(file, parts)
        elif not self._is_read_elsewhere(file, parts):
            self._add(parts, file.name, file.read)

    def _refusal(self, file: MarketFile) -> FileFaultError | None:
        """Returns the reason not to open a file of a participant's own folder, if there is one."""
        registered = self._reader.participants
        sender = self._reader.sender_of(file.name)
        if file.in_own_folder and registered is not None and sender.name not in registered:
            message = f"No facility is registered to {sender.name}, so nothing in its folder is read"
            return FileFaultError("unknown_participant", message)
        return file.refusal.fault() if file.refusal else None

    def _is_read_elsewhere(self, file: MarketFile, parts: Parts) -> bool:
        """Whether it is the operator's parameters, a copy of them, or a mapping."""
        if file.in_own_folder or suffix_of(file.name) != ".toml":
            return False
        if is_a_mapping(self._layer, "/".join(parts)):
            return True
        if len(parts) == 1 and parts[0].lower() == names.PARAMETERS_FILE:
            return True
        with suppress(FileFaultError):
            return self._lies_here(names.PARAMETERS_FILE, file.read())
        return False

    def _lies_here(self, inside: str, content: bytes) -> bool:
        with suppress(FileFaultError):
            return inside in self._files and self._files[inside].read() == content
        return False

    def _source(self, parts: Parts, file: str) -> Source:
        """Says what a file's place and name tell of it. Its `table` is empty if they name none."""
        sender = self._reader.sender_of(file)
        table = table_named(parts[0]) if len(parts) > 1 else _table_of_loose_file(parts[0], sender)
        if not sender.is_operator and not self._layer.takes_from_a_participant(table):
            table = None
        in_offer_folder = len(parts) > 1 and table in OFFER_TABLES
        return Source(
            table or "",
            file,
            entry=parts[0],
            standing=self._layer.standing,
            alone=in_offer_folder or not sender.is_operator,
            content=Grid([]),
            day=self._reader.day,
            sender=sender,
            age=self._layer.age_on(self._reader.day),
            mapping=self._reader.mappings.of(sender, self._reader.participants or ()),
        )

    def _add(self, parts: Parts, file: str, content: Content) -> None:
        if len(parts) > 1 and participant_called(parts[0], self._reader.sender_of(file).participants):
            parts = parts[1:]  # a folder that says only who sent it
        suffix = suffix_of(file)
        if names.PROSE.fullmatch(stem_of(file)) and suffix in ("", ".md", ".txt", ".pdf"):
            return
        source = self._source(parts, file)
        in_folder = len(parts) > 1
        name = parts[0] if in_folder else source.sender.unnamed(stem_of(file)) or stem_of(file)
        is_loose_workbook = suffix in names.WORKBOOK_SUFFIXES and not in_folder
        if names.is_unfinished("/".join(parts)):
            self._note(source, unfinished_file(source, stem_of(name)))
        elif source.table and in_folder:
            self._add_to_folder(source, parts, content)
        elif (source.table and suffix in names.TABLE_SUFFIXES) or is_loose_workbook:
            self._open(source, name, content)
        else:
            self._add_unread(source, name, content)

    def _add_to_folder(self, source: Source, parts: Parts, content: Content) -> None:
        """Takes a file that lies in a folder named after its table."""
        most_parts = 3 if source.alone else 2  # there may be a folder for each participant
        if self._is_a_document(source, content):
            self._note(source, document_among_tables(source))
        elif len(parts) > most_parts or suffix_of(source.file) not in names.TABLE_SUFFIXES:
            message = f"Only CSV, workbook and Parquet files directly in {parts[0]}/ are read"
            self._add_fault(source, parts[0], FileFaultError("unreadable_file", message))
        elif self._is_in_a_strange_folder(source, parts):
            message = (
                f"A folder in {source.table}/ is read only if it is named after a registered participant"
            )
            self._add_fault(source, parts[0], FileFaultError("unreadable_file", message))
        else:
            self._open(source, parts[0], content)

    def _is_a_document(self, source: Source, content: Content) -> bool:
        if suffix_of(source.file) != ".txt":
            return suffix_of(source.file) in names.DOCUMENT_SUFFIXES
        grid = self._peek(source, content)
        return grid is not None and is_a_letter(grid, self._reader.vocabulary_of(source))

    def _is_in_a_strange_folder(self, source: Source, parts: Parts) -> bool:
        """Whether it lies in a folder such as energy_offers/old/."""
        if self._layer.is_own_folder and len(parts) == 2:
            return False  # any other folder in its name is the one that was zipped
        around = place_of(source.file)[:-1]
        folders = [part for part in around if suffix_of(part) != ".zip"]
        if not source.alone or len(folders) < 2 or table_named(folders[-2]) != source.table:
            return False
        return not any(named_in(part, source.sender.participants) for part in around)

    def _add_archive(self, file: MarketFile, parts: Parts) -> None:
        archive = self._source(parts, file.name)
        name = archive.sender.unnamed(parts[-1])
        try:
            zipped = members(parts, file.read(), self._layer.since.isoformat())
            self._reader.files.count_zipped(file.name, [len(member.data) for member in zipped])
        except FileFaultError as fault:
            self._add_fault(archive if len(parts) > 1 else replace(archive, table=""), name, fault)
            return
        spare = len(parts) == 1 and bool(A_COPY.search(name)) and self._has_loose_tables()
        for member in zipped:
            if not self._lies_here("/".join(member.parts), member.data):
                self._add_member(file, member, spare=spare)

    def _add_member(self, archive: MarketFile, member: Member, *, spare: bool) -> None:
        file = f"{archive.name}/{member.name}".encode(errors="backslashreplace").decode()
        if spare:
            source = self._source(member.parts, file)
            source = replace(source, alone=not source.sender.is_operator)
            self._add_unrecognised(source, stem_of(source.entry), self._peek(source, member.read))
        else:
            self._add(member.parts, file, member.read)

    def _has_loose_tables(self) -> bool:
        entries = {inside.partition("/")[0] for inside in self._files}
        return any(table_named(stem_of(entry)) for entry in entries if not _is_an_archive(entry))

    def _open(self, source: Source, name: str, content: Content) -> None:
        try:
            grids = self._sheets_in_use(source, content)
            others = [grid for grid in grids if not self._take_by_name(grid, source, name)]
            given = {table_named(grid.sheet or "") for grid in grids}
            if self._layer.is_own_folder and (len(grids) > 1 or not source.table):
                with as_file_fault():
                    others = self._take_the_evident(others, source, given)
            if source.table and source.table not in given:
                others = self._take_one_of(others, source)
        except FileFaultError as fault:
            self._add_fault(source, name, fault)
            return
        if not source.table and len(others) == len(grids) and resembled(name):
            self._add_unrecognised(source, name, likeliest_table(others))
            return
        self._add_other_sheets(source, name, others)

    def _add_other_sheets(self, source: Source, name: str, others: list[Grid]) -> None:
        for grid in others:
            if not names.PROSE.fullmatch(grid.sheet or "") or self._lists_own_facilities(source, grid):
                self._add_unrecognised(source, grid.sheet or name, grid)

    def _sheets_in_use(self, source: Source, content: Content) -> list[Grid]:
        grids = self._without_sheets_passed_over(source, self._reader.files.grids(source.file, content))
        shown = [grid for grid in grids if not grid.is_blank]
        hidden = [grid for grid in grids if grid.hidden]
        if hidden and not shown:
            message = "Its visible sheets are empty, and a hidden sheet is not read"
            raise FileFaultError("hidden_sheet", message)
        for grid in hidden:
            fault = FileFaultError("hidden_sheet", "The sheet is hidden, so it was not read")
            self._note(source, Unrecognised(fault.finding(source.file, grid.sheet, "warning"), None))
        used = without_unused_sheets(shown, source)
        if not shown and (source.table or (source.alone and grids)):
            raise FileFaultError("empty_file", "The file is empty")
        if len(used) < len(shown) and all(names.PROSE.fullmatch(grid.sheet or "") for grid in used):
            raise FileFaultError("empty_file", "Its sheets have headers, but no rows")
        return used

    def _without_sheets_passed_over(self, source: Source, grids: list[Grid]) -> list[Grid]:
        fault = FileFaultError("passed_over", "The sheet was passed over, as the operator's mapping says")
        kept = []
        for grid in grids:
            if source.mapping.passes_over_sheet(grid.sheet):
                self._note(source, Unrecognised(fault.finding(source.file, grid.sheet, "warning"), None))
            else:
                kept.append(grid)
        return kept

    def _take_by_name(self, grid: Grid, source: Source, name: str) -> bool:
        table = table_named(grid.sheet or "")
        is_a_copy = not source.table and resembled(name) and A_COPY.search(name)
        if table is None or is_a_copy or not self._may_give(source, table):
            return False
        self._give(replace(source, table=table, content=grid))
        return True

    def _take_the_evident(self, grids: list[Grid], source: Source, given: set[str | None]) -> list[Grid]:
        """Takes the sheets whose table is evident and not yet `given`. Returns the others."""
        evident = self._evident(source)
        has_siblings = len(grids) > 1 or any(given)
        by_table: dict[str | None, list[Grid]] = defaultdict(list)
        for grid in grids:
            is_named = table_named(grid.sheet or "")
            by_table[None if is_named else evident.table_of(grid, has_siblings=has_siblings)].append(grid)
        others = by_table.pop(None, [])
        cover = evident.cover_of(grid for grid in others if not evident.lists_own_facilities(grid))
        for table, sheets in by_table.items():
            if table is None or table in given or self._may_be_a_spare(source, table):
                others += sheets
                continue
            given.add(table)
            inferred = replace(source, table=table, is_inferred=True, cover=cover)
            if len(sheets) > 1 and not evident.are_parts(sheets):
                self._give(replace(inferred, content=ambiguous_sheets(sheets, source.mapping)))
            else:
                for sheet in sheets:
                    self._give(replace(inferred, content=sheet))
        return others

    def _may_be_a_spare(self, source: Source, table: str) -> bool:
        """Whether a file with other words in its name lies beside one that is named after the table."""
        is_named = any(names.table_of(inside) == table for inside in self._files)
        return is_named and not self._evident(source).is_plain(stem_of(source.file))

    def _evident(self, source: Source) -> EvidentTables:
        return EvidentTables(source, self._reader.vocabularies, self._reader.facilities)

    def _lists_own_facilities(self, source: Source, grid: Grid | None) -> bool:
        return (
            self._layer.is_own_folder
            and grid is not None
            and self._evident(source).lists_own_facilities(grid)
        )

    def _take_one_of(self, grids: list[Grid], source: Source) -> list[Grid]:
        """Takes the sheet that gives the table which the file is named after. Returns the others."""
        if source.alone and not grids:
            return []  # every sheet is named after another table
        with as_file_fault():
            chosen = choose_sheet(grids, self._reader.vocabulary_of(source), self._reader.purpose_of(source))
        self._give(replace(source, content=chosen))
        return [grid for grid in grids if grid is not chosen]

    def _may_give(self, source: Source, table: str) -> bool:
        if source.sender.is_operator:
            return not source.alone or table in OFFER_TABLES  # it may be a participant's, under no name
        return self._layer.takes_from_a_participant(table)

    def _add_unread(self, source: Source, name: str, content: Content) -> None:
        """Reports a file whose name gives no table, unless it is a participant's and its table is evident."""
        grids = []
        try:
            if suffix_of(source.file) in names.TABLE_SUFFIXES:
                grids = self._reader.files.grids(source.file, content)
            if self._layer.is_own_folder and grids and not table_named(name):
                shown = self._sheets_in_use(source, content)
                with as_file_fault():
                    others = self._take_the_evident(shown, source, set())
                if len(others) < len(shown):
                    self._add_other_sheets(source, name, others)
                    return
        except FileFaultError as fault:
            if source.alone:
                self._add_fault(source, name, fault)
                return
        self._add_unrecognised(source, name, _first_visible(grids))

    def _peek(self, source: Source, content: Content) -> Grid | None:
        try:
            return _first_visible(self._reader.files.grids(source.file, content))
        except FileFaultError:
            return None  # it is reported in any case

    def _add_unrecognised(self, source: Source, name: str, grid: Grid | None) -> None:
        is_own = self._lists_own_facilities(source, grid)
        unread = unrecognised_file(source, name, grid, self._reader.vocabularies, of_own_facilities=is_own)
        if unread.meant and not self._may_give(source, unread.meant):
            unread = unread.as_not_the_markets()
        self._note(source, unread)

    def _add_fault(self, source: Source, name: str, fault: FileFaultError) -> None:
        if source.table:
            self._give(replace(source, content=fault))
        else:
            severity: Severity = "warning" if A_COPY.search(name) else "error"
            self._note(source, Unrecognised(fault.finding(source.file, severity=severity), None))

    def _give(self, source: Source) -> None:
        self.batches[source.sender].sources[source.table].append(source)

    def _note(self, source: Source, unread: Unrecognised) -> None:
        self.batches[source.sender].unrecognised.append(replace(unread, alone=source.alone))


def _table_of_loose_file(name: str, sender: Sender) -> str | None:
    """Reads `outages.csv`, and from a participant also `P1 outages.csv` or `energy offers v2.csv`."""
    if sender.is_operator:
        return table_named(stem_of(name))
    stem = sender.unnamed(stem_of(name))
    # Only offers have a submitted_at, by which to order versions.
    versioned = table_named(without_version(stem))
    return table_named(stem) or (versioned if versioned in OFFER_TABLES else None)


def _is_an_archive(name: str) -> bool:
    is_a_packed_document = suffix_of(stem_of(name)) in names.DOCUMENT_SUFFIXES
    return suffix_of(name) in names.ARCHIVE_SUFFIXES and not is_a_packed_document


def _first_visible(grids: list[Grid]) -> Grid | None:
    return next((grid for grid in grids if not grid.hidden), None)
