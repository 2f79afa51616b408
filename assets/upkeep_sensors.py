"""The sensors that clear up after crashes and outages, so that nobody has to."""

import time
from datetime import UTC, date, datetime

import dagster as dg
from pydantic import BaseModel

from mce_pipeline.alerts.notify import flush_outbox
from mce_pipeline.assets.crashes import report_crash
from mce_pipeline.assets.daily_job import LABEL_TAG, PARTITION_TAG
from mce_pipeline.assets.follow_up import recover
from mce_pipeline.assets.graph import Graph
from mce_pipeline.assets.publication_assets import record_repricing
from mce_pipeline.assets.settings import Service, Settings
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import is_free, run_lock_path

# A live run has no lock file for a moment as it starts and as it ends.
_GRACE_WITHOUT_LOCK_FILE_S = 120


class _Memory(BaseModel):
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


def crash_sensor(service: Service, graph: Graph) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=max(1, min(30, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Fails and alerts a run whose process has died, which frees its place in the queue and "
        "has it retried. Finishes any re-pricing that it left undone.",
    )
    def crashed_runs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        store, instance = Store.create(service.settings.store), context.instance
        before, now = _Memory.model_validate_json(context.cursor or "{}"), time.time()
        record_repricing(instance, graph, recover(store, context.sensor_name, alerts=True))
        suspects = _fail_dead_runs(instance, store, before.suspects)
        since = datetime.fromtimestamp(before.failures_until or now, UTC)
        failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
        for record in instance.get_run_records(failed):
            _report_if_unheard(service.settings, store, record)
        return dg.SensorResult(cursor=_Memory(suspects=suspects, failures_until=now).model_dump_json())

    return crashed_runs


def _fail_dead_runs(instance: dg.DagsterInstance, store: Store, before: dict[str, float]) -> dict[str, float]:
    """Neither Dagster's local launcher nor Celery notices kill -9, but the system frees the run's lock."""
    suspects, now = {}, time.time()
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
        lock = run_lock_path(store, run.run_id)
        if not is_free(lock):
            continue
        suspects[run.run_id] = since = before.get(run.run_id, now)
        if run.run_id in before and (lock.exists() or now - since > _GRACE_WITHOUT_LOCK_FILE_S):
            instance.report_run_failed(run, "The run's process has died.")
            lock.unlink(missing_ok=True)
    return suspects


def _report_if_unheard(settings: Settings, store: Store, record: dg.RunRecord) -> None:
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
