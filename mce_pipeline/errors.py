"""The errors that are shown to users as a message, with no traceback."""


class MceError(Exception):
    """Something that a user or an operator can put right. The message says what."""


class InputError(MceError):
    """A file or an argument cannot be used."""


class SolveError(MceError):
    """A period has no proven optimum, so it has no prices."""

    status = "solver_failed"


class SolverTimeLimitError(SolveError):
    """The time limit came before the proof of optimality."""

    status = "solver_time_limit"


class SolverLicenceError(SolveError):
    """The solver's licence is missing, has expired or does not take the model."""

    status = "solver_licence_failed"
