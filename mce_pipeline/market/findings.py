"""Findings: what was wrong or suspect, where, and what was used instead."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from mce_pipeline.market.wording import single_line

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
    participant: str | None = None  # the file's sender, or if that is the operator, the facility's owner
    used_instead: str | None = None
    message: str  # the rule in words
    # Every row that it stands for, if there are several. The message has them too, and they are not stored.
    rows: tuple[int, ...] = field(default=(), compare=False, repr=False)

    def stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FINDING_SCHEMA}

    def __str__(self) -> str:
        place = {"sheet": self.sheet, "row": self.row, "column": self.column, "period": self.period}
        where = [self.file] if self.file else []
        where += [f"{name} {value}" for name, value in place.items() if value is not None]
        if self.value is not None:
            where.append(f"value {self.value!r}")
        text = f"{self.message.rstrip('.')} [{self.rule}]."
        if where:
            text = f"{', '.join(where)}: {text}"
        if self.used_instead:
            text += f" Used instead: {self.used_instead}."
        return single_line(text)


_STORED = [name for name in Finding.__dataclass_fields__ if name != "rows"]
FINDING_SCHEMA = pl.Schema({name: pl.Int64 if name in ("period", "row") else pl.String for name in _STORED})
# Most stages find nothing, and a new frame is slow to make.
_NO_FINDINGS = pl.DataFrame(schema=FINDING_SCHEMA)


def findings_frame(findings: Iterable[Finding]) -> pl.DataFrame:
    rows = [finding.stored() for finding in findings]
    return pl.DataFrame(rows, schema=FINDING_SCHEMA) if rows else _NO_FINDINGS.clone()


def findings_in(frame: pl.DataFrame) -> list[Finding]:
    return [Finding(**row) for row in frame.select(FINDING_SCHEMA.names()).iter_rows(named=True)]


def format_periods(periods: Iterable[int]) -> str:
    """Writes periods as `period 3`, or `periods 1-12, 20`."""
    given = sorted(set(periods))
    starts = [period for period in given if period - 1 not in given]
    ends = [period for period in given if period + 1 not in given]
    runs = (str(start) if start == end else f"{start}-{end}" for start, end in zip(starts, ends, strict=True))
    noun = "periods" if len(given) > 1 else "period"
    return f"{noun} {', '.join(runs)}"
