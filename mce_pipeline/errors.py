"""The errors that are shown to users as a message, with no traceback."""

import errno
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


class MceError(Exception):
    """Something that a user or an operator can put right. The message says what."""


class InputError(MceError):
    """A file or an argument cannot be used."""


class BlockedError(InputError):
    status = "blocked"

    def __init__(self, message: str, findings: "pl.DataFrame") -> None:
        super().__init__(message)
        self.findings = findings


class MissingDayError(InputError):
    status = "missing"


class HeldError(MceError):
    status = "held"


class AuditError(MceError):
    status = "audit_failed"


class SolveError(MceError):
    """A period has no proven optimum, so it has no prices."""

    status = "solver_failed"


class SolverTimeLimitError(SolveError):
    """The time limit came before the proof of optimality."""

    status = "solver_time_limit"


class SolverLicenceError(SolveError):
    """The solver's licence is missing, has expired or does not take the model."""

    status = "solver_licence_failed"


def status_of(error: BaseException) -> str:
    """How a run that met this error has ended."""
    if isinstance(error, MceError):
        return getattr(error, "status", "failed")
    return "failed" if isinstance(error, Exception) else "interrupted"


def _is_full_disk(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    # SQLite and DuckDB say so only in words.
    said = "disk is full" in str(error) or os.strerror(errno.ENOSPC) in str(error)
    return said and not isinstance(error, InputError)


def describe_error(error: BaseException) -> str:
    if _is_full_disk(error):
        return f"The disk is full ({error}). Free some space and run the day again."
    if isinstance(error, MceError | OSError):
        return str(error)
    if not isinstance(error, Exception):
        return "The run was interrupted."
    return f"An unexpected {type(error).__name__}: {error}"
