"""Tells lines of text from a table's rows: titles above it, headings within it, and notes under it."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from mce_pipeline.intake.reading.grid import Grid, Row, cell_at, clean
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.time_columns import MAY_BE_A_TIME, SAYS_WHEN
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.values.clocks import clock_minutes, ends_of_range, period_span
from mce_pipeline.intake.reading.values.columns import is_error
from mce_pipeline.intake.reading.values.numbers import looks_numeric
from mce_pipeline.intake.reading.values.times import has_clock, parse_time

# No name has the form of these.
_IS_A_NOTE = re.compile(
    r"[^\W\d][^\d:]*:(?: .*)?$|(?:\w+ed|sent|drawn up) (?:by|on|at)\b|[*#]+ ?\w+ \w+ \w+|page \d"
    r"|[-=*_ ]*end(?: of |[-=*_ ]*$)|(?:\w+ )?regards\b|thanks\b|thank you\b|yours \w+ly\b",
    re.IGNORECASE | re.DOTALL,
)
_OPENS_A_NOTE = re.compile(
    r"(?:signed|signature|notes?|n\.?b|source|tel|phone|e-?mail|contact"
    r"|(?:(?:grand|sub|daily|day)[- ]?)?(?:totals?|sum|average|avg|mean|min(?:imum)?|max(?:imum)?))\b",
    re.IGNORECASE,
)
_A_WORD = re.compile(r"\b[^\W\d_]{2,}\b")
_WORDS_OF_A_SENTENCE = 4


@dataclass(frozen=True)
class Line:
    number: int  # as the user sees it
    cells: dict[int, str]  # those that are filled, by position

    @property
    def text(self) -> str:
        return " ".join(self.cells.values())

    @property
    def has_words(self) -> bool:
        """Whether it is more than bare numbers, such as those that count a form's empty rows."""
        return not all(map(looks_numeric, self.cells.values()))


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
        self._is_of_offers = "price" in header.present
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
        is_a_key = first.lower() in self._register or first[:1].isdigit()
        return is_a_key and cell_at(row, self._needed[0])[-1:].isdigit()

    def _is_text(self, row: Row, is_set_apart: bool, follows_text: bool) -> bool:
        cells = {at: cell for at in self._read if (cell := clean(cell_at(row, at)))}
        if not cells:
            return bool(self._needed) or is_set_apart or follows_text
        first = next(iter(cells.values()))
        if first.lower() in self._register or any(map(is_error, cells.values())):
            return False
        if self._is_passed_over(row, cells):
            return True
        if not self._needed:
            return self._is_text_among_names(cells, first, follows_text)
        return self._is_text_among_figures(cells, is_set_apart, follows_text)

    def _is_text_among_figures(self, cells: dict[int, str], is_set_apart: bool, follows_text: bool) -> bool:
        position, first = next(iter(cells.items()))
        is_a_name = position in self._names
        if _IS_A_NOTE.match(first) or _OPENS_A_NOTE.match(first):
            return not (is_a_name and all(looks_numeric(cells.get(at, "")) for at in self._needed))
        words = len(_A_WORD.findall(first))
        figures = [at for at in self._numbers if looks_numeric(cells.get(at, ""))]
        if len(figures) > 1 or self._has_a_period(cells):
            return False
        if not words:  # such as the date under a signature
            return follows_text and not figures
        stands_apart = is_set_apart or follows_text
        if (
            figures and self._is_of_offers
        ):  # an assumption under them has one figure, where an offer has three
            return stands_apart and words > 1
        if figures:
            return follows_text and not is_a_name and not MAY_BE_A_TIME.search(first)
        if not is_a_name:  # words where a figure or a time belongs
            return stands_apart or words > 1
        is_a_heading = self._is_of_offers and len(cells) == 1 and bool(self._register)
        return is_a_heading or follows_text or words >= (2 if is_set_apart else _WORDS_OF_A_SENTENCE)

    def _is_passed_over(self, row: Row, cells: dict[int, str]) -> bool:
        """Whether the operator has said that it is text. That cannot be said of a whole row of figures."""
        if not self._mapping.texts or sum(looks_numeric(cells.get(at, "")) for at in self._needed) > 1:
            return False
        return self._mapping.passes_over_text(" ".join(row))

    def _is_text_among_names(self, cells: dict[int, str], first: str, follows_text: bool) -> bool:
        """With no figures to go by, only what is plainly a note is text: all else may be a misspelt name."""
        may_sign_off = follows_text and "element" in self._header.present and bool(self._register)
        is_a_note = _IS_A_NOTE.match(first) or (may_sign_off and not any(map(str.isdigit, first)))
        if not is_a_note or self._has_a_period(cells):
            return False
        has_a_figure = any(looks_numeric(cells.get(at, "")) for at in self._numbers if at not in self._times)
        return not has_a_figure and not mentions(first, self._register)

    def _has_a_period(self, cells: dict[int, str]) -> bool:
        texts = [cells[at] for at in self._times if at in cells]
        return any(period_span(text) or ends_of_range(text) or _is_a_clock(text) for text in texts)


def _is_a_clock(text: str) -> bool:
    return clock_minutes(text) is not None or (parse_time(text) is not None and has_clock(text))
