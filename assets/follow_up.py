"""What follows a publication: the views, the alert, and re-pricing the days that rest on it."""

from dataclasses import dataclass, field

from mce_pipeline.alerts.notify import alert_failed, alert_published
from mce_pipeline.assets.reports import report_is_stale, write_current_report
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
    """Finishes the errand. If the disk fails it, it stays for the next run."""
    refresh_views(store)
    done = FollowUp()
    for day in days_resting_on(store, errand.day, errand.label):
        try:
            if revision := reprice(store, day, errand.label, run_id, errand.scratch):
                done.repriced.append(revision)
        except MceError as error:
            message = f"{day} could not be re-priced after {errand.day} changed: {error}"
            done.faults.append(message)
            files = before.files if (before := last_attempt(store, day, errand.label)) else {}
            failed = Attempt(
                trading_date=day, label=errand.label, status="failed", message=message, files=files
            )
            save_attempt(store, failed)
            if alerting:
                alert_failed(store.root, day, message)
        else:
            if report_is_stale(store, day, errand.label):
                write_current_report(store, day, errand.label)
    errand.finish()
    return done


def recover(store: Store, run_id: str, alerts: bool) -> list[Revision]:
    """Finishes what crashed runs left undone, and returns the revisions that this added."""
    repriced = []
    for errand in abandoned_errands(store):
        alerting = alerts and errand.label == SETTLEMENT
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
