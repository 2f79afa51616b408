"""Puts how a run ended on the day's record, and alerts its failure."""

import logging
from contextlib import suppress
from dataclasses import replace
from datetime import date

from mce_pipeline.alerts.notify import alert_blocked, alert_failed
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.publishing.showing import show_state
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import BlockedError, MceError, RunStatus, describe_error, status_of
from mce_pipeline.store.attempts import Attempt, save_attempt
from mce_pipeline.store.catalog import Store

log = logging.getLogger("mce.runs")


def record_outcome(run: DayRun, outcome: Outcome, files: dict[str, str], *, ends_hold: bool = False) -> None:
    attempt = Attempt(
        trading_date=run.day,
        label=run.label,
        status=outcome.status,
        message=outcome.message,
        revision=outcome.revision,
        candidate=outcome.candidate,
        run_id=run.run_id,
        chained=run.options.chain,
        files=files,
    )
    save_attempt(run.store, attempt, ends_hold=ends_hold)


def record_failure(run: DayRun, error: BaseException, after: Outcome | None = None) -> Outcome:
    """Records and alerts a fault, as far as the disk allows, and returns the outcome that it makes.

    `after` is how the run stood before the fault. Only a run's first fault is recorded.
    """
    status = status_of(error)
    if after is not None and not after.ok:
        return replace(after, cause=error) if status is RunStatus.INTERRUPTED else after
    message = describe_error(error)
    if after is not None:
        message = f"Published as revision {after.revision}, but then: {message}"
    outcome = Outcome(run.day, run.label, status, message, cause=error)
    files = market_hashes(run.market, run.day) if run.files is None else run.files
    with suppress(OSError):
        record_outcome(run, outcome, files)
    if status is not RunStatus.INTERRUPTED:
        alert_fault(run, error, f"{status.spelled_out.capitalize()}: {message}")
        show_state(run.store, run.day, run.label, run.settings.alerting)
    return outcome


def alert_fault(run: DayRun, error: BaseException, message: str) -> None:
    """Raises the alert, if this run is one that alerts. An alert that cannot be raised is logged."""
    if not run.settings.alerting:
        return
    try:
        if isinstance(error, BlockedError):
            alert_blocked(run.store.root, run.day, error.findings)
        else:
            alert_failed(run.store.root, run.day, message)
    except (OSError, MceError) as fault:
        log.error("The alert for %s could not be raised: %s", run.day, fault)


def record_crash(settings: Settings, store: Store, day: date, message: str, run_id: str = "") -> None:
    """Records and alerts the end of a run whose process died."""
    if settings.alerting:
        alert_failed(store.root, day, message)
    failed = Attempt(
        trading_date=day,
        label=settings.method.series,
        status=RunStatus.FAILED,
        message=message,
        run_id=run_id,
        files=market_hashes(settings.folders.market, day),
    )
    save_attempt(store, failed)
    show_state(store, day, settings.method.series, settings.alerting)
