"""Findings: what was wrong or suspect, where, and what was used instead."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import polars as pl

# error: blocks the day. rejected: one submission or file is left out. warning: legal, but suspect.
Severity = Literal["error", "rejected", "warning"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    period: int | None = None
    severity: Severity
    file: str | None = None  # relative to the market folder
    sheet: str | None = None
    row: int | None = None  # as the user sees it
    column: str | None = None
    value: str | None = None
    rule: str  # a short fixed name, such as price_above_limit
    facility: str | None = None
    participant: str | None = None
    used_instead: str | None = None
    message: str  # the rule in words

    def __str__(self) -> str:
        place = {"sheet": self.sheet, "row": self.row, "column": self.column, "period": self.period}
        parts = [self.file, *(f"{name} {value}" for name, value in place.items() if value is not None)]
        parts.append(None if self.value is None else f"value {self.value!r}")
        where = ", ".join(part for part in parts if part)
        instead = f" Used instead: {self.used_instead}." if self.used_instead else ""
        text = f"{where + ': ' if where else ''}{self.message.rstrip('.')} [{self.rule}].{instead}"
        # A header or a file's name may hold a line break, or a code that would steer a terminal.
        return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


FINDING_SCHEMA = pl.Schema(
    {name: pl.Int64 if name in ("period", "row") else pl.String for name in Finding.__dataclass_fields__}
)
_NO_FINDINGS = pl.DataFrame(
    schema=FINDING_SCHEMA
)  # most stages find nothing, and a new frame is slow to make


def findings_frame(findings: Iterable[Finding]) -> pl.DataFrame:
    rows = [vars(finding) for finding in findings]
    return pl.DataFrame(rows, schema=FINDING_SCHEMA) if rows else _NO_FINDINGS.clone()


def findings_in(frame: pl.DataFrame) -> list[Finding]:
    return [Finding(**row) for row in frame.select(FINDING_SCHEMA.names()).iter_rows(named=True)]


def format_periods(periods: Iterable[int]) -> str:
    """Such as `period 3`, or `periods 1-12, 20`."""
    given = sorted(set(periods))
    starts = [period for period in given if period - 1 not in given]
    ends = [period for period in given if period + 1 not in given]
    runs = (str(start) if start == end else f"{start}-{end}" for start, end in zip(starts, ends, strict=True))
    return f"period{'s' if len(given) > 1 else ''} {', '.join(runs)}"
