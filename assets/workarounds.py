"""What we need of Dagster and it has no public means for. `tests/pipeline/test_workarounds.py` fails when
Dagster changes under one of these.
"""

import json
import sqlite3
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Any

import dagster as dg


def allow_re_execution(instance: dg.DagsterInstance, run_id: str, location: str) -> None:
    """Tells the UI in which code location to find a run's job.

    `execute_in_process` records none, and without one the UI offers no Re-execute. The classes that say it
    are private, so it is said in their stored form, which Dagster must go on reading in old histories.
    """
    run = instance.get_run_by_id(run_id)
    if run is None:
        return
    repository = {
        "__class__": "ExternalRepositoryOrigin",
        "repository_location_origin": {
            "__class__": "RegisteredRepositoryLocationOrigin",
            "location_name": location,
        },
        "repository_name": "__repository__",
    }
    stored = {
        "__class__": "ExternalPipelineOrigin",
        "external_repository_origin": repository,
        "pipeline_name": run.job_name,
    }
    origin: Any = dg.deserialize_value(json.dumps(stored))
    instance.run_storage.replace_job_origin(run, origin)


def replace_tags(instance: dg.DagsterInstance, run: dg.DagsterRun, tags: dict[str, str]) -> None:
    """Replaces the tags that a run shows and hands to a re-execution. Dagster can only add to them.

    A search for runs still goes by the old tags.
    """
    if run.remote_job_origin is not None:
        instance.run_storage.replace_job_origin(run.with_tags(tags), run.remote_job_origin)


@contextmanager
def history_held_open(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Keeps a connection open to each SQLite file that a run writes its events to.

    Dagster opens a connection for each event. When a file's last connection closes, SQLite folds the
    write-ahead log into it and syncs the disk. Over a day's events that is seconds.
    """
    with ExitStack() as stack:
        for path in _sqlite_files(instance, run_id):
            connection = stack.enter_context(closing(sqlite3.connect(path, timeout=30)))
            connection.execute("PRAGMA journal_mode=WAL")  # as Dagster sets it, for a file that is new
            connection.execute("PRAGMA schema_version").fetchall()  # a connection counts once it has read
        yield


def _sqlite_files(instance: dg.DagsterInstance, run_id: str) -> list[Path]:
    path_for_shard = getattr(instance.event_log_storage, "path_for_shard", None)
    if path_for_shard is None:
        return []  # the history is in a database server
    return [Path(path_for_shard("index")), Path(path_for_shard(run_id))]


class BackfillStatus(StrEnum):
    """The names of Dagster's private `BulkActionStatus`."""

    REQUESTED = "REQUESTED"
    COMPLETED = "COMPLETED"  # only in old histories
    COMPLETED_SUCCESS = "COMPLETED_SUCCESS"
    COMPLETED_FAILED = "COMPLETED_FAILED"
    FAILING = "FAILING"
    FAILED = "FAILED"
    CANCELING = "CANCELING"
    CANCELED = "CANCELED"

    @property
    def is_completed(self) -> bool:
        return self in (BackfillStatus.COMPLETED_SUCCESS, BackfillStatus.COMPLETED_FAILED)


@dataclass(frozen=True)
class Backfill:
    """What we read of Dagster's private record of a backfill."""

    id: str
    status: BackfillStatus
    of_assets: bool  # launched from Lineage, and not from a job
    days: frozenset[date]
    assets: Sequence[dg.AssetKey] | None  # None: all of the job's
    run_config: Mapping[str, Any]
    parent_id: str | None  # the backfill that it re-executes
    from_failure: bool
    began_s: float
    ended_s: float  # 0 until it has ended


def read_backfill(instance: dg.DagsterInstance, backfill_id: str) -> Backfill | None:
    stored = instance.get_backfill(backfill_id)
    return None if stored is None else _backfill(stored)


def latest_backfills(instance: dg.DagsterInstance, limit: int | None = None) -> list[Backfill]:
    return [_backfill(stored) for stored in instance.get_backfills(limit=limit)]


def _backfill(stored: Any) -> Backfill:
    of_assets = stored.asset_backfill_data
    names = stored.partition_names if of_assets is None else of_assets.get_partition_names()
    return Backfill(
        id=stored.backfill_id,
        status=BackfillStatus(stored.status.name),
        of_assets=stored.is_asset_backfill,
        days=frozenset(map(date.fromisoformat, names or ())),
        assets=stored.asset_selection or None,
        run_config=stored.run_config or {},
        parent_id=stored.tags.get("dagster/parent_backfill_id"),
        from_failure=stored.from_failure,
        began_s=stored.backfill_timestamp,
        ended_s=stored.backfill_end_timestamp or 0,
    )


def set_backfill_status(instance: dg.DagsterInstance, backfill_id: str, status: BackfillStatus) -> None:
    """Closes a backfill or opens it again, as Dagster's own daemon and Resume button do."""
    stored: Any = instance.get_backfill(backfill_id)
    statuses = type(stored.status)
    instance.update_backfill(stored.with_status(statuses[status]).with_end_timestamp(time.time()))


def daily_check(name: str, **spec: Any) -> dg.AssetCheckSpec:
    """Declares a check by partition. That is a preview, of which a user can do nothing with a warning."""
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return dg.AssetCheckSpec(name, **spec)
