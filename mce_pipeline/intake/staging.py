"""Loads a day's files into a DuckDB database of its own. Faults are staged too, never raised."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from mce_pipeline.intake.emc.history import read_history
from mce_pipeline.intake.files.cells import CellReader, no_rows
from mce_pipeline.intake.files.contents import Reader
from mce_pipeline.intake.files.copies import without_copies
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.intake.files.lapses import lapses
from mce_pipeline.intake.files.layering import find_sources
from mce_pipeline.intake.files.mappings import read_mappings
from mce_pipeline.intake.files.ownership import Owners
from mce_pipeline.intake.files.sources import Source, columns_read
from mce_pipeline.intake.parameters import read_parameters
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.margins.unread import unless_a_node
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.findings import Finding, findings_frame
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.senders import OFFER_TABLES
from mce_pipeline.market.tables import TABLES
from mce_pipeline.sql import read_sql

_SOURCES = {
    "table_name": pl.String,
    "file": pl.String,
    "sheet": pl.String,
    "sender": pl.String,
    "rows": pl.Int64,
}
_LIMITS = (
    ("lines", "line", "rating_forward_mw"),
    ("facility_nodes", "unit", "max_mw"),
    ("facilities", "facility", "max_mw"),
)
_REGISTER = {table for table, _, _ in _LIMITS}


def connect(database: Path | str = ":memory:", *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    # Small blocks: most of the tables are a few rows, and each takes a whole block.
    settings = {"threads": 1, "default_block_size": 16384, "autoinstall_known_extensions": False}
    return duckdb.connect(database, read_only=read_only, config={**settings})


def fetch(connection: duckdb.DuckDBPyConnection, query: str) -> pl.DataFrame:
    frame: pl.DataFrame = connection.sql(query).pl()
    return frame


@dataclass(frozen=True)
class DayCells:
    """All that was read for a day, before any of it is judged."""

    parameters: Parameters
    has_folder: bool
    cells: dict[str, pl.DataFrame]  # by table
    sources: pl.DataFrame
    history: pl.DataFrame
    findings: list[tuple[str, Finding]]  # each with the table that it is about


def stage(raw: Path, day: date, connection: duckdb.DuckDBPyConnection) -> dict[str, int]:
    """Fills an empty database. Returns the rows read, by table."""
    return stage_cells(read_cells(raw, day), connection)


def read_cells(raw: Path, day: date) -> DayCells:
    listing = Listing(raw)
    parameters, parameter_findings = read_parameters(raw, day)
    history, history_findings = read_history(raw, [file.path for file in listing.history], day)
    vocabularies = {name: Vocabulary(columns_read(table)) for name, table in TABLES.items()}
    mappings = read_mappings(listing.operators_layers(day), day)
    found = find_sources(listing, Reader(day, vocabularies, mappings))
    findings = list(found.findings)
    findings += [("parameters", finding) for finding in parameter_findings]
    findings += [("market_folder", finding) for finding in history_findings]
    cells, read = read_sources(found.sources, vocabularies, findings)
    nodes = set(cells["nodes"]["node"].str.to_lowercase().drop_nulls())
    findings = [(name, unless_a_node(each, nodes) if name == "demand" else each) for name, each in findings]
    cells = sifted(cells, TABLES, findings)
    findings += _lapses(cells, found.lapsed, vocabularies)
    has_folder = (raw / "days" / day.isoformat()).is_dir()
    return DayCells(parameters, has_folder, cells, read, history, findings)


def sifted(
    read: dict[str, pl.DataFrame], names: Iterable[str], findings: list[tuple[str, Finding]]
) -> dict[str, pl.DataFrame]:
    """Holds the named tables to their owners, and rids them of copies. Adds to `findings`."""
    cells = dict(read)
    owners = Owners(read)
    for name in (name for name in names if cells[name].height):
        rows = owners.checked(TABLES[name], cells[name])
        cells[name], found = without_copies(TABLES[name], rows, owners)
        superseded = set(rows["file"].filter(rows["superseded"]))
        findings += [(name, finding) for finding in found if finding.file not in superseded]
    return cells


def _lapses(
    cells: Tables, lapsed: list[Source], vocabularies: dict[str, Vocabulary]
) -> Iterator[tuple[str, Finding]]:
    for name in OFFER_TABLES:
        sources = [source for source in lapsed if source.table == name]
        if sources or cells[name]["superseded"].any():
            owners = Owners(cells)
            read = map(CellReader(vocabularies, _most_mw(cells)).read, sources)
            frames = [each.frame for each in read if each.frame is not None]
            ended = owners.checked(TABLES[name], pl.concat([no_rows(vocabularies[name]), *frames]))
            yield from ((name, finding) for finding in lapses(name, cells[name], ended, owners))


def stage_cells(day: DayCells, connection: duckdb.DuckDBPyConnection) -> dict[str, int]:
    about = pl.Series("table_name", [name for name, _ in day.findings], pl.String)
    day_row = {"parameters": [day.parameters.model_dump_json()], "has_folder": [day.has_folder]}
    kept = {
        "day": pl.DataFrame(day_row),
        "sources": day.sources,
        "history": day.history,
        "reading_findings": findings_frame(finding for _, finding in day.findings).with_columns(about),
    }
    _write(connection, day.cells, kept, list(day.parameters.reserve))
    return {name: frame.height for name, frame in day.cells.items()}


def read_sources(
    sources: list[Source], vocabularies: dict[str, Vocabulary], findings: list[tuple[str, Finding]]
) -> tuple[Tables, pl.DataFrame]:
    """Returns the cells of each table, and the sources that were read. Adds to `findings`."""
    cells: Tables = {}
    read = []
    # The register comes first, since the reader of any other table may ask it for a facility's size.
    for is_register in (True, False):
        names = [name for name in vocabularies if (TABLES[name].kind == "standing") == is_register]
        parts = {name: [no_rows(vocabularies[name])] for name in names}
        reader = CellReader(vocabularies, _most_mw(cells))
        owners = Owners(cells) if cells.keys() >= _REGISTER else None
        for each in reader.read_all([source for source in sources if source.table in parts], owners):
            source = each.source
            findings.extend((source.table, finding) for finding in each.findings)
            if each.frame is not None:
                parts[source.table].append(each.frame)
                if not source.superseded:
                    read.append(
                        (source.table, source.file, source.sheet, source.sender.name, each.frame.height)
                    )
        cells |= {name: pl.concat(frames).with_row_index("position") for name, frames in parts.items()}
    return cells, pl.DataFrame(read, schema=_SOURCES, orient="row")


def _most_mw(cells: Tables) -> dict[str, float | None]:
    """Returns the limit of each line, unit and facility that has been read, by its name in lower case."""
    limits: dict[str, float | None] = {}
    for table, name, limit in _LIMITS:
        if table in cells:
            rows = cells[table].select(name, limit).iter_rows()
            limits |= {element.lower(): most_mw for element, most_mw in rows if element}
    return limits


def _write(
    connection: duckdb.DuckDBPyConnection,
    cells: dict[str, pl.DataFrame],
    kept: dict[str, pl.DataFrame],
    reserve_classes: list[str],
) -> None:
    connection.begin()
    for name, frame in {**cells, **kept}.items():
        connection.register(f"read_{name}", frame.to_arrow())
    for name in kept:
        connection.execute(f"CREATE TABLE {name} AS FROM read_{name}")
    registrations = "\n    UNION ALL ".join(_registrations())
    connection.execute(
        read_sql("stage_names", registrations=registrations), {"reserve_classes": reserve_classes}
    )
    for name, frame in cells.items():
        connection.execute(_staging_sql(TABLES[name], frame))
    connection.execute(read_sql("stage_submissions"))
    connection.commit()


def _registrations() -> Iterator[str]:
    for table in TABLES.values():
        for column in table.columns:
            if column.registers:
                selected = f"'{column.registers}' AS kind, {column.name} AS name, position"
                yield f"SELECT {selected} FROM read_{table.name}"


def _staging_sql(table: Table, cells: pl.DataFrame) -> str:
    values = {name: f"cells.{name}" for name in cells.columns}
    values |= {column.name: _value(column) for column in table.columns}
    columns = ", ".join(f'{values[name]} AS "{name}"' for name in cells.columns)
    joins = [_name_join(column) for column in table.columns if _kind_of_name(column)]
    return read_sql("stage_table", table=table.name, columns=columns, name_joins="\n".join(joins))


def _name_join(column: Column) -> str:
    """Returns the SQL that looks up a cell's registered spelling."""
    alias = f"{column.name}_name"
    same_kind = f"{alias}.kind = {_kind_of_name(column)}"
    return f"LEFT JOIN names AS {alias} ON {same_kind} AND {alias}.folded = lower(cells.{column.name})"


def _kind_of_name(column: Column) -> str | None:
    """Returns the SQL for the kind of name that the column holds, if it holds one."""
    if kind := column.registers or column.refers_to:
        return f"'{kind}'"
    if column.kind_in:
        return f"cells.{column.kind_in}"
    return None


def _value(column: Column) -> str:
    """Returns the SQL for a column's staged value."""
    cell = f"cells.{column.name}"
    if _kind_of_name(column):
        return f"coalesce({column.name}_name.name, {cell})"
    if column.ranges:
        return f"unnest(if({cell}_last IS NULL, [{cell}], generate_series({cell}, {cell}_last)))"
    if column.default is not None:
        return f"if({cell}_text IS NULL, {column.default!r}, {cell})"
    return cell
