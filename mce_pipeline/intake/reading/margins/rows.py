"""What was read of a table's rows, against which the text around them is judged."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.layout.headers import Header
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.values.clocks import WHOLE_DAY, period_span
from mce_pipeline.intake.reading.values.times import has_clock, has_zone


class Doubt(NamedTuple):
    """Why something that was not read may change what the rows mean."""

    rule: str
    message: str


@dataclass(frozen=True)
class RowsRead:
    header: Header
    body: Body  # the day's rows, with their times as periods
    vocabulary: Vocabulary
    purpose: Purpose

    @property
    def are_offers(self) -> bool:
        return "price" in self.header.present and "block" in self.header.present

    @property
    def are_outages(self) -> bool:
        return self.purpose.table == "outages"

    @property
    def are_dated(self) -> bool:
        return any(self.body.cleaned("trading_date"))

    @cached_property
    def units(self) -> set[str | None]:
        """Those of the columns that the table has. An outage may have its size beside it."""
        if self.are_outages:
            return {"MW"}
        return {column.unit for column in self.vocabulary.columns if column.name in self.header.present}

    @cached_property
    def periods(self) -> list[str]:
        """Each row's period or range. Empty where it applies all day."""
        return self.body.cleaned("period")

    @cached_property
    def spans(self) -> set[tuple[int, int]]:
        return {
            span for period in set(self.periods) if (span := period_span(period) if period else WHOLE_DAY)
        }

    @cached_property
    def apply_all_day(self) -> bool:
        """Whether no row names its periods."""
        return self.vocabulary.by_period and bool(self.periods) and self.spans == {WHOLE_DAY}

    @cached_property
    def have_plain_times(self) -> bool:
        """Whether a time of day with no zone of its own says when a row applies, or when it was sent."""
        names = ["submitted_at"] if "period" in self.header.present else ["submitted_at", "time"]
        texts = {text for name in (*names, "from", "to") for text in self.body.cleaned(name)}
        return any(text and has_clock(text) and not has_zone(text) for text in texts)
