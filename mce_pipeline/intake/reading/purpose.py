"""What the reader is told of a sheet, beyond its cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True)
class Purpose:
    table: str = ""
    day: date | None = None
    standing: bool = False
    either_date_order: bool = False  # month-first dates are read, where they settle the order
    sender_names: tuple[str, ...] = ()  # in a title or a file's name, these say nothing of the rows
    is_inferred: bool = False  # the table is told from ordinary words or from content, and not by its name
    cover: tuple[str, ...] = ()  # then, the text of the workbook's sheets that hold no table
    # By its name in lower case, the most MW of each facility, unit and line. None where it has no limit.
    register: Mapping[str, float | None] = field(default_factory=dict)
