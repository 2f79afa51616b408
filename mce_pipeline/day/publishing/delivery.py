"""Delivers every settlement revision to the operator's folder, once."""

import hashlib
import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mce_pipeline.alerts.alert import Item
from mce_pipeline.alerts.notify import alert_once, flush_outbox
from mce_pipeline.day.watching.state import states_of
from mce_pipeline.errors import InputError, describe_error
from mce_pipeline.market.wording import counted
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.deliveries import (
    begin_owing,
    has_begun,
    owed_revisions,
    record_delivery,
    recorded_place,
)
from mce_pipeline.store.export import Layout, as_csv, as_xlsx
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import lock_on, take
from mce_pipeline.store.morning_file import place_of, settles_alike, write_morning_file
from mce_pipeline.store.revision import Revision

FOLDER_VARIABLE = "MCE_DELIVERY_FOLDER"
TICK_BUDGET_S = 20  # no revision is started after this, since Dagster gives a sensor 60 s
_LAYOUTS: dict[str, Layout] = {"csv": as_csv, "xlsx": as_xlsx}
_SWITCH = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("0", "false", "no"), False)


@dataclass
class Delivered:
    places: list[Path] = field(default_factory=list)
    faults: dict[Revision, str] = field(default_factory=dict)

    def __str__(self) -> str:
        done = "Nothing was delivered."
        if self.places:
            done = f"Delivered {counted(len(self.places), 'revision')}."
        return f"{done} {self.fault}" if self.faults else done

    @property
    def fault(self) -> str:
        """Every fault once, or nothing."""
        return " ".join(dict.fromkeys(self.faults.values()))


def delivery_folder() -> Path | None:
    named = os.environ.get(FOLDER_VARIABLE, "").strip()
    return Path(named).expanduser().absolute() if named else None


def begin_deliveries(store: Store) -> None:
    """Notes that revisions are owed from now on. A run calls it before it publishes."""
    if delivery_folder() and not has_begun(store):
        with lock_on(store.root / "locks" / "deliveries.lock"):
            if not has_begun(store):
                begin_owing(store)


def deliver(
    store: Store, wanted: Sequence[Revision] = (), *, again: bool = False, budget_s: float = math.inf
) -> Delivered:
    """Delivers what is owed, and `wanted` even if it is older. `again`: those too that a receiver has taken.

    A fault is alerted, and its revision stays owed.
    """
    done = Delivered()
    deadline = time.monotonic() + budget_s
    folder = delivery_folder()
    if folder is None:
        return done
    begin_deliveries(store)
    lock = lock_on(store.root / "locks" / "deliveries.lock")
    wait_s = -1 if budget_s == math.inf else 0  # only a caller with no budget waits for another
    if not take(lock, wait_s):
        return done
    try:
        asked = [r for r in wanted if again or _delivered_in(r, folder) is None]
        for revision in sorted({*asked, *owed_revisions(store)}, key=lambda r: (r.day, r.number)):
            if time.monotonic() > deadline:
                break
            try:
                by_request = again and revision in asked
                earlier = None if by_request else _earlier_place(store, revision, folder)
                if earlier is None:
                    _deliver_one(store, revision, folder)
                    done.places.append(place_of(revision, folder))
                else:
                    record_delivery(revision, earlier)
            except Exception as error:
                fault = _alert_undelivered(store, revision, error)
                done.faults[revision] = fault
                if isinstance(error, OSError | InputError):  # the rest would fare no better
                    done.faults |= {r: fault for r in asked if place_of(r, folder) not in done.places}
                    break
    finally:
        lock.release()
    if done.places or done.faults:
        flush_outbox(store.root)
    return done


def _alert_undelivered(store: Store, revision: Revision, error: Exception) -> str:
    fault = f"{revision} could not be delivered. {describe_error(error)}"
    item = Item(kind="failure", text=f"{fault.rstrip('.')}. It will be tried again.")
    key = f"{revision} {type(error).__name__}"
    alert_once(store.root, revision.day, "undelivered", item, key, revision.number)
    return fault


def _deliver_one(store: Store, revision: Revision, folder: Path) -> None:
    layout = _LAYOUTS[_setting("MCE_DELIVERY_FORMAT", list(_LAYOUTS), "csv")]
    notice = _SWITCH[_setting("MCE_DELIVERY_NOTICE", list(_SWITCH), "no")]
    scratch = f".partial-{hashlib.sha256(os.fsencode(store.root)).hexdigest()[:12]}"
    write_morning_file(revision, folder, layout, scratch, states_of([revision]))
    place = place_of(revision, folder)
    if notice:
        final = "final" if revision.is_final else "provisional"
        text = f"The settlement inputs of revision {revision.number} ({final}) are in {place}."
        item = Item(kind="ready", text=text, details={"folder": str(place), "final": revision.is_final})
        alert_once(store.root, revision.day, "ready", item, str(place), revision.number)
    # Last, so that a crash before it only has the revision looked at again.
    record_delivery(revision, place)


def _earlier_place(store: Store, revision: Revision, folder: Path) -> Path | None:
    """Returns where the same figures were delivered already, for a re-pricing that moved no money."""
    if revision.manifest.reason != "repriced":
        return None
    before = store.revision(revision.day, SETTLEMENT, revision.number - 1)
    place = _delivered_in(before, folder)
    if place is None or before.damaged() or not settles_alike(before, revision):
        return None
    return place


def _setting(variable: str, choices: list[str], default: str) -> str:
    value = os.environ.get(variable, "").strip().lower() or default
    if value not in choices:
        raise InputError(f"{variable} is {value!r}; it must be one of {', '.join(choices)}.")
    return value


def _delivered_in(revision: Revision, folder: Path) -> Path | None:
    """Returns where the revision was delivered, if that was in this delivery folder."""
    place = recorded_place(revision)
    return place if place and place.parent == place_of(revision, folder).parent else None
