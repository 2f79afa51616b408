"""Raises the alerts about a trading day: once each, kept in the store, and sent to every channel."""

import logging
import uuid
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from mce_pipeline.alerts.alert import Item, Kind
from mce_pipeline.alerts.changes import Change, held_items, repriced_item, revised_items
from mce_pipeline.alerts.channels import configured_channels
from mce_pipeline.alerts.compose import (
    by_fingerprint,
    compose,
    digest,
    finding_items,
    halt_items,
    price_cap_items,
    shortfall_items,
    violation_items,
)
from mce_pipeline.alerts.journal import record
from mce_pipeline.alerts.outbox import Delivery, deliver, write_durably
from mce_pipeline.alerts.participants import AddressBook, address_book, book_path
from mce_pipeline.market.calendar import SINGAPORE

log = logging.getLogger("mce.alerts")


class _Told(BaseModel):
    """What has been said about one day."""

    alerts: int = 0
    fingerprints: list[str] = []
    changes: list[str] = []  # each happens once, so none is ever forgotten
    in_trouble: bool = False  # blocked or failed, and not published since


def alert_published(
    store: Path,
    day: date,
    revision: int | str,
    *,
    findings: pl.DataFrame,
    violations: pl.DataFrame,
    periods: pl.DataFrame,
    settlement_inputs: pl.DataFrame | None = None,
    day_before: pl.DataFrame | None = None,
    replaced: Change | None = None,
    repriced: Sequence[Change] = (),
) -> Delivery:
    """For every publication; a clean first revision sends nothing, and nothing is told twice.

    `settlement_inputs` says who owns each facility. `day_before` is that day's `periods`, which says whether
    the price cap was in force at midnight. `repriced` has the days that this publication re-priced.
    """
    owners = (
        {}
        if settlement_inputs is None
        else dict(settlement_inputs.select("facility", "participant").unique().iter_rows())
    )
    items = [*shortfall_items(periods), *price_cap_items(periods, day_before), *halt_items(periods)]
    items += [*finding_items(findings), *violation_items(violations, owners)]
    changes = {f"{replaced.day}/{replaced.revision}": revised_items(replaced)} if replaced else {}
    changes |= {f"{change.day}/{change.revision}": [repriced_item(change)] for change in repriced}
    return _raise(store, day, "published", items, revision, changes)


def alert_held(store: Path, candidate: Change, why: str) -> Delivery:
    """The same candidate is told once, until the day is next published or found unchanged."""
    return _raise(store, candidate.day, "held", held_items(candidate, why))


def alert_blocked(store: Path, day: date, findings: pl.DataFrame) -> Delivery:
    return _raise(store, day, "blocked", list(finding_items(findings)))


def alert_failed(store: Path, day: date, message: str) -> Delivery:
    return _raise(
        store, day, "failed", [Item(kind="failure", text=message.encode(errors="replace").decode())]
    )


def alert_once(store: Path, day: date, kind: Kind, item: Item, key: str, revision: int | None = None) -> None:
    """For what leaves the day's own standing as it was. It waits in the outbox for `flush_outbox`."""
    folder, name = store / "alerts", f"{day}-{kind}-{digest(key)}"
    memory = folder / "days" / f"{day}.json"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "raising.lock"):
        told = _recall(memory)
        if name not in told.changes:
            record(
                folder, folder / "outbox", compose(name, kind, day, revision, [item]), configured_channels()
            )
            told.changes.append(name)
            write_durably(memory, told.model_dump_json())


def keep_addresses(store: Path, today: date, addresses: dict[str, list[str]], faults: list[str]) -> None:
    """Later alerts go to these participants too. A new fault in their table is itself alerted."""
    folder, book = store / "alerts", AddressBook(addresses=addresses, faults=faults)
    if book == (before := address_book(folder)):
        return
    if set(faults) - set(before.faults):
        text = " ".join(faults)
        alert_once(store, today, "addresses", Item(kind="failure", text=text), key=text)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "raising.lock"):
        write_durably(book_path(folder), book.model_dump_json())


def flush_outbox(store: Path, *, retry: bool = False) -> Delivery:
    return deliver(store / "alerts" / "outbox", configured_channels(), retry=retry)


def send_test_alert(store: Path) -> Delivery:
    """One that cannot be delivered is reported, and not left waiting."""
    item = Item(kind="test", text="This is a test. Alerts about trading days will come the same way.")
    alert = compose(f"test-{uuid.uuid4().hex}", "test", datetime.now(SINGAPORE).date(), None, [item])
    channels = configured_channels()
    with TemporaryDirectory(prefix="mce-alert-") as outbox:
        record(store / "alerts", Path(outbox), alert, channels)
        return deliver(Path(outbox), channels, retry=False)


def _raise(
    store: Path,
    day: date,
    kind: Kind,
    items: list[Item],
    revision: int | str | None = None,
    changes: Mapping[str, list[Item]] = {},
) -> Delivery:
    folder, channels = store / "alerts", configured_channels()
    memory, standing = folder / "days" / f"{day}.json", by_fingerprint(items)
    if not items and not changes and not memory.exists():
        return flush_outbox(store)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "raising.lock"):
        told = _recall(memory)
        known = set(told.fingerprints)
        fresh = {key: item for key, item in standing.items() if key not in known}
        if fresh and kind == "held":  # why and how much make sense only together
            fresh = standing
        news = {key: told_as for key, told_as in changes.items() if key not in told.changes}
        published = kind == "published"
        due = bool(fresh or news) or (published and told.in_trouble)
        if due:
            name = f"{day}-{told.alerts + 1}-{digest(f'{kind}{revision}{sorted(fresh | news)}')}"
            kind = "recovered" if published and told.in_trouble else kind
            said = [*(item for told_as in news.values() for item in told_as), *fresh.values()]
            alert = compose(name, kind, day, revision, said, len(standing) - len(fresh))
            record(folder, folder / "outbox", alert, channels)
        # Written last: a crash before this repeats an alert under the same id, and never loses one.
        # A publication forgets what no longer stands, so that a fault which comes back is told again.
        remembered = sorted(standing if published else known | set(standing))
        write_durably(
            memory,
            _Told(
                alerts=told.alerts + due,
                fingerprints=remembered,
                changes=[*told.changes, *news],
                in_trouble=told.in_trouble if kind == "held" else not published,
            ).model_dump_json(),
        )
    delivery = deliver(folder / "outbox", channels, retry=due)
    delivery.duplicate = bool(items) and not due
    if any(name in channels for name in delivery.waiting):
        log.warning("Alerts are kept in %s. %s", folder / "outbox", delivery)
    return delivery


def _recall(memory: Path) -> _Told:
    try:
        return _Told.model_validate_json(memory.read_bytes())
    except (FileNotFoundError, ValidationError):
        return _Told()
