"""What follows a publication: the views, the alert, and re-pricing the days that rest on it."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from mce_pipeline.alerts.notify import alert_failed, alert_published
from mce_pipeline.assets.reports import refresh_report
from mce_pipeline.assets.repricing import days_resting_on, reprice
from mce_pipeline.errors import MceError
from mce_pipeline.store.attempts import Attempt, last_attempt, save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.errands import Errand, abandoned_errands
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.views import refresh_views


@dataclass
class FollowUp:
    repriced: list[Revision] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def announce(store: Store, revision: Revision) -> None:
    tables = {
        name: revision.result(name) for name in ("findings", "violations", "periods", "settlement_inputs")
    }
    alert_published(store.root, revision.day, revision.number, **tables)


def follow_up(store: Store, errand: Errand, run_id: str, alerting: bool) -> FollowUp:
    """If the disk fails, the errand stays for the next run. Any other fault would only recur, so it is
    reported and the errand ends."""
    done = FollowUp()
    for day in days_resting_on(store, errand.day, errand.label):
        try:
            if revision := reprice(store, day, errand.label, run_id, errand.scratch):
                done.repriced.append(revision)
        except OSError:
            raise
        except Exception as error:
            done.faults.append(f"{day} could not be re-priced after {errand.day} changed: {error}")
            _mark_failed(store, day, errand.label, done.faults[-1], alerting)
        else:
            refresh_report(store, day, errand.label)
    try:
        refresh_views(store)
    except MceError as error:
        done.faults.append(str(error))
    errand.finish()
    return done


def _mark_failed(store: Store, day: date, label: str, message: str, alerting: bool) -> None:
    files = before.files if (before := last_attempt(store, day, label)) else {}
    save_attempt(store, Attempt(trading_date=day, label=label, status="failed", message=message, files=files))
    if alerting:
        alert_failed(store.root, day, message)


def recover(store: Store, run_id: str, alerts: bool) -> list[Revision]:
    """Finishes what crashed runs left undone, and returns the revisions that this added."""
    repriced = []
    for errand in abandoned_errands(store):
        alerting = alerts and errand.label == SETTLEMENT
        with suppress(MceError):  # a damaged revision is reported by the follow-up
            _own_up(store, errand, alerting)
        repriced += follow_up(store, errand, run_id, alerting).repriced
    return repriced


def _own_up(store: Store, errand: Errand, alerting: bool) -> None:
    """A run may have died between publishing and saying so."""
    revision = store.current(errand.day, errand.label)
    attempt = last_attempt(store, errand.day, errand.label)
    if revision is None or (attempt and attempt.ended_at > revision.manifest.published_at):
        return
    if alerting:
        announce(store, revision)
    published = Attempt(
        trading_date=revision.day,
        label=revision.label,
        status="published",
        revision=revision.number,
        run_id=revision.manifest.run_id,
        files=revision.manifest.raw_files,
    )
    save_attempt(store, published)
