"""Why a channel did not take an alert, in words that are safe to log."""

import os
import ssl
from collections.abc import Sequence


class DeliveryError(Exception):
    def __init__(
        self, reason: str, *, passing: bool, wait_s: float = 0, taken_for: Sequence[str] = ()
    ) -> None:
        super().__init__(reason)
        self.passing = passing  # worth another try in a moment
        self.wait_s = wait_s  # how long the channel has asked to be left alone
        self.taken_for = taken_for  # the recipients for whom a mail was accepted all the same


def from_connection(error: object) -> DeliveryError:
    """Describes a failed connection. The exception's own text is left out: it may quote a secret address."""
    if isinstance(error, ssl.SSLError):
        return DeliveryError(f"TLS failed ({error.reason})", passing=False)
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return DeliveryError(os.strerror(error.errno), passing=True)
    return DeliveryError(type(error).__name__, passing=True)
