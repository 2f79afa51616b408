"""Which files and sheets give each table."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath

from mce_pipeline.intake.files import folder as market_folder
from mce_pipeline.intake.files.archives import ARCHIVE_SUFFIXES, Member, members
from mce_pipeline.intake.files.folder import PARAMETERS_FILE, TABLE_SUFFIXES, WORKBOOK_SUFFIXES, table_named
from mce_pipeline.intake.files.unrecognised_files import (
    A_COPY,
    DOCUMENTS,
    PROSE,
    Unrecognised,
    resembled,
    unrecognised_file,
)
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.files import open_grids
from mce_pipeline.intake.reading.formats.text import read_bytes
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.time_columns import TRADING_DATE
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.table import choose_sheet
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.findings import Finding, Severity
from mce_pipeline.market.tables import TABLES

_PARTICIPANT = Column(
    "participant", "name", fallbacks=("participant", "market participant", "participant name")
)
# EMC's own names for an offer's fields, which we know at second hand.
_EMC_HEADERS = {"facility": ("unit", "unit name", "unit id"), "block": ("band", "band no", "band number")}

Opener = Callable[[], list[Grid]]


def columns_read(table: Table) -> tuple[Column, ...]:
    """The table's own, and those that say which day a row is for and who sent it."""
    if table.kind == "standing":
        return table.columns
    columns = table.columns
    if table.kind == "submission":
        columns = tuple(replace(c, fallbacks=_EMC_HEADERS.get(c.name, c.fallbacks)) for c in columns)
        columns = tuple(replace(c, blanks=("all",)) if c.name == "weekday" else c for c in columns)
    owned = table.key[0] in ("facility", "element")
    return (*columns, TRADING_DATE, *([_PARTICIPANT] if owned else []))


@dataclass(frozen=True)
class Source:
    table: str
    file: str
    entry: str  # the file or folder, directly in the dated folder, that it belongs to
    standing: bool
    alone: bool  # one participant's file: a fault in it does not block the day
    content: Grid | FileFaultError
    day: date | None = None  # with it, the rows of other days are left out


@dataclass
class _Layer:
    market: Path
    path: Path
    day: date
    standing: bool
    vocabularies: dict[str, Vocabulary]
    any_table: Vocabulary
    sources: dict[str, list[Source]] = field(default_factory=lambda: defaultdict(list))
    unrecognised: list[Unrecognised] = field(default_factory=list)

    def add_file(self, path: Path) -> None:
        parts = path.relative_to(self.path).parts
        file = market_folder.label(self.market, path)
        if path.suffix.lower() in ARCHIVE_SUFFIXES and Path(path.stem).suffix.lower() not in DOCUMENTS:
            self._add_archive(path, parts, file)
        elif not self._repeats_the_parameters(path):
            self._add(parts, file, partial(open_grids, path, self.any_table.recognise))

    def _add(self, parts: tuple[str, ...], file: str, opener: Opener) -> None:
        path = PurePosixPath(parts[-1])
        suffix = path.suffix.lower()
        is_prose = PROSE.fullmatch(path.stem) and suffix in ("", ".md", ".txt", ".pdf")
        if is_prose or parts[0].lower() == PARAMETERS_FILE:
            return
        source = self._source(parts, file)
        in_folder = len(parts) > 1
        name = parts[0] if in_folder else path.stem
        most_parts = 3 if source.alone else 2  # an offer folder may have a folder for each participant
        readable = suffix in TABLE_SUFFIXES
        is_loose_workbook = suffix in WORKBOOK_SUFFIXES and not in_folder
        if source.table and in_folder and (len(parts) > most_parts or not readable):
            message = f"Only CSV, workbook and Parquet files directly in {name}/ are read"
            self._add_fault(source, name, FileFaultError("unreadable_file", message))
        elif (source.table and readable) or is_loose_workbook:
            self._open(opener, source, name)
        else:
            self._add_unrecognised(source, name, _peek(opener) if readable else None)

    def _source(self, parts: tuple[str, ...], file: str) -> Source:
        table = table_named(parts[0] if len(parts) > 1 else PurePosixPath(parts[0]).stem)
        alone = len(parts) > 1 and table is not None and TABLES[table].kind == "submission"
        return Source(table or "", file, parts[0], self.standing, alone, Grid([]), self.day)

    def _add_archive(self, path: Path, parts: tuple[str, ...], file: str) -> None:
        try:
            zipped = members(parts, read_bytes(path), self.path.name)
        except FileFaultError as fault:
            source = self._source(parts, file)
            self._add_fault(source if len(parts) > 1 else replace(source, table=""), path.name, fault)
            return
        spare = len(parts) == 1 and A_COPY.search(path.stem) and self._has_loose_tables()
        for member in (member for member in zipped if not self._is_unpacked(member)):
            label = f"{file}/{member.name}".encode(errors="backslashreplace").decode()
            opener = partial(open_grids, Path(member.name), self.any_table.recognise, member.data)
            if spare:
                source = replace(self._source(member.parts, label), alone=False)
                self._add_unrecognised(source, PurePosixPath(source.entry).stem, _peek(opener))
            else:
                self._add(member.parts, label, opener)

    def _has_loose_tables(self) -> bool:
        entries = market_folder.entries(self.path)
        return any(table_named(each.stem) for each in entries if each.suffix.lower() not in ARCHIVE_SUFFIXES)

    def _repeats_the_parameters(self, path: Path) -> bool:
        if path.suffix.lower() != ".toml":
            return False
        with suppress(FileFaultError):
            return read_bytes(path) == read_bytes(self.path / PARAMETERS_FILE)
        return False

    def _is_unpacked(self, member: Member) -> bool:
        """Whether the same file lies beside its zip."""
        with suppress(FileFaultError, ValueError):
            return ".." not in member.parts and read_bytes(self.path.joinpath(*member.parts)) == member.data
        return False

    def _add_fault(self, source: Source, name: str, fault: FileFaultError) -> None:
        if source.table:
            self.sources[source.table].append(replace(source, content=fault))
        else:
            severity: Severity = "warning" if A_COPY.search(name) else "error"
            self.unrecognised.append(Unrecognised(fault.finding(source.file, severity=severity), None))

    def _visible(self, grids: list[Grid], source: Source) -> list[Grid]:
        """The sheets that show anything."""
        shown = [grid for grid in grids if not grid.is_blank]
        hidden = [grid for grid in grids if grid.hidden]
        if hidden and not shown:
            raise FileFaultError(
                "hidden_sheet", "Its visible sheets are empty, and a hidden sheet is not read"
            )
        for grid in hidden:
            fault = FileFaultError("hidden_sheet", "The sheet is hidden, so it was not read")
            self.unrecognised.append(Unrecognised(fault.finding(source.file, grid.sheet, "warning"), None))
        return shown

    def _open(self, opener: Opener, source: Source, name: str) -> None:
        try:
            grids = self._visible(opener(), source)
            grids = _without_unused_sheets(grids, source.table)
            others = [grid for grid in grids if not self._take_by_name(grid, source)]
            if source.table and not any(table_named(grid.sheet or "") == source.table for grid in grids):
                if not grids:
                    raise FileFaultError("empty_file", "The file is empty")
                if others or not source.alone:
                    chosen = choose_sheet(others, self.vocabularies[source.table])
                    self.sources[source.table].append(replace(source, content=chosen))
                    others = [grid for grid in others if grid is not chosen]
        except FileFaultError as fault:
            self._add_fault(source, name, fault)
            return
        if not source.table and len(others) == len(grids) and resembled(name):
            self._add_unrecognised(source, name, _likeliest_table(others))
            return
        for grid in others:
            if not PROSE.fullmatch(grid.sheet or ""):
                self._add_unrecognised(source, grid.sheet or name, grid)

    def _take_by_name(self, grid: Grid, source: Source) -> bool:
        table = table_named(grid.sheet or "")
        is_a_copy = not source.table and resembled(Path(source.entry).stem) and A_COPY.search(source.entry)
        if table is None or is_a_copy:
            return False
        if source.alone and TABLES[table].kind != "submission":
            return False  # a participant's workbook cannot change the network or the register
        self.sources[table].append(replace(source, table=table, content=grid))
        return True

    def _add_unrecognised(self, source: Source, name: str, grid: Grid | None) -> None:
        self.unrecognised.append(
            unrecognised_file(source.file, name, grid, self.vocabularies, in_offer_folder=source.alone)
        )


def _peek(opener: Opener) -> Grid | None:
    try:
        return next((grid for grid in opener() if not grid.hidden), None)
    except FileFaultError:
        return None  # it is reported as not read in any case


def _likeliest_table(grids: list[Grid]) -> Grid | None:
    """Returns the first sheet that is named after a table, or else the first that is not named like notes."""
    named = [grid for grid in grids if table_named(grid.sheet or "")]
    not_prose = [grid for grid in grids if not PROSE.fullmatch(grid.sheet or "")]
    return next(iter(named or not_prose or grids), None)


def _without_unused_sheets(grids: list[Grid], own_table: str) -> list[Grid]:
    """Drops the template's offer sheets that were left bare, which must not replace a standing table."""
    used = [grid for grid in grids if not _is_bare_offer_sheet(grid, own_table)]
    return used if any(table_named(grid.sheet or "") for grid in used) else grids


def _is_bare_offer_sheet(grid: Grid, own_table: str) -> bool:
    table = table_named(grid.sheet or "")
    if table is None or table == own_table or TABLES[table].kind != "submission":
        return False
    only_words = all(cell[0].isalpha() for row in grid.rows for cell in row if cell)
    return only_words and len([row for row in grid.rows if any(row)]) == 1


def find_sources(
    market: Path, day: date, vocabularies: dict[str, Vocabulary]
) -> tuple[list[Source], list[tuple[str, Finding]]]:
    """The sources in force, and findings with the table (or `market_folder`) that each is about."""
    sources: list[Source] = []
    findings = [
        ("market_folder", _misplaced(market, path)) for path in market_folder.misplaced_files(market, day)
    ]
    settled: set[str] = set()
    any_table = Vocabulary([column for table in TABLES.values() for column in table.columns])
    for age, (path, files) in enumerate(market_folder.layer_files(market, day).items()):
        layer = _Layer(market, path, day, age > 0, vocabularies, any_table)
        for file in files:
            layer.add_file(file)
        findings += _unrecognised_findings(layer, files, settled)
        for table in TABLES:
            if table not in layer.sources or table in settled:
                continue
            found = _each_for_itself(layer.sources[table])
            if clash := _clash(layer.sources[table]):
                findings.append((table, clash))
                found = [source for source in found if source.file == clash.file]
            sources += found
            if layer.standing or TABLES[table].kind != "submission":
                settled.add(table)
    return sources, findings


def _unrecognised_findings(layer: _Layer, files: list[Path], settled: set[str]) -> list[tuple[str, Finding]]:
    supplied = {table: _entry_label(sources[0]) for table, sources in layer.sources.items()}
    if any(file.name.lower() == PARAMETERS_FILE for file in files):
        supplied["parameters"] = PARAMETERS_FILE
    findings = []
    for each in layer.unrecognised:
        if each.meant not in settled:
            read = _grids(layer.sources.get(each.meant or "", []))
            findings.append((each.meant or "market_folder", each.given(supplied, read)))
    return findings


def _entry_label(source: Source) -> str:
    """Returns the file's name up to the end of its entry, such as days/2026-01-05/energy_offers."""
    return source.file.rpartition(source.entry)[0] + source.entry


def _each_for_itself(sources: list[Source]) -> list[Source]:
    """Treats workbooks that give offers side by side as one participant's each, as in a folder."""
    if TABLES[sources[0].table].kind != "submission" or len({source.file for source in sources}) < 2:
        return sources
    return [s if table_named(Path(s.entry).stem) == s.table else replace(s, alone=True) for s in sources]


def _clash(sources: list[Source]) -> Finding | None:
    """Returns an error if the table is given twice over. Offers may come in many workbooks."""
    table = TABLES[sources[0].table]
    entries = {
        # A zipped file is not the same as one of its name beside the zip.
        s.entry if s.alone or not s.file.endswith(f"/{s.entry}") else s.file.split("/", 2)[-1]
        for s in sources
        if table.kind != "submission" or table_named(Path(s.entry).stem) == table.name
    }
    if len(entries) < 2 or _are_alike(sources):
        return None
    message = f"{table.name} is given more than once in this folder: {', '.join(sorted(entries))}. Keep one"
    return Finding(severity="error", file=sources[0].file, rule="table_given_twice", message=message)


def _are_alike(sources: list[Source]) -> bool:
    """Whether they are copies of one another, which count once."""
    grids = _grids(sources)
    return len(grids) == len(sources) and len({grid.content for grid in grids}) == 1


def _grids(sources: list[Source]) -> list[Grid]:
    return [source.content for source in sources if isinstance(source.content, Grid)]


def _misplaced(market: Path, path: Path) -> Finding:
    message = "Nothing is read from here. Files belong in standing/YYYY-MM-DD/, days/YYYY-MM-DD/ or history/"
    return Finding(
        severity="error", file=market_folder.label(market, path), rule="misplaced_file", message=message
    )
