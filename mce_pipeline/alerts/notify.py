"""Raises the alerts about a trading day: once each, kept in the store, and sent to every channel."""

import logging
import uuid
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from filelock import FileLock
from pydantic import BaseModel, ValidationError

from mce_pipeline.alerts.alert import Alert, Item, Kind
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

    def remember(self, kind: Kind, standing: Iterable[str], news: Iterable[str]) -> None:
        self.changes += news
        if kind == "published":
            # What no longer stands is forgotten, so that a fault which comes back is told again.
            self.fingerprints = sorted(standing)
        else:
            self.fingerprints = sorted({*self.fingerprints, *standing})
        if kind != "held":
            self.in_trouble = kind != "published"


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
    """Tells what is new in a publication. A clean first revision sends nothing, and nothing is told twice.

    `settlement_inputs` says who owns each facility. `day_before` is that day's `periods`, which says whether
    the price cap was in force at midnight. `repriced` has the days that this publication re-priced.
    """
    owners = {}
    if settlement_inputs is not None:
        owners = dict(settlement_inputs.select("facility", "participant").unique().iter_rows())
    items = [
        *shortfall_items(periods),
        *price_cap_items(periods, day_before),
        *halt_items(periods),
        *finding_items(findings),
        *violation_items(violations, owners),
    ]
    changes = {}
    if replaced:
        changes[f"{replaced.day}/{replaced.revision}"] = revised_items(replaced)
    for change in repriced:
        changes[f"{change.day}/{change.revision}"] = [repriced_item(change)]
    return _raise(store, day, "published", items, revision, changes)


def alert_held(store: Path, candidate: Change, why: str) -> Delivery:
    """Tells of a held candidate: once, until the day is next published or found unchanged."""
    return _raise(store, candidate.day, "held", held_items(candidate, why))


def alert_blocked(store: Path, day: date, findings: pl.DataFrame) -> Delivery:
    return _raise(store, day, "blocked", list(finding_items(findings)))


def alert_failed(store: Path, day: date, message: str) -> Delivery:
    text = message.encode(errors="replace").decode()
    return _raise(store, day, "failed", [Item(kind="failure", text=text)])


def alert_once(store: Path, day: date, kind: Kind, item: Item, key: str, revision: int | None = None) -> None:
    """Raises an alert once for each `key`, and leaves it in the outbox for `flush_outbox`.

    It is for news that leaves the day's own standing as it was.
    """
    folder = store / "alerts"
    name = f"{day}-{kind}-{digest(key)}"
    memory = _memory_path(folder, day)
    with _raising(folder):
        told = _recall(memory)
        if name not in told.changes:
            alert = compose(name, kind, day, revision, [item])
            record(folder, folder / "outbox", alert, configured_channels())
            told.changes.append(name)
            write_durably(memory, told.model_dump_json())


def keep_addresses(store: Path, today: date, addresses: dict[str, list[str]], faults: list[str]) -> None:
    """Saves the participants' addresses for later alerts. A new fault in their table is itself alerted."""
    folder = store / "alerts"
    book = AddressBook(addresses=addresses, faults=faults)
    before = address_book(folder)
    if book == before:
        return
    if set(faults) - set(before.faults):
        text = " ".join(faults)
        alert_once(store, today, "addresses", Item(kind="failure", text=text), key=text)
    with _raising(folder):
        write_durably(book_path(folder), book.model_dump_json())


def flush_outbox(store: Path, *, retry: bool = False, every: bool = False) -> Delivery:
    return deliver(store / "alerts" / "outbox", configured_channels(), retry=retry, every=every)


def send_test_alert(store: Path) -> Delivery:
    """Sends a test to every channel. One that cannot be delivered is reported, and not left waiting."""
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
    """Raises an alert of whatever has not been told yet, if anything, and sends all that is waiting.

    `items` stand until a publication is without them. `changes` happen once, and are told once for each key.
    """
    folder = store / "alerts"
    channels = configured_channels()
    memory = _memory_path(folder, day)
    if not items and not changes and not memory.exists():
        return flush_outbox(store)
    standing = by_fingerprint(items)
    with _raising(folder):
        told = _recall(memory)
        news = {key: told_as for key, told_as in changes.items() if key not in told.changes}
        alert = _next_alert(told, day, kind, revision, standing, news)
        if alert is not None:
            record(folder, folder / "outbox", alert, channels)
            told.alerts += 1
        told.remember(kind, standing, news)
        # Written last: a crash before this repeats an alert under the same id, and never loses one.
        write_durably(memory, told.model_dump_json())
    due = alert is not None
    delivery = deliver(folder / "outbox", channels, retry=due)
    delivery.duplicate = bool(items) and not due
    if any(name in channels for name in delivery.waiting):
        log.warning("Alerts are kept in %s. %s", folder / "outbox", delivery)
    return delivery


def _next_alert(
    told: _Told,
    day: date,
    kind: Kind,
    revision: int | str | None,
    standing: dict[str, Item],
    news: dict[str, list[Item]],
) -> Alert | None:
    """Composes the day's next alert, or returns None if there is nothing new to say."""
    known = set(told.fingerprints)
    fresh = {key: item for key, item in standing.items() if key not in known}
    if fresh and kind == "held":  # why and how much make sense only together
        fresh = standing
    recovered = kind == "published" and told.in_trouble
    if not (fresh or news or recovered):
        return None
    items = []
    for told_as in news.values():
        items += told_as
    items += fresh.values()
    contents = digest(f"{kind}{revision}{sorted(fresh | news)}")
    return compose(
        name=f"{day}-{told.alerts + 1}-{contents}",
        kind="recovered" if recovered else kind,
        day=day,
        revision=revision,
        items=items,
        reported_before=len(standing) - len(fresh),
    )


def _raising(folder: Path) -> FileLock:
    """Returns the lock under which alerts are raised, one process at a time."""
    folder.mkdir(parents=True, exist_ok=True)
    return FileLock(folder / "raising.lock")


def _memory_path(folder: Path, day: date) -> Path:
    return folder / "days" / f"{day}.json"


def _recall(memory: Path) -> _Told:
    try:
        return _Told.model_validate_json(memory.read_bytes())
    except (FileNotFoundError, ValidationError):
        return _Told()
