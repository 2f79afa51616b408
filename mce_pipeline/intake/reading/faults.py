"""Faults that make a whole file, sheet or row unusable."""

from typing import NamedTuple

from mce_pipeline.errors import InputError
from mce_pipeline.market.findings import Finding, Severity


class RowFault(NamedTuple):
    """Why one row is refused. It is staged with its row, and nothing else is reported of its submission."""

    rule: str
    column: str | None
    text: str | None
    message: str


class FileFaultError(InputError):
    def __init__(self, rule: str, message: str, row: int | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.rule = rule
        self.row = row
        self.column = column

    def finding(self, file: str, sheet: str | None = None, severity: Severity = "error") -> Finding:
        return Finding(
            severity=severity,
            file=file,
            sheet=sheet,
            row=self.row,
            column=self.column,
            rule=self.rule,
            message=str(self),
        )
