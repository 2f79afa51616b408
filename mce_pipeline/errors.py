"""The errors that are shown to users as a message, with no traceback."""

import errno
import os
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


class RunStatus(StrEnum):
    """How a run of a day ended. The values are kept in the store."""

    PUBLISHED = "published"
    UNCHANGED = "unchanged"
    HELD = "held"
    BLOCKED = "blocked"
    MISSING = "missing"
    AUDIT_FAILED = "audit_failed"
    SOLVER_FAILED = "solver_failed"
    SOLVER_TIME_LIMIT = "solver_time_limit"
    SOLVER_LICENCE_FAILED = "solver_licence_failed"
    INTERRUPTED = "interrupted"
    FAILED = "failed"

    @property
    def ok(self) -> bool:
        return self in (RunStatus.PUBLISHED, RunStatus.UNCHANGED)

    @property
    def exit_status(self) -> int:
        return 0 if self.ok else 1

    @property
    def spelled_out(self) -> str:
        return self.replace("_", " ")


class MceError(Exception):
    """Something that a user or an operator can put right. The message says what."""

    status = RunStatus.FAILED  # of a run that meets it


class InputError(MceError):
    """A file or an argument cannot be used."""


class BlockedError(InputError):
    status = RunStatus.BLOCKED

    def __init__(self, message: str, findings: "pl.DataFrame") -> None:
        super().__init__(message)
        self.findings = findings


class MissingDayError(InputError):
    status = RunStatus.MISSING


class HeldError(MceError):
    status = RunStatus.HELD


class AuditError(MceError):
    status = RunStatus.AUDIT_FAILED


class SolveError(MceError):
    """A period has no proven optimum, so it has no prices."""

    status = RunStatus.SOLVER_FAILED


class SolverTimeLimitError(SolveError):
    """The time limit came before the proof of optimality."""

    status = RunStatus.SOLVER_TIME_LIMIT


class SolverLicenceError(SolveError):
    """The solver's licence is missing, has expired or does not take the model."""

    status = RunStatus.SOLVER_LICENCE_FAILED


def status_of(error: BaseException) -> RunStatus:
    """How a run that met this error has ended."""
    if isinstance(error, MceError):
        return error.status
    return RunStatus.FAILED if isinstance(error, Exception) else RunStatus.INTERRUPTED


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
