"""The sensors: two watch the market folder, and the others clear up after crashes and outages."""

import json
import time
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import dagster as dg
from pydantic import BaseModel

from mce_pipeline.alerts.notify import flush_outbox
from mce_pipeline.assets.job import JOB
from mce_pipeline.assets.metadata import files_observed, record_revision
from mce_pipeline.assets.run_times import failed_since, launched_at
from mce_pipeline.assets.tags import LABEL_TAG, automation_tags, days_of
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.publishing import delivery
from mce_pipeline.day.publishing.pending_repricing import recover
from mce_pipeline.day.publishing.showing import show_states
from mce_pipeline.day.running.recording import record_crash
from mce_pipeline.day.settings import Service, Settings
from mce_pipeline.day.watching import arrivals
from mce_pipeline.day.watching.due import in_service_since, is_due
from mce_pipeline.day.watching.survey import survey
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import day_lock_path, is_free, run_lock_path
from mce_pipeline.store.market_record import remember_market
from mce_pipeline.store.state import DayState

# A live run has no lock file for a moment as it starts and as it ends.
_GRACE_WITHOUT_LOCK_FILE_S = 120
# After new standing data, years of days are looked at again. That is spread over several ticks.
_SURVEY_BUDGET_S = 2.5
_SHOWING_BUDGET_S = 2.5
_EVENTS_A_TICK = 50


class _Seen(NamedTuple):
    digest: str  # of a day's files
    at: datetime  # when they were first seen so


class _FileCursor(BaseModel):
    settling: dict[str, _Seen] = {}  # by day


def file_sensor(service: Service, days: dg.DailyPartitionsDefinition) -> dg.SensorDefinition:
    market = service.settings.folders.market

    @dg.sensor(
        job_name=JOB,
        minimum_interval_seconds=max(1, min(30, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Re-runs a day whose own files have changed, once they have stopped changing. "
        "Marks as out of date the published days whose standing data or chained start has changed.",
    )
    def changed_files(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        if not (market / "days").is_dir():
            return dg.SensorResult(skip_reason=f"{market / 'days'} is not there.")
        store = Store.create(service.settings.folders.store)
        now = datetime.now(UTC)
        partitions = set(days.get_partition_keys())
        remember_market(store, market)
        surveyed = survey(market, store, _SURVEY_BUDGET_S)
        states = [state for state in surveyed if str(state.day) in partitions]
        since = in_service_since(store)
        due = {state.day: state for state in states if is_due(state, since, now)}
        before = _FileCursor.model_validate_json(context.cursor or "{}")
        memory = _FileCursor()
        requests = []
        for state in due.values():
            day = str(state.day)
            seen = before.settling.get(day)
            if seen is None or seen.digest != state.digest:
                memory.settling[day] = _Seen(state.digest, now)
                continue
            memory.settling[day] = seen
            settled = (now - seen.at).total_seconds() >= service.quiet_s
            chained = state.chained or service.settings.method.options.chain
            waits = chained and state.day - ONE_DAY in due
            if settled and not waits and is_free(day_lock_path(store, state.day, SETTLEMENT)):
                requests.append(_run_request(service, state))
        events = _mark_out_of_date(market, store, states)
        show_states(store, states, service.settings.alerts, _SHOWING_BUDGET_S)
        return dg.SensorResult(run_requests=requests, asset_events=events, cursor=memory.model_dump_json())

    return changed_files


def _run_request(service: Service, state: DayState) -> dg.RunRequest:
    last_run = "first" if state.run_id is None else state.run_id
    return dg.RunRequest(
        run_key=f"{state.day}:{state.digest}:{last_run}",
        partition_key=str(state.day),
        tags=automation_tags("changed_files", service),
    )


def _mark_out_of_date(market: Path, store: Store, states: list[DayState]) -> list[dg.AssetObservation]:
    """Returns an observation for each day that has gone out of date, or is so no longer.

    What has been marked is kept in a file, since Dagster would keep a copy of a cursor for every tick.
    """
    path = store.dagster_home / "marked_out_of_date.json"
    listing = Listing(market)
    marked: dict[str, str] = json.loads(path.read_bytes()) if path.exists() else {}
    moved = [s for s in states if marked.get(str(s.day), "") != _mark(s)]
    events = []
    for state in moved[-_EVENTS_A_TICK:]:
        marked[str(state.day)] = _mark(state)
        files = market_hashes(market, state.day, listing)
        if state.start_moved:  # Dagster calls a day stale only if its data version moves
            files = files | {"the day before": "moved"}
        events.append(files_observed(SETTLEMENT, state.day, files, state.out_of_date))
    if events:
        replace_file(path, json.dumps(marked).encode())
    return events


def _mark(state: DayState) -> str:
    if not state.out_of_date:
        return ""
    return f"{state.digest} and its start" if state.start_moved else state.digest


class _CrashCursor(BaseModel):
    suspects: dict[str, float] = {}  # by run id, when the run was first seen without its lock
    failures_until: float | None = None


def outbox_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=60,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Sends the alerts that are waiting because a channel was down.",
    )
    def waiting_alerts() -> dg.SkipReason:
        return dg.SkipReason(str(flush_outbox(Store.create(service.settings.folders.store).root)))

    return waiting_alerts


def arrival_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=min(arrivals.INTERVAL_S, service.quiet_s),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Checks files for today and later days as they arrive, and alerts on their faults.",
    )
    def arriving_files() -> dg.SkipReason:
        if not service.settings.alerts:
            return dg.SkipReason("Alerts are off.")
        store = Store.create(service.settings.folders.store)
        quiet_s = min(arrivals.QUIET_S, service.quiet_s)
        return dg.SkipReason(arrivals.check_arrivals(service.settings.folders.market, store, quiet_s=quiet_s))

    return arriving_files


def delivery_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=min(60, service.quiet_s),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Delivers the revisions that their own runs did not.",
    )
    def waiting_deliveries() -> dg.SkipReason:
        if not service.settings.alerts:
            return dg.SkipReason("Delivery is off.")
        store = Store.create(service.settings.folders.store)
        return dg.SkipReason(str(delivery.deliver(store, budget_s=delivery.TICK_BUDGET_S)))

    return waiting_deliveries


def crash_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=max(1, min(30, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Fails and alerts a run whose process has died, which frees its place in the queue and "
        "has it retried. Finishes any re-pricing that it left undone, "
        "and shows days published from Python.",
    )
    def crashed_runs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        store = Store.create(service.settings.folders.store)
        instance = context.instance
        before = _CrashCursor.model_validate_json(context.cursor or "{}")
        now = time.time()
        for revision in recover(store, service.settings.alerts):
            record_revision(instance, revision)
        for note in store.unrecorded.glob("????-??-??"):
            note.unlink()
            record_revision(instance, store.find(date.fromisoformat(note.name), SETTLEMENT))
        suspects = _fail_dead_runs(instance, store, before.suspects)
        for record in failed_since(instance, before.failures_until or now):
            _report_if_unreported(service.settings, store, instance, record.dagster_run)
        return dg.SensorResult(cursor=_CrashCursor(suspects=suspects, failures_until=now).model_dump_json())

    return crashed_runs


def _fail_dead_runs(instance: dg.DagsterInstance, store: Store, before: dict[str, float]) -> dict[str, float]:
    """Fails each run that is seen without its lock for a second time. Returns the runs seen so.

    Neither Dagster's local launcher nor Celery notices kill -9, but the system frees the run's lock.
    """
    suspects = {}
    now = time.time()
    for record in instance.get_run_records(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
        run = record.dagster_run
        lock = run_lock_path(store, run.run_id)
        if not is_free(lock):
            continue
        suspects[run.run_id] = before.get(run.run_id, now)
        past_grace = now - suspects[run.run_id] > _GRACE_WITHOUT_LOCK_FILE_S
        if run.run_id in before and (lock.exists() or past_grace):
            instance.report_run_failed(run, "The run's process has died.")
            lock.unlink(missing_ok=True)
    return suspects


def _report_if_unreported(
    settings: Settings, store: Store, instance: dg.DagsterInstance, run: dg.DagsterRun
) -> None:
    """Records a run that was killed or never started. One that fails in a step says so itself."""
    days = days_of(run.tags)
    if len(days) != 1 or run.tags.get(LABEL_TAG, SETTLEMENT) != SETTLEMENT:
        return  # each day that a range had started has a run of its own
    (day,) = days
    attempt = last_attempt(store, day, SETTLEMENT)
    if attempt is not None and attempt.ended_at >= launched_at(instance, run.run_id):
        return
    message = f"Run {run.run_id} died or could not start, and published nothing. Its log is in the UI."
    record_crash(settings, store, day, message, run.run_id)
