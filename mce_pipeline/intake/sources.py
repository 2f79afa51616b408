"""Which files and sheets give each table."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from mce_pipeline.intake import folder as market_folder
from mce_pipeline.intake.folder import PARAMETERS_FILE, TABLE_SUFFIXES, WORKBOOK_SUFFIXES, table_named
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.files import open_grids
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.headers import Vocabulary
from mce_pipeline.intake.reading.table import choose_sheet
from mce_pipeline.intake.unrecognised_files import A_COPY, PROSE, Unrecognised, resembled, unrecognised_file
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.findings import Finding, Severity
from mce_pipeline.market.tables import TABLES

# Traders' files often carry the date. It is read only to make sure that it is this day's.
TRADING_DATE = Column("trading_date", "date", aliases=("date", "trading day"))


def columns_read(table: Table) -> tuple[Column, ...]:
    return table.columns if table.kind == "standing" else (*table.columns, TRADING_DATE)


@dataclass(frozen=True)
class Source:
    table: str
    file: str
    entry: str  # the file or folder, directly in the dated folder, that it belongs to
    standing: bool
    alone: bool  # one participant's file: a fault in it does not block the day
    content: Grid | FileFaultError


@dataclass
class _Layer:
    market: Path
    path: Path
    standing: bool
    vocabularies: dict[str, Vocabulary]
    any_table: Vocabulary
    sources: dict[str, list[Source]] = field(default_factory=lambda: defaultdict(list))
    unrecognised: list[Unrecognised] = field(default_factory=list)

    def add_file(self, path: Path) -> None:
        parts, suffix = path.relative_to(self.path).parts, path.suffix.lower()
        file, in_folder = market_folder.label(self.market, path), len(parts) > 1
        name = parts[0] if in_folder else path.stem
        table = table_named(name)
        if parts[0].lower() == PARAMETERS_FILE or (
            PROSE.fullmatch(path.stem) and suffix in ("", ".md", ".txt", ".pdf")
        ):
            return
        alone = in_folder and table is not None and TABLES[table].kind == "submission"
        source = Source(table or "", file, parts[0], self.standing, alone, Grid([]))
        if table and in_folder and (len(parts) > 2 or suffix not in TABLE_SUFFIXES):
            fault = FileFaultError(
                "unreadable_file", f"Only CSV, xlsx and Parquet files directly in {name}/ are read"
            )
            self.sources[table].append(replace(source, content=fault))
        elif (table and suffix in TABLE_SUFFIXES) or (suffix in WORKBOOK_SUFFIXES and not in_folder):
            self._open(path, source, name)
        else:
            self._add_unrecognised(source, name, self._peek(path) if suffix in TABLE_SUFFIXES else None)

    def _open(self, path: Path, source: Source, name: str) -> None:
        try:
            grids = [grid for grid in open_grids(path, self.any_table.recognise) if not grid.is_blank]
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
            if source.table:
                self.sources[source.table].append(replace(source, content=fault))
            else:
                severity: Severity = "warning" if A_COPY.search(name) else "error"
                self.unrecognised.append(Unrecognised(fault.finding(source.file, severity=severity), None))
            return
        if not source.table and len(others) == len(grids) and resembled(name):
            self._add_unrecognised(source, name, None)
            return
        for grid in others:
            if not PROSE.fullmatch(grid.sheet or ""):
                self._add_unrecognised(source, grid.sheet or name, grid)

    def _take_by_name(self, grid: Grid, source: Source) -> bool:
        table = table_named(grid.sheet or "")
        if table is None or (
            not source.table and resembled(Path(source.entry).stem) and A_COPY.search(source.entry)
        ):
            return False
        if source.alone and TABLES[table].kind != "submission":
            return False  # a participant's workbook cannot change the network or the register
        self.sources[table].append(replace(source, table=table, content=grid))
        return True

    def _peek(self, path: Path) -> Grid | None:
        try:
            return next(iter(open_grids(path, self.any_table.recognise)), None)
        except FileFaultError:
            return None  # it is reported as not read in any case

    def _add_unrecognised(self, source: Source, name: str, grid: Grid | None) -> None:
        self.unrecognised.append(
            unrecognised_file(source.file, name, grid, self.vocabularies, in_offer_folder=source.alone)
        )


def _without_unused_sheets(grids: list[Grid], own_table: str) -> list[Grid]:
    """An offer sheet of the template that was left bare must not replace an older standing table."""
    tables = [table_named(grid.sheet or "") for grid in grids]
    bare = [
        bool(table and table != own_table and TABLES[table].kind == "submission")
        and all(cell[0].isalpha() for row in grid.rows for cell in row if cell)
        and sum(map(any, grid.rows)) == 1
        for table, grid in zip(tables, grids, strict=True)
    ]
    in_use = any(table and not unused for table, unused in zip(tables, bare, strict=True))
    return [grid for grid, unused in zip(grids, bare, strict=True) if not (unused and in_use)]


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
        layer = _Layer(market, path, age > 0, vocabularies, any_table)
        for file in files:
            layer.add_file(file)
        supplied = {*layer.sources, *("parameters" for file in files if file.name.lower() == PARAMETERS_FILE)}
        findings += [
            (s.meant or "market_folder", s.given(supplied))
            for s in layer.unrecognised
            if s.meant not in settled
        ]
        for table in (name for name in TABLES if name in layer.sources and name not in settled):
            clash = _clash(layer.sources[table])
            findings += [(table, clash)] if clash else []
            sources += [
                s for s in _each_for_itself(layer.sources[table]) if not clash or s.file == clash.file
            ]
            settled |= {table} if layer.standing or TABLES[table].kind != "submission" else set()
    return sources, findings


def _each_for_itself(sources: list[Source]) -> list[Source]:
    """Where several workbooks give offers side by side, each is one participant's, as in a folder."""
    if TABLES[sources[0].table].kind != "submission" or len({source.file for source in sources}) < 2:
        return sources
    return [s if table_named(Path(s.entry).stem) == s.table else replace(s, alone=True) for s in sources]


def _clash(sources: list[Source]) -> Finding | None:
    """Offers may come in many workbooks, but no table may be given twice over."""
    table = TABLES[sources[0].table]
    entries = {
        s.entry
        for s in sources
        if table.kind != "submission" or table_named(Path(s.entry).stem) == table.name
    }
    if len(entries) < 2:
        return None
    message = f"{table.name} is given more than once in this folder: {', '.join(sorted(entries))}. Keep one"
    return Finding(severity="error", file=sources[0].file, rule="table_given_twice", message=message)


def _misplaced(market: Path, path: Path) -> Finding:
    message = "Nothing is read from here. Files belong in standing/YYYY-MM-DD/, days/YYYY-MM-DD/ or history/"
    return Finding(
        severity="error", file=market_folder.label(market, path), rule="misplaced_file", message=message
    )
