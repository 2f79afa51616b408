"""Mails a receipt to its participant. It is no alert, so no other channel and no journal has it."""

import uuid
from datetime import date
from pathlib import Path

from mce_pipeline.alerts.alert import Item
from mce_pipeline.alerts.channels import PARTICIPANTS, configured_channels
from mce_pipeline.alerts.compose import compose
from mce_pipeline.alerts.outbox import enqueue
from mce_pipeline.alerts.participants import address_book


def mail_receipt(folder: Path, participant: str, day: date, text: str) -> bool:
    """Leaves the receipt in the outbox. Returns False if there is no mail server or no address."""
    addresses = address_book(folder).addresses.get(participant.lower())
    if not addresses or PARTICIPANTS not in configured_channels():
        return False
    item = Item(kind="receipt", participant=participant, text=text)
    receipt = compose(f"{day}-receipt-{uuid.uuid4().hex}", "receipt", day, None, [item])
    addressed = receipt.model_copy(update={"to": addresses, "copy_for": participant})
    enqueue(folder / "outbox", addressed, PARTICIPANTS)
    return True
