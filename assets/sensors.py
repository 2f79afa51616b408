"""The sensors: one watches the market folder, and two clear up after crashes and outages."""

import time
from datetime import UTC, date, datetime

import dagster as dg
from pydantic import BaseModel

from mce_pipeline.alerts.notify import flush_outbox
from mce_pipeline.assets.job import JOB
from mce_pipeline.assets.metadata import files_observed, record_revision
from mce_pipeline.assets.resources import LABEL_TAG, PARTITION_TAG
from mce_pipeline.day.market_files import digest_of
from mce_pipeline.day.pending_repricing import recover
from mce_pipeline.day.run import report_crash
from mce_pipeline.day.settings import Service, Settings
from mce_pipeline.day.status import day_statuses, in_service_since, is_due
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import day_lock_path, is_free, run_lock_path

# A live run has no lock file for a moment as it starts and as it ends.
_GRACE_WITHOUT_LOCK_FILE_S = 120


class _FileCursor(BaseModel):
    # Both are by day.
    settling: dict[str, tuple[str, datetime]] = {}  # the digest of its files, and when that was first seen
    marked: dict[str, str] = {}  # the digest at which it was marked as out of date


def file_sensor(service: Service, days: dg.DailyPartitionsDefinition) -> dg.SensorDefinition:
    market = service.settings.market

    @dg.sensor(
        job_name=JOB,
        minimum_interval_seconds=max(1, min(30, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Re-runs a day whose own files have changed, once they have stopped changing. "
        "Marks as out of date the published days whose standing data has changed.",
    )
    def changed_files(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        if not (market / "days").is_dir():
            return dg.SensorResult(skip_reason=f"{market / 'days'} is not there.")
        store, now = Store.create(service.settings.store), datetime.now(UTC)
        before, memory = _FileCursor.model_validate_json(context.cursor or "{}"), _FileCursor()
        since, partitions = in_service_since(store), set(days.get_partition_keys())
        requests, events = [], []
        for status in (s for s in day_statuses(market, store) if str(s.day) in partitions):
            day, digest = str(status.day), digest_of(status.files)
            if status.out_of_date:
                memory.marked[day] = digest
            if memory.marked.get(day) != before.marked.get(day):
                events.append(files_observed(SETTLEMENT, status.day, status.files, status.out_of_date))
            if not is_due(market, status, since, now):
                continue
            seen_as, seen_at = before.settling.get(day, (None, now))
            memory.settling[day] = (digest, seen_at if seen_as == digest else now)
            settled = seen_as == digest and (now - seen_at).total_seconds() >= service.quiet_s
            if settled and is_free(day_lock_path(store, status.day, SETTLEMENT)):
                after = status.attempt.run_id if status.attempt else "first"
                requests.append(dg.RunRequest(run_key=f"{day}:{digest}:{after}", partition_key=day))
        return dg.SensorResult(run_requests=requests, asset_events=events, cursor=memory.model_dump_json())

    return changed_files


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
        return dg.SkipReason(str(flush_outbox(Store.create(service.settings.store).root)))

    return waiting_alerts


def crash_sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=max(1, min(30, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Fails and alerts a run whose process has died, which frees its place in the queue and "
        "has it retried. Finishes any re-pricing that it left undone, "
        "and shows days published from Python.",
    )
    def crashed_runs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        store, instance = Store.create(service.settings.store), context.instance
        before, now = _CrashCursor.model_validate_json(context.cursor or "{}"), time.time()
        for revision in recover(store, context.sensor_name, service.settings.alerts):
            record_revision(instance, revision)
        for note in store.unrecorded.glob("????-??-??"):
            note.unlink()
            record_revision(instance, store.find(date.fromisoformat(note.name), SETTLEMENT))
        suspects = _fail_dead_runs(instance, store, before.suspects)
        since = datetime.fromtimestamp(before.failures_until or now, UTC)
        failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
        for record in instance.get_run_records(failed):
            _report_if_unreported(service.settings, store, record)
        return dg.SensorResult(cursor=_CrashCursor(suspects=suspects, failures_until=now).model_dump_json())

    return crashed_runs


def _fail_dead_runs(instance: dg.DagsterInstance, store: Store, before: dict[str, float]) -> dict[str, float]:
    """Neither Dagster's local launcher nor Celery notices kill -9, but the system frees the run's lock."""
    suspects, now = {}, time.time()
    for record in instance.get_run_records(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
        run = record.dagster_run
        lock = run_lock_path(store, run.run_id)
        if not is_free(lock):
            continue
        suspects[run.run_id] = since = before.get(run.run_id, now)
        if run.run_id in before and (lock.exists() or now - since > _GRACE_WITHOUT_LOCK_FILE_S):
            instance.report_run_failed(run, "The run's process has died.")
            lock.unlink(missing_ok=True)
    return suspects


def _report_if_unreported(settings: Settings, store: Store, record: dg.RunRecord) -> None:
    """A run that fails in a step says so itself. One that was killed, or never started, could not."""
    run = record.dagster_run
    if PARTITION_TAG not in run.tags or run.tags.get(LABEL_TAG, SETTLEMENT) != SETTLEMENT:
        return
    day = date.fromisoformat(run.tags[PARTITION_TAG])
    attempt = last_attempt(store, day, SETTLEMENT)
    if attempt is not None and attempt.ended_at >= record.create_timestamp:
        return
    message = f"Run {run.run_id} died or could not start, and published nothing. Its log is in the UI."
    report_crash(settings, store, day, message, run.run_id)
