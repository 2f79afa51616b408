"""Each participant's own copy of an alert. The store keeps the addresses, so any run can send one."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ValidationError

from mce_pipeline.alerts.alert import Alert, Item
from mce_pipeline.alerts.compose import compose, digest
from mce_pipeline.market.senders import sent_by_another

# Anything else, such as the money that a revision moves, may speak of a rival.
_FINDINGS = ("error", "rejected", "mended")


class AddressBook(BaseModel):
    addresses: dict[str, list[str]] = {}  # by participant, in lower case
    faults: list[str] = []


def book_path(folder: Path) -> Path:
    return folder / "participants.json"


def address_book(folder: Path) -> AddressBook:
    try:
        return AddressBook.model_validate_json(book_path(folder).read_bytes())
    except (FileNotFoundError, ValidationError):
        return AddressBook()


def readdressed(alert: Alert, folder: Path) -> Alert:
    """Gives a participant's copy its addresses of today, so that correcting one frees the mail that waits."""
    if alert.copy_for is None:
        return alert
    addresses = address_book(folder).addresses.get(alert.copy_for.lower(), alert.to)
    return alert.model_copy(update={"to": addresses})


def own_copies(alert: Alert, book: AddressBook) -> Iterator[Alert]:
    """Yields a copy for each participant that has an address and faults of its own in the alert.

    Each is composed afresh, since even the title's counts are of everyone's faults.
    """
    known = {*book.addresses, *(group.participant for group in alert.groups if group.participant)}
    for group in alert.groups:
        who = group.participant
        if who is None:
            continue
        addresses = book.addresses.get(who.lower())
        findings = [item for item in group.items if item.kind in _FINDINGS]
        own = [item for item in findings if not sent_by_another(item.details.get("file"), who, known)]
        if addresses and own:
            yield _copy_for(who, addresses, alert, own)


def _copy_for(who: str, addresses: list[str], alert: Alert, items: list[Item]) -> Alert:
    day = date.fromisoformat(alert.trading_date)
    kind = alert.kind
    if kind == "arrival" and all(item.kind == "mended" for item in items):
        kind = "mended"
    copy = compose(f"{day}-{digest(alert.id + who)}", kind, day, alert.revision, items)
    return copy.model_copy(update={"to": addresses, "copy_for": who})
