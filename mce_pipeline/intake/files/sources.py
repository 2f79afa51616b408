"""A file or sheet that gives a table, and the columns that are read from one."""

from dataclasses import dataclass, field, replace
from datetime import date

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.time_columns import TRADING_DATE
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.market.columns import Column, Table
from mce_pipeline.market.company_names import spellings
from mce_pipeline.market.senders import OPERATOR, Sender

_PARTICIPANT = Column(
    "participant", "name", fallbacks=("participant", "market participant", "participant name")
)
# EMC's own names for an offer's fields, which we know at second hand.
_EMC_HEADERS = {"facility": ("unit", "unit name", "unit id"), "block": ("band", "band no", "band number")}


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
    alone: bool  # a fault in it rejects it, and does not block the day
    content: Grid | FileFaultError
    day: date | None = None  # with it, the rows of other days are left out
    sender: Sender = OPERATOR
    age: int = 0  # of its folder: 0 for the day's, and more for each day that a standing one has stood
    beside_a_fault: bool = False  # its sender's folder has a rejected file that may hold more of the table
    superseded: bool = False  # a newer standing table of its sender's has taken its place
    mapping: SenderMapping = field(default_factory=SenderMapping)  # the operator's, for this sender
    is_inferred: bool = False  # as in Purpose, like the next
    cover: tuple[str, ...] = ()

    @property
    def sheet(self) -> str | None:
        return self.content.sheet if isinstance(self.content, Grid) else None

    @property
    def purpose(self) -> Purpose:
        names = tuple(form for participant in self.sender.participants for form in spellings(participant))
        return Purpose(
            self.table,
            self.day,
            self.standing,
            sender_names=names,
            is_inferred=self.is_inferred,
            cover=self.cover,
        )


def grids_of(sources: list[Source]) -> list[Grid]:
    return [source.content for source in sources if isinstance(source.content, Grid)]
