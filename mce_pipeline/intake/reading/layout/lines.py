"""Tells lines of text from a table's rows: titles above it, headings within it, and notes under it."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from mce_pipeline.intake.reading.grid import Grid, Row, cell_at, clean
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.time_columns import SAYS_WHEN
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.values.clocks import ends_of_range, period_span
from mce_pipeline.intake.reading.values.columns import is_error
from mce_pipeline.intake.reading.values.numbers import looks_numeric

_OPENS_A_NOTE = re.compile(
    r"[^\W\d][^\d:]*:(?: .*)?$|(?:\w+ed|sent|drawn up) (?:by|on|at)\b|[*#]+ ?\w+ \w+ \w+"
    r"|page \d|[-=*_ ]*end\b[-=*_ ]*(?:of|$)"
    r"|(?:signed|signature|(?:\w+ )?regards|thanks?|yours|notes?|n\.?b|source|tel|phone|e-?mail|contact)\b",
    re.IGNORECASE | re.DOTALL,
)
_SUMS_UP = re.compile(r"(?:(?:grand|sub|daily|day)[- ]?)?(?:totals?|sum|average|avg|mean)\b", re.IGNORECASE)
_A_WORD = re.compile(r"\b[^\W\d_]{2,}\b")
_A_CLOCK = re.compile(r"\d:\d\d|^\d{4}$|\d ?[ap]m", re.IGNORECASE)
_WORDS_OF_A_SENTENCE = 4


@dataclass(frozen=True)
class Line:
    number: int  # as the user sees it
    cells: dict[int, str]  # those that are filled, by position

    @property
    def text(self) -> str:
        return " ".join(self.cells.values())


def line_at(grid: Grid, index: int) -> Line:
    cells = enumerate(map(clean, grid.rows[index]))
    return Line(grid.first_row + index, {position: cell for position, cell in cells if cell})


def mentions(text: str, names: Collection[str]) -> bool:
    """Whether a text holds one of the names, which are in lower case, as a word of its own."""
    lowered = text.lower()
    return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", lowered) for name in names if name in lowered)


class LineFinder:
    """Finds the lines of text under one header. What could be a row that has gone wrong stays a row."""

    def __init__(self, header: Header, vocabulary: Vocabulary, register: Collection[str]) -> None:
        self._header = header
        self._register = register
        self._mapping = vocabulary.mapping
        self._read = sorted(
            {*(at for (name, _), at in header.places.items() if name != "participant"), *header.across}
        )
        self._names = set(header.positions(vocabulary, "name"))
        self._numbers = header.positions(vocabulary, "number", "integer")
        self._needed = header.positions(vocabulary, "number", required=True)
        self._times = [at for (name, _), at in header.places.items() if name in (*SAYS_WHEN, "trading_date")]

    def lines(self, grid: Grid, stop: int) -> list[Line]:
        lines = []
        is_text = False
        for index in range(self._header.body, stop):
            row = grid.rows[index]
            if self._is_plainly_a_row(row):
                is_text = False
            elif clean("".join(row)):
                is_set_apart = not clean("".join(grid.rows[index - 1]))
                is_text = self._is_text(row, is_set_apart, follows_text=is_text)
                if is_text:
                    lines.append(line_at(grid, index))
        return lines

    def _is_plainly_a_row(self, row: Row) -> bool:
        """The quick test, which most rows pass."""
        if not self._needed or not self._read:
            return False
        first = cell_at(row, self._read[0])
        return cell_at(row, self._needed[0])[-1:].isdigit() and first[-1:].isdigit() and " " not in first

    def _is_text(self, row: Row, is_set_apart: bool, follows_text: bool) -> bool:
        cells = {at: cell for at in self._read if (cell := clean(cell_at(row, at)))}
        if not cells:
            return bool(self._needed) or is_set_apart or follows_text
        position, first = next(iter(cells.items()))
        if first.lower() in self._register or any(map(is_error, cells.values())):
            return False
        if self._is_passed_over(row, cells):
            return True
        if not self._needed:
            return self._is_text_among_names(cells, first, follows_text)
        if _OPENS_A_NOTE.match(first) or _SUMS_UP.match(first):
            is_whole = all(looks_numeric(cells.get(at, "")) for at in self._needed)
            return not (is_whole and position in self._names)
        words = len(_A_WORD.findall(first))
        figures = [at for at in self._numbers if looks_numeric(cells.get(at, ""))]
        if figures:  # an assumption under a table of offers has one, where an offer has three
            is_an_assumption = len(self._needed) > 1 and len(figures) == 1 and words > 1
            return is_an_assumption and (is_set_apart or follows_text)
        if self._has_a_period(cells):
            return False
        return follows_text or words >= (2 if is_set_apart else _WORDS_OF_A_SENTENCE)

    def _is_passed_over(self, row: Row, cells: dict[int, str]) -> bool:
        """Whether the operator has said that it is text. That cannot be said of a whole row of figures."""
        if not self._mapping.texts or sum(looks_numeric(cells.get(at, "")) for at in self._needed) > 1:
            return False
        return self._mapping.passes_over_text(" ".join(row))

    def _is_text_among_names(self, cells: dict[int, str], first: str, follows_text: bool) -> bool:
        """With no figures to go by, only what is plainly a note is text: all else may be a misspelt name."""
        if mentions(first, self._register) or self._has_a_period(cells):
            return False
        if _OPENS_A_NOTE.match(first):
            return not any(looks_numeric(cells.get(at, "")) for at in self._numbers if at not in self._times)
        signs_off = follows_text and "element" in self._header.present and bool(self._register)
        return signs_off and not any(map(str.isdigit, first))

    def _has_a_period(self, cells: dict[int, str]) -> bool:
        texts = [cells[at] for at in self._times if at in cells]
        return any(period_span(text) or ends_of_range(text) or _A_CLOCK.search(text) for text in texts)
