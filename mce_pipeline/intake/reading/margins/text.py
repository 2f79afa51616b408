"""Judges the lines of text around a table: titles, the fields of a form, headings and notes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import LONGEST_REMARK
from mce_pipeline.intake.reading.layout import titles
from mce_pipeline.intake.reading.layout.lines import Line, mentions
from mce_pipeline.intake.reading.layout.sections import Section
from mce_pipeline.intake.reading.layout.time_columns import SAYS_WHEN
from mce_pipeline.intake.reading.layout.titles import Title, without_names
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.margins import declarations, meanings, status, validity
from mce_pipeline.intake.reading.margins.rows import Doubt, RowsRead
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.intake.spelling import squash

_LABELLED = re.compile(r"([^\W\d][^\d:=]*?) ?[:=] ?(.*)", re.DOTALL)
_JOINS_VALUES = ("to", "-", "\u2013", "until", "till")
_EVERYTHING = re.compile(r"all\b.*|system.*|singapore|total|none|n/a|-|(?:see|as) .*", re.IGNORECASE)
# These say who sent the rows and when, and so take nothing from them.
_OF_THE_SENDING = ("participant", "submitted_at", "trading_date")
_DATED_FOLDER = re.compile(r"(?:^|/)(?:days|standing)/\d{4}-\d\d-\d\d/")


class _Field(NamedTuple):
    label: str
    value: str


def refuse_by_name(
    file: str, sheet: str | None, sections: Sequence[Section], mapping: SenderMapping, purpose: Purpose
) -> None:
    """Raises FileFaultError if a title, or a sheet's, file's or folder's name, is for something else."""
    lines = {line.number: line for line in sections[0].above if not mapping.passes_over_text(line.text)}
    above = [Title(number, cell) for number, line in lines.items() for cell in line.cells.values()]
    path = PurePosixPath(_DATED_FOLDER.split(file, maxsplit=1)[-1])
    names = [Title(None, path.stem), Title(None, sheet or "")]
    folders = [Title(None, re.sub(r"(?i)\.zip$", "", folder)) for folder in path.parts[:-1]]
    try:
        if "reserve_class" not in sections[0].header.written:  # which says for itself what the rows are
            sheet_names_the_table = squash(sheet or "") == squash(purpose.table)
            headings = above if sheet_names_the_table else [*folders, *names, *above]
            unnamed = [Title(row, without_names(text, purpose.sender_names)) for row, text in headings]
            titles.refuse_other_product(unnamed, purpose.table)
        dated = any("trading_date" in section.header.present for section in sections)
        if purpose.day and not purpose.standing and not dated:
            titles.refuse_other_day(above, purpose.day)
            titles.refuse_later_day(names, above, purpose.day)
    except FileFaultError as fault:
        advice = (
            mapping.advice_for_text(lines[fault.row].text)
            if fault.row in lines
            else mapping.advice_for_sheet(sheet)
        )
        raise FileFaultError(fault.rule, f"{fault}{advice}", fault.row) from fault


def refuse_by_text(lines: Sequence[Line], rows: RowsRead) -> None:
    """Raises FileFaultError at the first line that may change what the rows mean."""
    mapping = rows.vocabulary.mapping
    heading = rows.header.written.get("element", "")
    if not mapping.headers_for(heading) and (doubt := status.doubt_of_heading(heading)):
        raise FileFaultError(doubt.rule, doubt.message, column=heading)
    by_number = {line.number: line for line in lines}
    for line in lines:
        if not line.has_words or mapping.passes_over_text(line.text):
            continue
        below = by_number.get(line.number + 1, Line(0, {}))
        if doubt := next(filter(None, _doubts(line, below, rows)), None):
            message = f"{line.text[:80]!r} is not read. {doubt.message}{mapping.advice_for_text(line.text)}"
            raise FileFaultError(doubt.rule, message, line.number)


def refuse_by_unit_in_name(file: str, sheet: str | None, rows: RowsRead) -> None:
    """Raises FileFaultError if the name of the file or the sheet gives another unit, as a title could."""
    mapping = rows.vocabulary.mapping
    for name in (PurePosixPath(file).stem, sheet or ""):
        doubt = meanings.doubt_of_figures(without_names(name, rows.purpose.sender_names), rows)
        if name == sheet:  # a zone in a file's name is more likely that of when it was saved
            doubt = doubt or meanings.doubt_of_times(name, rows)
        if doubt and not mapping.passes_over_text(name):
            message = f"The name {name!r} is not understood. {doubt.message}{mapping.advice_for_text(name)}"
            raise FileFaultError(doubt.rule, message)


def refuse_by_surroundings(file: str, sheet: str | None, rows: RowsRead) -> None:
    """Raises FileFaultError if a name is for other days or hours, or a cover sheet raises a doubt."""
    mapping = rows.vocabulary.mapping
    for name in (
        *PurePosixPath(_DATED_FOLDER.split(file, maxsplit=1)[-1]).with_suffix("").parts,
        sheet or "",
    ):
        doubt = validity.doubt_of_name(without_names(name, rows.purpose.sender_names), rows)
        if doubt and not mapping.passes_over_text(name):
            raise FileFaultError(doubt.rule, f"{doubt.message}{mapping.advice_for_text(name)}")
    if rows.are_outages and rows.header.present.isdisjoint({*SAYS_WHEN, "trading_date"}):
        message = "It gives no date or time, so it may not be a list of outages. Add them, or name it outages"
        raise FileFaultError("unclear_time", message)
    for text in rows.purpose.cover:
        line = Line(0, dict(enumerate(text.split("\t"))))
        doubt = next(filter(None, _doubts(line, Line(0, {}), rows)), None)
        if doubt and not mapping.passes_over_text(line.text):
            message = f"Another sheet says {line.text[:80]!r}. {doubt.message}"
            raise FileFaultError(doubt.rule, message + mapping.advice_for_text(line.text))


def _doubts(line: Line, below: Line, rows: RowsRead) -> Iterator[Doubt | None]:
    cells = [
        without_names(cell[:LONGEST_REMARK], rows.purpose.sender_names).strip()
        for cell in line.cells.values()
    ]
    whole = " ".join(cells)[:LONGEST_REMARK]
    fields = []
    for at, position in enumerate(line.cells):
        under = below.cells.get(position, "")
        neighbours = (*cells[max(at - 1, 0) : at], *cells[at + 1 : at + 2], under)
        yield meanings.doubt_of_figures(cells[at], rows, has_a_figure=any(map(looks_numeric, neighbours)))
        if field := _field(cells[at], cells[at + 1 : at + 5], under):
            fields.append(field)
        if rows.vocabulary.by_period and status.is_void(cells[at]):
            yield Doubt("wrong_product", "It marks the table as not in force")
    yield meanings.doubt_of_times(whole, rows)
    yield meanings.doubt_of_numbering(whole, rows)
    yield from (declarations.doubt_of_declaration(cell, rows) for cell in cells)
    if rows.are_outages:
        yield status.doubt_of_outage(whole)
        yield status.doubt_of_heading(whole)
    for label, value in fields:
        yield meanings.doubt_of_setting(label, value, rows)
        yield status.doubt_of_status(label, value, rows)
        yield validity.doubt_of_field(label, value, rows)
        yield _doubt_of_column(label, value, rows)
    is_a_limit = any(validity.is_a_limit(label, value) for label, value in fields)
    if not is_a_limit and not meanings.DEFINES_PERIOD_ONE.search(whole):
        yield validity.doubt_of_sentence(whole, rows)


def _field(cell: str, following: Sequence[str], under: str) -> _Field | None:
    """Reads a cell as a label. Its value follows a colon, or stands to its right or under it."""
    labelled = _LABELLED.fullmatch(cell)
    if labelled and labelled[2]:
        return _Field(labelled[1], labelled[2])
    label = labelled[1] if labelled else cell
    value = list(following[:1])
    for more in following[1:]:
        if more.lower() not in _JOINS_VALUES and not more[:1].isdigit():
            break
        value.append(more)
    to_the_right = " ".join(value)
    stands_under = not any(map(str.isdigit, to_the_right)) and under[:1].isdigit()
    text = under if stands_under else to_the_right
    return _Field(label, text) if text and text.lower() != "to" else None


def _doubt_of_column(label: str, value: str, rows: RowsRead) -> Doubt | None:
    """Refuses a field that gives a column which the rows lack, as `Node: A` does above demand."""
    match = rows.vocabulary.match(label)
    if match is None or not rows.vocabulary.by_period or match.column not in rows.vocabulary.columns:
        return None
    name = match.column.name
    implied = rows.header.implied.get(name)
    if implied and not mentions(value, [implied.lower()]):
        return Doubt("missing_column", f"It gives another {name} than {implied}. Give it in a column")
    if name in (*rows.header.present, *_OF_THE_SENDING, "period", "weekday") or _EVERYTHING.fullmatch(value):
        return None
    return Doubt("missing_column", f"It gives {name} for all the rows. Give it in a column, on each of them")
