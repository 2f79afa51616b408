"""Why a channel did not take an alert, in words that are safe to log."""

import os
import ssl


class DeliveryError(Exception):
    def __init__(
        self, reason: str, *, passing: bool, wait_s: float = 0, owed_to: list[str] | None = None
    ) -> None:
        super().__init__(reason)
        self.passing = passing  # worth another try in a moment
        self.wait_s = wait_s  # how long the channel has asked to be left alone
        self.owed_to = owed_to  # where a mail is still to go, if no longer to everyone


def from_connection(error: object) -> DeliveryError:
    """An exception's own text may quote the address, which is a secret."""
    if isinstance(error, ssl.SSLError):
        return DeliveryError(f"TLS failed ({error.reason})", passing=False)
    number = error.errno if isinstance(error, OSError) else None
    return DeliveryError(os.strerror(number) if number and number > 0 else type(error).__name__, passing=True)
