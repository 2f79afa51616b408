"""The sensor that watches the market folder."""

from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
from pydantic import BaseModel

from mce_pipeline.assets.daily_job import JOB
from mce_pipeline.assets.day_status import DayStatus, day_statuses
from mce_pipeline.assets.graph import Graph
from mce_pipeline.assets.intake_assets import files_observed
from mce_pipeline.assets.market_files import differing, digest_of, is_days_own
from mce_pipeline.assets.schedule import day_before, in_service_since
from mce_pipeline.assets.settings import Service
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import day_lock_path, is_free


class _Memory(BaseModel):
    """The sensor's cursor. Both are by day."""

    settling: dict[str, tuple[str, datetime]] = {}  # the digest of its files, and when that was first seen
    marked: dict[str, str] = {}  # the digest at which it was marked as out of date


def file_sensor(service: Service, graph: Graph) -> dg.SensorDefinition:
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
        before, memory = _Memory.model_validate_json(context.cursor or "{}"), _Memory()
        since, partitions = in_service_since(store), set(graph.partitions.get_partition_keys())
        requests, events = [], []
        for status in (s for s in day_statuses(market, store) if str(s.day) in partitions):
            day, digest = str(status.day), digest_of(status.files)
            if status.out_of_date:
                memory.marked[day] = digest
            if memory.marked.get(day) != before.marked.get(day):
                events.append(files_observed(graph, status.day, status.files, status.out_of_date))
            if not _is_due(market, status, since, now):
                continue
            seen_as, seen_at = before.settling.get(day, (None, now))
            memory.settling[day] = (digest, seen_at if seen_as == digest else now)
            settled = seen_as == digest and (now - seen_at).total_seconds() >= service.quiet_s
            if settled and is_free(day_lock_path(store, status.day, SETTLEMENT)):
                after = status.attempt.run_id if status.attempt else "first"
                requests.append(dg.RunRequest(run_key=f"{day}:{digest}:{after}", partition_key=day))
        return dg.SensorResult(run_requests=requests, asset_events=events, cursor=memory.model_dump_json())

    return changed_files


def _is_due(market: Path, status: DayStatus, since: datetime, now: datetime) -> bool:
    """A change of standing data could reopen years of settled days, so that is left to a person."""
    if not status.own_files:
        return False
    if status.attempt is not None:
        changed = differing(status.attempt.files, status.files)
        return any(map(is_days_own, changed)) if status.attempt.ok else bool(changed)
    left_to_schedule = status.day >= max(since.date(), day_before(now))
    return not left_to_schedule and any(_changed_after(market / file, since) for file in status.own_files)


def _changed_after(path: Path, moment: datetime) -> bool:
    try:
        return path.stat().st_ctime > moment.timestamp()
    except OSError:
        return False
