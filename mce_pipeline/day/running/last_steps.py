"""The steps that follow the stages: publication, delivery and the report."""

from contextlib import closing, suppress
from dataclasses import replace

from mce_pipeline.day.publishing import delivery
from mce_pipeline.day.publishing.announcement import announce_hold
from mce_pipeline.day.publishing.holds import keep_candidate, results_unchanged, why_hold
from mce_pipeline.day.publishing.pending_repricing import (
    PendingRepricing,
    begin_repricing,
    finish_repricing,
    recover,
)
from mce_pipeline.day.publishing.publication import Origin, publish, same_as
from mce_pipeline.day.publishing.reports import write_current_report
from mce_pipeline.day.publishing.showing import show_state
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.read_ahead import confirm_earlier_days
from mce_pipeline.day.running.recording import alert_fault, record_failure, record_outcome
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.settings import login_name
from mce_pipeline.day.stages import AUDIT, RAW, STAGES, require_passed
from mce_pipeline.day.watching.state import day_state
from mce_pipeline.errors import HeldError, MceError, RunStatus, describe_error
from mce_pipeline.store.attempts import standing_hold, waiting_candidate
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.market_record import remember_market
from mce_pipeline.store.revision import Revision


def publish_day(run: DayRun) -> Outcome:
    """Publishes or holds the draft, records that, and re-prices the days that rest on it."""
    run.draft.lineage(STAGES)
    confirm_earlier_days(run)
    require_passed(run.draft[AUDIT.name])
    files = run.files or run.draft.record(RAW.name).facts["files"]
    if run.label == SETTLEMENT:
        remember_market(run.store, run.market)
    with closing(begin_repricing(run.store, run.day, run.label, run.run_id)) as pending:
        outcome = _publish_or_hold(run)
        try:
            record_outcome(run, outcome, files, ends_hold=outcome.ok and _outdates_hold(run))
            run.end_turn()
            return _reprice(run, outcome, pending)
        except BaseException as error:
            return record_failure(run, error, after=outcome)


def _publish_or_hold(run: DayRun) -> Outcome:
    """Adds a revision if one is due. Retries if another run publishes or finalises the day first."""
    while True:
        current = run.store.current(run.day, run.label)
        if current is not None and (outcome := _leave_standing(run, current)):
            return outcome
        released = standing_hold(run.store, run.day) if _outdates_hold(run) else None
        origin = replace(_origin(run), released=released)
        try:
            revision = publish(run.store, run.draft, origin, after=current)
        except HeldError:
            _require_final_revision(run)
            continue
        if revision is not None:
            return Outcome(
                run.day, run.label, RunStatus.PUBLISHED, revision=revision.number, released=released
            )


def _leave_standing(run: DayRun, current: Revision) -> Outcome | None:
    """Returns the outcome if the draft need not or may not replace the current revision."""
    unchanged = Outcome(run.day, run.label, RunStatus.UNCHANGED, revision=current.number)
    if same_as(run.draft, current):
        return unchanged
    if run.label != SETTLEMENT:
        return None
    state = day_state(run.store, run.day, run.market)
    why = why_hold(run.draft, current, state, run.settings.authorisation)
    if why is None:
        return None
    if current.is_final and results_unchanged(run.draft, current):
        return unchanged
    return _hold(run, why)


def _outdates_hold(run: DayRun) -> bool:
    """Whether results are held that come from files no newer than this run's.

    A run of only the later assets works from the current revision's files, and so leaves a hold.
    """
    candidate = waiting_candidate(run.store, run.day) if run.label == SETTLEMENT else None
    if candidate is None:
        return False
    with suppress(MceError):  # nothing is gained by waiting on a damaged candidate
        return run.draft.read_at() >= candidate.read_at
    return True


def _hold(run: DayRun, why: str) -> Outcome:
    candidate = keep_candidate(run.store, run.draft, _origin(run), why)
    standing = run.store.find(run.day, run.label)
    message = announce_hold(run.store, standing, candidate, run.settings.alerting)
    return Outcome(run.day, run.label, RunStatus.HELD, message, candidate=candidate.number)


def _origin(run: DayRun) -> Origin:
    authorisation = run.settings.authorisation
    return Origin(
        run.day,
        run.label,
        run.run_id,
        authorisation.actor,
        by=authorisation.by or login_name(),
        stated_reason=authorisation.reason,
    )


def _require_final_revision(run: DayRun) -> None:
    latest = run.store.current(run.day, run.label)
    if latest is None or not latest.is_final:
        raise MceError(f"{run.day} is final, but its final revision is not in the store.") from None


def _reprice(run: DayRun, outcome: Outcome, pending: PendingRepricing) -> Outcome:
    """Re-prices the days whose cap rests on this one, and then any that a crashed run left undone."""
    if outcome.status is RunStatus.HELD or run.settings.replay is not None:
        pending.finish()
        show_state(run.store, run.day, run.label, run.settings.alerting)
        return outcome
    done = finish_repricing(run.store, pending, run.settings.alerting)
    recovered = recover(run.store, run.settings.alerts)
    current = run.store.find(run.day, run.label)
    outcome = replace(
        outcome, revision=current.number, repriced=(*done.repriced, *recovered), held_later=tuple(done.held)
    )
    if not done.faults:
        return outcome
    # Not saved, since the day's lock is no longer held.
    message = f"Published as {current}, but {' '.join(done.faults)}"
    return replace(outcome, status=RunStatus.FAILED, message=message)


def deliver(run: DayRun) -> delivery.Delivered:
    """Delivers this day's revision and any others that are owed. Returns the faults of this day alone."""
    if not run.settings.alerting or delivery.delivery_folder() is None:
        return delivery.Delivered()
    done = delivery.deliver(run.store, [run.store.find(run.day, run.label)])
    own_faults = {revision: fault for revision, fault in done.faults.items() if revision.day == run.day}
    return replace(done, faults=own_faults)


def write_report(run: DayRun) -> str | None:
    """Writes the day's report. Alerts and returns any fault, which does not harm the results."""
    try:
        write_current_report(run.store, run.day, run.label)
    except Exception as error:
        fault = f"The day is published, but its report could not be written. {describe_error(error)}"
        alert_fault(run, error, fault)
        return fault
    return None
