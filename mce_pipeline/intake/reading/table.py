"""Reads a table: typed values, each beside the text and the place that it came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.evident.labels import with_labels_read
from mce_pipeline.intake.reading.evident.sheet import SENT_TABLES, refuse_several_blocks, understand
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.files import open_grids
from mce_pipeline.intake.reading.formats.text import CODE_PAGE
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid, clean, with_dittos_filled
from mce_pipeline.intake.reading.layout.blocks import with_offers_whole
from mce_pipeline.intake.reading.layout.body import Body, read_body
from mce_pipeline.intake.reading.layout.days import numbered_from_one, of_the_day
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.sections import Section, find_sections
from mce_pipeline.intake.reading.layout.time_roles import with_roles_settled
from mce_pipeline.intake.reading.layout.timing import with_periods
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.margins.cancellations import without_cancelled
from mce_pipeline.intake.reading.margins.rows import RowsRead
from mce_pipeline.intake.reading.margins.text import (
    refuse_by_name,
    refuse_by_surroundings,
    refuse_by_text,
    refuse_by_unit_in_name,
)
from mce_pipeline.intake.reading.margins.unread import UnreadColumns
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.columns import parse_range, parse_values, why_unreadable
from mce_pipeline.intake.reading.values.numbers import NumberStyle, number_style
from mce_pipeline.intake.reading.values.times import in_settled_order
from mce_pipeline.market.columns import POLARS_TYPES, SOURCE_SCHEMA, Column
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.wording import counted, listed

OVERFLOW = "The row has more cells than the header. Put quotes round a value that holds the delimiter"
FAULT_COLUMNS = ("fault", "fault_column", "fault_text", "fault_message")  # a RowFault's fields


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
    file = label or str(path)
    vocabulary = Vocabulary(columns)
    sheet = None
    try:
        grids = open_grids(path, vocabulary.recognise, data)
        grid = choose_sheet([grid for grid in grids if not grid.hidden], vocabulary)
        sheet = grid.sheet
        cells = read_grid(grid, vocabulary, file, Purpose(either_date_order=True))
    except FileFaultError as fault:
        raise InputError(str(fault.finding(file, sheet))) from fault
    values = [pl.col(c.name) if c.default is None else pl.col(c.name).fill_null(c.default) for c in columns]
    faults = sorted(_cell_faults(cells.frame, columns), key=lambda finding: finding.row or 0)
    return Reading(cells.frame.select(*values, *SOURCE_SCHEMA), faults, cells.absent)


def choose_sheet(grids: list[Grid], vocabulary: Vocabulary, purpose: Purpose | None = None) -> Grid:
    """The one sheet that holds the table, where the sheets' names do not say."""
    if not grids:
        raise FileFaultError("no_header", "No visible sheet holds this table")
    if len(grids) == 1:
        return grids[0]
    scores = [max(map(vocabulary.recognise, grid.rows[:HEADER_SEARCH_ROWS]), default=0) for grid in grids]
    needed = max(sum(column.required for column in vocabulary.columns), 1)
    fitting = [grid for grid, score in zip(grids, scores, strict=True) if score >= needed]
    if purpose and not any(
        vocabulary.suffices(row) for grid in fitting for row in grid.rows[:HEADER_SEARCH_ROWS]
    ):
        fitting = [grid for grid in grids if grid in fitting or understand(grid, vocabulary, "", purpose)]
    if len(fitting) > 1:
        raise ambiguous_sheets(fitting, vocabulary.mapping)
    return fitting[0] if fitting else grids[scores.index(max(scores))]


def ambiguous_sheets(grids: Sequence[Grid], mapping: SenderMapping) -> FileFaultError:
    names = ", ".join(repr(grid.sheet) for grid in grids)
    message = f"The sheets {names} could each be the table. Name one after the table, or keep only one"
    message += "".join(mapping.advice_for_sheet(grid.sheet) for grid in grids[:2])
    return FileFaultError("ambiguous_sheet", message)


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
            **dict.fromkeys(FAULT_COLUMNS, pl.String()),
            "apart": pl.String(),  # set where a refused row must not spoil another file's submission
        }
    )


def read_grid(grid: Grid, vocabulary: Vocabulary, file: str, purpose: Purpose | None = None) -> Reading:
    """Reads a sheet's tables into one frame. Raises FileFaultError.

    It judges no cell: the findings are about the sheet, its columns and the text around them.
    """
    purpose = purpose or Purpose()
    grid = with_dittos_filled(grid)
    if understood := understand(grid, vocabulary, file, purpose):
        grid = understood.grid
        vocabulary = understood.vocabulary
    sections = find_sections(grid, vocabulary, purpose)
    refuse_by_name(file, grid.sheet, sections, vocabulary.mapping, purpose)
    bodies, left_out = _bodies(grid, sections, vocabulary, purpose)
    if any("block" in section.header.implied for section in sections):
        refuse_several_blocks(bodies)
    style = _number_style(grid, bodies, vocabulary)
    frames = []
    findings = list(_sheet_findings(grid, bodies, vocabulary, file, left_out))
    for section, body in zip(sections, bodies, strict=True):
        if purpose.table == "outages" and len(sections) == 1:
            body, cancelled = without_cancelled(grid, section.header, body, has_other_days=bool(left_out))
            findings += _cancelled(grid, file, cancelled)
        rows = RowsRead(section.header, body, vocabulary, purpose)
        if purpose.table:
            refuse_by_unit_in_name(file, grid.sheet, rows)
        if purpose.is_inferred:
            refuse_by_surroundings(file, grid.sheet, rows)
        refuse_by_text([*section.above, *section.below], rows)
        findings += UnreadColumns(grid, file, rows).findings()
        if rows.are_offers and not section.header.blocks:
            body, restamped = with_offers_whole(body, grid.epoch)
            findings += _restamped(grid, file, restamped)
        fixed = {"file": file, "sheet": grid.sheet, "wide": bool(section.header.blocks)}
        frames.append(_frame(body, vocabulary.columns, fixed, style, grid))
    findings += _text_passed_over(grid, file, sections)
    findings += _read_as(grid, file, sections[0].header, vocabulary)
    present = {name for section in sections for name in section.header.present}
    absent = frozenset(column.name for column in vocabulary.columns) - present
    return Reading(pl.concat(frames), _once_each(findings), absent)


def _cancelled(grid: Grid, file: str, numbers: list[int]) -> Iterator[Finding]:
    message = "The outage is cancelled, so it was left out. That lifts none that another file gives"
    for row in numbers:
        yield Finding(
            severity="warning", file=file, sheet=grid.sheet, row=row, rule="passed_over", message=message
        )


def _restamped(grid: Grid, file: str, numbers: list[int]) -> Iterator[Finding]:
    if numbers:
        message = (
            "Blocks with no time, or seconds apart, were given their offer's latest time: "
            f"{counted(len(numbers), 'row')}, of which this is the first"
        )
        yield Finding(
            severity="warning",
            file=file,
            sheet=grid.sheet,
            row=numbers[0],
            rule="split_offer",
            message=message,
        )


def _read_as(grid: Grid, file: str, header: Header, vocabulary: Vocabulary) -> Iterator[Finding]:
    readings = [f"every row's {name} as {value}" for name, value in header.implied.items()]
    readings += [f"{written!r} as {meant}" for written, meant in vocabulary.evident.items()]
    if readings:
        message = f"Read from its wording and its cells: {', '.join(readings)}"
        row = grid.first_row + header.index
        yield Finding(
            severity="warning", file=file, sheet=grid.sheet, row=row, rule="read_as", message=message
        )


def _text_passed_over(grid: Grid, file: str, sections: list[Section]) -> Iterator[Finding]:
    lines = [line for section in sections for line in (*section.above, *section.below)]
    if lines:
        quoted = listed(f"{line.text[:60]!r} (row {line.number})" for line in lines)
        message = f"Passed over, as text that is no row of the table: {quoted}"
        yield Finding(
            severity="warning",
            file=file,
            sheet=grid.sheet,
            row=lines[0].number,
            rule="passed_over",
            message=message,
        )


def _number_style(grid: Grid, bodies: list[Body], vocabulary: Vocabulary) -> NumberStyle:
    return number_style(map(clean, set(_cells_of_type("number", bodies, vocabulary))), grid.delimiter)


def _cells_of_type(column_type: str, bodies: list[Body], vocabulary: Vocabulary) -> Iterator[str]:
    names = [column.name for column in vocabulary.columns if column.type == column_type]
    return chain.from_iterable(body.texts.get(name, ()) for body in bodies for name in names)


def _bodies(
    grid: Grid, sections: list[Section], vocabulary: Vocabulary, purpose: Purpose
) -> tuple[list[Body], list[int]]:
    """Each table's rows, and the numbers of the rows that are for other days."""
    bodies = [read_body(grid, section, vocabulary) for section in sections]
    limits.refuse_above(limits.MAX_ROWS, sum(len(body.numbers) for body in bodies), "rows")
    if purpose.table in SENT_TABLES:
        bodies = list(map(with_labels_read, bodies))
    for column in vocabulary.columns:
        if column.type == "date" and purpose.either_date_order:
            bodies = _with_dates_settled(bodies, column.name)
    if not vocabulary.by_period:
        return bodies, []
    timed = []
    for section, body in zip(sections, bodies, strict=True):
        settled = with_roles_settled(body, section.header, purpose.day, grid.epoch)
        in_periods = with_periods(settled, purpose, vocabulary.mapping)
        timed.append(numbered_from_one(in_periods, section.header.written))
    return of_the_day(timed, purpose.table, purpose.day, grid.epoch) if purpose.day else (timed, [])


def _with_dates_settled(bodies: list[Body], name: str) -> list[Body]:
    settled = in_settled_order({text for body in bodies for text in body.cleaned(name)})
    return [body.with_column(name, [settled.get(t, t) for t in body.cleaned(name)]) for body in bodies]


def _frame(
    body: Body, columns: Sequence[Column], fixed: Mapping[str, object], style: NumberStyle, grid: Grid
) -> pl.DataFrame:
    schema = cell_schema(columns)
    data: dict[str, Sequence[object]] = {"row": body.numbers, "overflow": body.overflow}
    for column in columns:
        if column.name in body.texts:
            data |= _parse_column(body.texts[column.name], column, style, grid)
    if body.faults:
        faults = [body.faults.get(at) for at in range(len(body.numbers))]
        for field, name in enumerate(FAULT_COLUMNS):
            data[name] = [fault[field] if fault else None for fault in faults]
    frame = pl.DataFrame(data, schema={name: schema[name] for name in data})
    constants = [pl.lit(fixed.get(name), schema[name]).alias(name) for name in schema if name not in data]
    return frame.with_columns(constants).select(schema.names())


def _parse_column(
    cells: list[str], column: Column, style: NumberStyle, grid: Grid
) -> dict[str, Sequence[object]]:
    """A column's texts and values, and the last period of each range."""
    cleaned = _distinct(cells, column)
    distinct = set(cleaned.values())
    values = parse_values(distinct, column, style, grid.epoch)
    value_of_cell = {cell: values[text] for cell, text in cleaned.items()}
    data: dict[str, Sequence[object]] = {
        f"{column.name}_text": list(map(cleaned.get, cells)),
        column.name: list(map(value_of_cell.get, cells)),
    }
    if column.ranges:
        spans = {cell: span for cell, text in cleaned.items() if (span := parse_range(text, column))}
        last_of_cell = {cell: last for cell, (_, last) in spans.items()}
        data[f"{column.name}_last"] = list(map(last_of_cell.get, cells))
        added = sum(last - first for first, last in filter(None, map(spans.get, cells)))
        limits.refuse_above(limits.MAX_ROWS, len(cells) + added, "rows")
    return data


def _distinct(cells: list[str], column: Column) -> dict[str, str]:
    """The cleaned text of each cell that is not empty."""
    cleaned = ((cell, clean(cell)) for cell in set(cells))
    return {cell: text for cell, text in cleaned if text and text.lower() not in column.blanks}


def _sheet_findings(
    grid: Grid, bodies: list[Body], vocabulary: Vocabulary, file: str, left_out: list[int]
) -> Iterator[Finding]:
    warning = partial(Finding, severity="warning", file=file, sheet=grid.sheet)
    if left_out:
        message = (
            f"Left out, as being for other days: {counted(len(left_out), 'row')}, of which this is the first"
        )
        yield warning(row=left_out[0], rule="other_days", message=message)
    if grid.strikes_by_rule:
        message = (
            "Its conditional formatting may strike cells through. That cannot be seen here: all were read"
        )
        yield warning(rule="conditional_format", message=message)
    if grid.encoding == CODE_PAGE:
        names = _cells_of_type("name", bodies, vocabulary)
        if sample := next((name for name in names if not clean(name).isascii()), None):
            message = (
                f"The file is not UTF-8, and was read as {CODE_PAGE}. If this name is wrong, save it as UTF-8"
            )
            yield warning(value=sample, rule="code_page", message=message)


def _once_each(findings: list[Finding]) -> list[Finding]:
    """Keeps the first of the findings that differ only in their row, as those of a repeated header do."""
    first: dict[Finding, Finding] = {}
    for finding in findings:
        first.setdefault(replace(finding, row=None), finding)
    return list(first.values())


def _cell_faults(frame: pl.DataFrame, columns: Sequence[Column]) -> Iterator[Finding]:
    fault = partial(Finding, severity="error")
    refused = frame.filter(pl.col("fault").is_not_null()).select(*SOURCE_SCHEMA, *FAULT_COLUMNS)
    for file, sheet, number, rule, name, value, message in refused.unique(maintain_order=True).iter_rows():
        yield fault(file=file, sheet=sheet, row=number, column=name, value=value, rule=rule, message=message)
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
