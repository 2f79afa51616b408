"""Judges the columns that were not read. One that may change what its rows mean is never only a warning."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.header_advice import advice_for_stranger
from mce_pipeline.intake.reading.layout.titles import other_product
from mce_pipeline.intake.reading.margins import meanings, status, unread_times
from mce_pipeline.intake.reading.margins.declarations import doubt_of_declaration
from mce_pipeline.intake.reading.margins.rows import Doubt, RowsRead
from mce_pipeline.intake.reading.margins.unread_column import Cell, UnreadColumn, unread_columns
from mce_pipeline.intake.reading.margins.validity import some_hours_in
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.market.findings import Finding

_OF_A_KIND = re.compile(r"\b(?:class|type|product|service|market|category|kind|status|state|action)\b")
_OF_AN_OFFER = re.compile(r"\b(reg|regulation|reserve|charge|charging) (?:price|quantity|qty|mw)\b")
_KEEPS = re.compile(
    r"(?:is )?(?:active|included?|use|enabled?|valid|apply|applies|submit|in use|approved|confirmed)"
)
_DROPS = re.compile(r"(?:is )?(?:excluded?|ignored?|partial|derated)")
_IN_SERVICE = re.compile(r"(?:is )?(?:available|in service|online)")
_OF_A_PERSON = re.compile(r"\b(?:trader|by|name|initials|owner|contact)\b")  # who may be called Yen, or GW
_NO = {"no", "n", "false", "0"}
_YES = {"yes", "y", "true", "1", "x"}
_BUYING = {"buy", "charge", "charging"}
_WORDS_OF_A_LABEL = 2  # a cell of more is a remark, which may speak of other things than its row


@dataclass(frozen=True)
class UnreadColumns:
    grid: Grid
    file: str
    rows: RowsRead

    def findings(self) -> Iterator[Finding]:
        """Gives one finding for each column that was not read."""
        header = self.rows.header
        columns = list(unread_columns(self.grid, self.rows))
        in_a_grid = [column for column in columns if unread_times.heads_a_time(column.name)]
        finding = partial(
            Finding, file=self.file, sheet=self.grid.sheet, row=self.grid.first_row + header.index or None
        )
        if self._is_a_grid(in_a_grid):
            message = "It has a column for each period or day. Give each row its period or its times instead"
            if len(in_a_grid) == 1:
                message += self.rows.vocabulary.mapping.advice_for_column(in_a_grid[0].name)
            yield finding(severity="error", column=in_a_grid[0].name, rule="unclear_time", message=message)
            columns = [column for column in columns if not unread_times.heads_a_time(column.name)]
        for column in columns:
            is_settled = self.rows.vocabulary.mapping.passes_over_column(_label(column))
            refusal = None if is_settled else self._refusal(column)
            if refusal:
                yield refusal
            elif is_settled or self.rows.vocabulary.passes_over(column.name):
                why = "as the operator's mapping says" if is_settled else "as remarks"
                if column.cells:
                    message = f"The column was passed over, {why}"
                    yield finding(
                        severity="warning", column=_label(column), rule="passed_over", message=message
                    )
            else:
                message = f"{_not_read(column)}, so it was not read"
                yield finding(
                    severity="warning", column=column.name or None, rule="unknown_column", message=message
                )

    def _is_a_grid(self, columns: list[UnreadColumn]) -> bool:
        """Whether periods or days run across the columns, beside rows that would otherwise apply all day."""
        vocabulary = self.rows.vocabulary
        unsettled = [column for column in columns if not vocabulary.passes_over(column.name)]
        is_all_day = self.rows.apply_all_day or self.rows.are_outages
        return vocabulary.by_period and is_all_day and len(unsettled) > (0 if self.rows.are_outages else 1)

    def _refusal(self, column: UnreadColumn) -> Finding | None:
        mapping = self.rows.vocabulary.mapping
        error = partial(
            Finding, severity="error", file=self.file, sheet=self.grid.sheet, column=column.name or None
        )
        header_row = self.grid.first_row + self.rows.header.index or None
        is_remarks = self.rows.vocabulary.passes_over(column.name)
        is_a_length = unread_times.is_a_harmless_length(column, self.rows)
        if not is_remarks and not is_a_length and (meant := self._probably_meant(column)):
            message = f"The table has no such column: {meant} was probably meant. Rename or remove it"
            message += advice_for_stranger(column.name, [meant], self.rows.vocabulary)
            message += mapping.advice_for_column(column.name)
            return error(row=header_row, rule="misspelt_column", message=message)
        for cell, doubt in self._doubts_of_cells(column):
            if doubt and not mapping.passes_over_text(cell.text):
                advice = mapping.advice_for_text(cell.text) or mapping.advice_for_column(_label(column))
                if status.is_void(cell.text):  # to pass over the word would put its row in force
                    advice = ""
                row = self.rows.body.numbers[cell.entry]
                return error(row=row, value=cell.text, rule=doubt.rule, message=doubt.message + advice)
        if not is_remarks and not is_a_length and (doubt := self._doubt_of_column(column)):
            message = f"{_not_read(column)}. {doubt.message}{mapping.advice_for_column(_label(column))}"
            return error(row=header_row, rule=doubt.rule, message=message)
        return None

    def _probably_meant(self, column: UnreadColumn) -> str | None:
        """The column that the header resembles, unless the values could not be that column's."""
        header = self.rows.header
        meant = self.rows.vocabulary.probably_meant(column.name, header.present, bool(header.blocks))
        if meant is None:
            return None
        has_figures = any(character.isdigit() for value in column.values for character in value)
        needs_figures = meant.type in ("number", "time") and column.values
        return None if needs_figures and not has_figures else meant.name

    def _doubts_of_cells(self, column: UnreadColumn) -> Iterator[tuple[Cell, Doubt | None]]:
        rows = self.rows
        for cell in column.distinct:
            label = column.name or cell.to_the_left.rstrip(": ")
            yield cell, meanings.doubt_of_setting(label, cell.text, rows)
            yield cell, status.doubt_of_status(label, cell.text, rows)
            is_a_label = len(cell.text.split()) <= _WORDS_OF_A_LABEL and not _OF_A_PERSON.search(column.words)
            if not looks_numeric(cell.text) and (is_a_label or meanings.speaks_of_every_row(cell.text)):
                has_a_figure = looks_numeric(cell.to_the_left)
                yield cell, meanings.doubt_of_figures(cell.text, rows, has_a_figure=has_a_figure)
                yield cell, meanings.doubt_of_times(cell.text, rows)
            if rows.are_outages:
                yield cell, status.doubt_of_outage(cell.text)
        if rows.vocabulary.by_period:
            yield from self._doubts_beside_rows(column)

    def _doubts_beside_rows(self, column: UnreadColumn) -> Iterator[tuple[Cell, Doubt | None]]:
        """The doubts that turn on a cell's own row: its period, its quantity or its element."""
        rows = self.rows
        marks = self._marks(column)
        quantities = rows.body.cleaned("quantity_mw")
        elements = rows.body.cleaned("element")
        for cell in column.cells:
            text = cell.text.lower()
            if text in marks and not _agrees_with_quantity(text, quantities[cell.entry]):
                message = f"It marks its row as {text!r}. Leave only the rows that are {rows.purpose.table}"
                if text in _BUYING:
                    message += ". A battery charges by negative MW"
                yield cell, Doubt("wrong_product", message)
            if rows.are_outages:
                most_mw = rows.purpose.register.get(elements[cell.entry].lower())
                yield cell, status.doubt_of_amount(column.name, cell.text, most_mw)
            if unread_times.may_mean_pm(cell, rows):
                yield cell, Doubt("unclear_time", "Write pm with the time itself, or use the 24-hour clock")
            # On an offer, such a remark tells how the offer came about.
            if not rows.are_offers and not rows.periods[cell.entry] and some_hours_in(cell.text):
                message = "The row applies all day, but this speaks of times. Give its period, or from and to"
                yield cell, Doubt("unclear_time", message)

    def _marks(self, column: UnreadColumn) -> set[str]:
        """The values which say that their rows are not to be taken as the table's own."""
        table = self.rows.purpose.table
        words = column.words
        marks = set(filter(status.is_void, column.values))
        if _OF_A_KIND.search(words) or not words:
            marks |= {value for value in column.values if other_product(value, table)}
        if _KEEPS.fullmatch(words) or (self.rows.are_outages and words in ("out", "outage")):
            marks |= _NO
        if _DROPS.fullmatch(words) or status.is_void(words.removeprefix("is ")):
            marks |= _YES
        if self.rows.are_outages and "partial" in words:
            marks |= {"p"}
        if self.rows.are_outages and _IN_SERVICE.fullmatch(words):
            marks |= _YES
        return marks | _BUYING if table == "energy_offers" else marks

    def _doubt_of_column(self, column: UnreadColumn) -> Doubt | None:
        rows = self.rows
        if not column.cells:
            return _doubt_of_note(column.name, rows)
        if not column.name and column.position - 1 in rows.body.unnamed:  # such as "Updated", "4 Jan"
            cells = [cell for cell in column.cells if not unread_times.is_a_record(cell.to_the_left.lower())]
            column = replace(column, cells=cells)
        if rows.vocabulary.by_period and unread_times.says_when(column, rows, self.grid.epoch):
            advice = "Use period, time, from and to, or date. If it is only a remark, head it `notes`"
            return Doubt("unclear_time", f"It may say when a row applies. {advice}")
        other = _OF_AN_OFFER.search(column.words) if rows.are_offers else None
        if other and other[1] in _BUYING:
            return Doubt("wrong_product", "A battery charges by blocks of negative MW")
        if other and other_product(other[1], rows.purpose.table):
            return Doubt("wrong_product", "It seems to offer another product. Give that its own sheet")
        return None


def _agrees_with_quantity(mark: str, quantity: str) -> bool:
    """Whether the quantity says what the mark does: it is negative to charge, or 0 to withdraw."""
    return bool(re.search("[-(\u2212]", quantity)) if mark in _BUYING else quantity == "0"


def _doubt_of_note(text: str, rows: RowsRead) -> Doubt | None:
    """Judges a text that stands beside the header with nothing under it."""
    if len(text.split()) <= _WORDS_OF_A_LABEL or not meanings.speaks_of_every_row(text):
        return None
    return (
        meanings.doubt_of_figures(text, rows)
        or meanings.doubt_of_times(text, rows)
        or doubt_of_declaration(text, rows)
    )


def _label(column: UnreadColumn) -> str:
    """Names a column for a mapping, by its number if it has no header."""
    return column.name or f"number {column.position + 1}"


def _not_read(column: UnreadColumn) -> str:
    if column.name:
        return "The table has no such column"
    return f"Column number {column.position + 1} has values but no header"


def unless_a_node(finding: Finding, nodes: Collection[str]) -> Finding:
    """Makes an error of an unknown column of demand that is headed by a node, and so holds its load."""
    label = (finding.column or "").partition("(")[0].strip().lower()
    if finding.rule != "unknown_column" or label not in nodes:
        return finding
    message = "It has both a column for a node and one for load_mw. Use one layout"
    return replace(finding, severity="error", rule="mixed_layouts", message=message)
