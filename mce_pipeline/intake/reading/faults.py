"""A fault that makes a whole file, or a whole sheet, unusable."""

from mce_pipeline.errors import InputError
from mce_pipeline.market.findings import Finding, Severity


class FileFaultError(InputError):
    def __init__(self, rule: str, message: str, row: int | None = None, column: str | None = None) -> None:
        super().__init__(message)
        self.rule, self.row, self.column = rule, row, column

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
