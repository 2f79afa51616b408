"""Reads a table: typed values, each beside the text and the place that it came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.body import Body, read_body
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.files import open_grids
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, clean
from mce_pipeline.intake.reading.headers import Header, Vocabulary, find_header
from mce_pipeline.intake.reading.numbers import number_style
from mce_pipeline.intake.reading.text import CODE_PAGE
from mce_pipeline.intake.reading.values import parse_range, parse_values, why_unreadable
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.columns import POLARS_TYPES, SOURCE_SCHEMA, Column
from mce_pipeline.market.findings import Finding

OVERFLOW = "The row has more cells than the header. Put quotes round a value that holds the delimiter"
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "participant"}


@dataclass(frozen=True)
class Reading:
    frame: pl.DataFrame
    findings: list[Finding]
    absent: frozenset[str]  # the columns that the file does not have


def read_table(
    path: Path, columns: Sequence[Column], label: str | None = None, data: bytes | None = None
) -> Reading:
    """Some columns of a file, with a finding for each cell that is unreadable, or empty but required.

    The frame has `columns`, then file, sheet and row. Raises InputError if the file cannot be used at all.
    `data` stands in for the file's content, as for a member of an archive.
    """
    file, vocabulary, sheet = label or str(path), Vocabulary(columns), None
    try:
        grid = choose_sheet(open_grids(path, vocabulary.recognise, data), vocabulary)
        sheet = grid.sheet
        cells = read_grid(grid, vocabulary, file)
    except FileFaultError as fault:
        raise InputError(str(fault.finding(file, sheet))) from fault
    values = [pl.col(c.name) if c.default is None else pl.col(c.name).fill_null(c.default) for c in columns]
    faults = sorted(_cell_faults(cells.frame, columns), key=lambda finding: finding.row or 0)
    return Reading(cells.frame.select(*values, *SOURCE_SCHEMA), faults, cells.absent)


def choose_sheet(grids: list[Grid], vocabulary: Vocabulary) -> Grid:
    """The one sheet that holds the table, where the sheets' names do not say."""
    if not grids:
        raise FileFaultError("no_header", "No sheet holds this table")
    if len(grids) == 1:
        return grids[0]
    scores = [max(map(vocabulary.recognise, grid.rows[:HEADER_SEARCH_ROWS]), default=0) for grid in grids]
    needed = max(sum(column.required for column in vocabulary.columns), 1)
    fitting = [grid for grid, score in zip(grids, scores, strict=True) if score >= needed]
    if len(fitting) > 1:
        names = ", ".join(repr(grid.sheet) for grid in fitting)
        message = f"The sheets {names} could each be the table. Name one after the table, or keep only one"
        raise FileFaultError("ambiguous_sheet", message)
    return grids[scores.index(max(scores))]


def cell_schema(columns: Sequence[Column]) -> pl.Schema:
    """What `read_grid` gives. A value is null beside its text where the text could not be read."""
    return pl.Schema(
        {
            **{column.name: POLARS_TYPES[column.type] for column in columns},
            **{f"{column.name}_text": pl.String() for column in columns},
            **{f"{column.name}_last": pl.Int64() for column in columns if column.ranges},
            **SOURCE_SCHEMA,
            "wide": pl.Boolean(),
            "overflow": pl.String(),
        }
    )


def read_grid(grid: Grid, vocabulary: Vocabulary, file: str) -> Reading:
    """Judges no cell: the findings are about columns. Raises FileFaultError."""
    header = find_header(grid, vocabulary)
    body = read_body(grid, header, vocabulary)
    given = [column for column in vocabulary.columns if column.name in body.texts]
    schema = cell_schema(vocabulary.columns)
    data: dict[str, object] = {"row": body.numbers, "overflow": body.overflow, **_parse(body, given, grid)}
    fixed = {"file": file, "sheet": grid.sheet, "wide": bool(header.blocks)}
    frame = pl.DataFrame(data, schema={name: schema[name] for name in data}).with_columns(
        pl.lit(fixed.get(name), dtype).alias(name) for name, dtype in schema.items() if name not in data
    )
    findings = list(_column_findings(grid, header, body, vocabulary, file))
    absent = frozenset(column.name for column in vocabulary.columns) - header.present
    return Reading(frame.select(schema.names()), findings, absent)


def _parse(body: Body, columns: list[Column], grid: Grid) -> Mapping[str, list[object]]:
    texts = {column.name: _distinct(body.texts[column.name], column) for column in columns}
    numeric = (text for column in columns if column.type == "number" for text in texts[column.name].values())
    style = number_style(numeric, grid.delimiter)
    data: dict[str, list[object]] = {}
    for column in columns:
        cells: list[str] = list(map(texts[column.name].get, body.texts[column.name]))  # type: ignore[arg-type]
        distinct = set(texts[column.name].values())
        data[f"{column.name}_text"] = list(cells)
        data[column.name] = list(map(parse_values(distinct, column, style).get, cells))
        if column.ranges:
            spans = {text: span for text in distinct if (span := parse_range(text, column))}
            data[f"{column.name}_last"] = list(
                map({text: last for text, (_, last) in spans.items()}.get, cells)
            )
            added = sum(spans[text][1] - spans[text][0] for text in filter(spans.__contains__, cells))
            limits.refuse_above(limits.MAX_ROWS, len(cells) + added, "rows")
    return data


def _distinct(cells: list[str], column: Column) -> dict[str, str]:
    """The cleaned text of each cell that is not empty."""
    cleaned = ((cell, clean(cell)) for cell in set(cells))
    return {cell: text for cell, text in cleaned if text and text.lower() not in column.blanks}


def _column_findings(
    grid: Grid, header: Header, body: Body, vocabulary: Vocabulary, file: str
) -> Iterator[Finding]:
    finding = partial(Finding, file=file, sheet=grid.sheet, row=grid.first_row + header.index or None)
    for cell in (header.cells[position] for position in header.unknown):
        if squash(cell) in _REMARKS:
            continue
        meant = vocabulary.probably_meant(cell, header)
        if meant is None:
            message = "The table has no such column, so it was not read"
            yield finding(severity="warning", column=cell, rule="unknown_column", message=message)
        else:
            message = f"The table has no such column: {meant.name} was probably meant. Rename or remove it"
            yield finding(severity="error", column=cell, rule="misspelt_column", message=message)
    for position in body.unnamed:
        message = f"Column number {position + 1} has values but no header, so it was not read"
        yield finding(severity="warning", rule="unknown_column", message=message)
    if grid.encoding == CODE_PAGE:
        names = (text for c in vocabulary.columns if c.type == "name" for text in body.texts.get(c.name, ()))
        if sample := next((text for text in names if not clean(text).isascii()), None):
            message = (
                f"The file is not UTF-8, and was read as {CODE_PAGE}. If this name is wrong, save it as UTF-8"
            )
            yield finding(severity="warning", row=None, value=sample, rule="code_page", message=message)


def _cell_faults(frame: pl.DataFrame, columns: Sequence[Column]) -> Iterator[Finding]:
    fault = partial(Finding, severity="error")
    for row in frame.filter(pl.col("overflow").is_not_null()).iter_rows(named=True):
        place = {name: row[name] for name in SOURCE_SCHEMA}
        yield fault(**place, value=row["overflow"], rule="too_many_cells", message=OVERFLOW)
    for column in columns:
        text = pl.col(f"{column.name}_text")
        faulty = frame.filter(pl.col(column.name).is_null() & (text.is_not_null() | column.required))
        for file, sheet, number, value in faulty.select(*SOURCE_SCHEMA, text).iter_rows():
            rule = "missing_value" if value is None else "unreadable_value"
            message = "A value is needed" if value is None else why_unreadable(value, column)
            yield fault(
                file=file,
                sheet=sheet,
                row=number,
                column=column.name,
                value=value,
                rule=rule,
                message=message,
            )
