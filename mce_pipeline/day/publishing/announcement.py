"""What is said of a publication or a hold. It comes from the store, so it can be said after a crash."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import polars as pl

from mce_pipeline.alerts.changes import Change
from mce_pipeline.alerts.notify import alert_held, alert_published
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.totals import TABLES_READ, MoneyMoved, money_moved
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import HELD, SETTLEMENT
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import hold_remedy


def announce(store: Store, day: date, added: Iterable[Revision]) -> None:
    """Raises one alert for the day, which names every revision that its run `added` in place of another."""
    revision = store.find(day, SETTLEMENT)
    replaced = None
    repriced = []
    for new in added:
        if new.number == 1:
            continue
        change = _change(store.find(new.day, SETTLEMENT, new.number - 1), new)
        if new.manifest.reason == "repriced":
            repriced.append(change)
        else:
            replaced = change
    tables = {
        name: revision.result(name) for name in ("findings", "violations", "periods", "settlement_inputs")
    }
    alert_published(
        store.root,
        day,
        revision.number,
        **tables,
        replaced=replaced,
        repriced=repriced,
        day_before=_periods_before(store, day),
    )
    for later in sorted({change.day for change in repriced} - {day}):  # the cap may now start there
        attempt = last_attempt(store, later, SETTLEMENT)
        if attempt is None or attempt.ok:  # else it would be taken for a recovery
            announce(store, later, [])


def _periods_before(store: Store, day: date) -> pl.DataFrame | None:
    with suppress(MceError):  # its damage is not this day's to report
        if revision := store.current(day - ONE_DAY):
            return revision.result("periods")
    return None


def announce_hold(store: Store, current: Revision, candidate: Revision, alerting: bool) -> str:
    """Alerts a hold, and returns the same in brief for the day's status."""
    why = candidate.manifest.stated_reason
    remedy = hold_remedy(current.day)
    if alerting:
        alert_held(store.root, _change(current, candidate), f"{why}. {remedy}")
    return f"{why}. Revision {current.number} stands.\n{remedy}."


def money_between(old: Revision, new: Tables) -> MoneyMoved:
    return money_moved({name: old.result(name) for name in TABLES_READ}, new)


def _change(old: Revision, new: Revision) -> Change:
    results = {name: new.result(name) for name in TABLES_READ}
    is_held = new.label == HELD
    reason = None if is_held else new.manifest.stated_reason
    try:
        files = old.manifest.raw_files
        money = money_between(old, results)
    except (MceError, pl.exceptions.PolarsError):
        nothing = {name: pl.DataFrame(schema=RESULTS[name].schema) for name in TABLES_READ}
        files = {}
        money = money_moved(nothing, results)
        reason = f"{reason or ''} (Revision {old.number} is damaged, so everything is counted as new)".strip()
    return Change(
        day=new.day,
        replaces=old.number,
        revision=None if is_held else new.number,
        files_before=files,
        files_after=new.manifest.raw_files,
        money=money,
        reason=reason,
        by=new.manifest.published_by,
        released=new.manifest.released.reason if new.manifest.released else None,
    )
