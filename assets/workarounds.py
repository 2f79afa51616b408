"""What we need of Dagster and it has no public means for. `tests/pipeline/test_workarounds.py` fails when
Dagster changes under one of these.
"""

import json
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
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


def daily_check(name: str, **spec: Any) -> dg.AssetCheckSpec:
    """Declares a check by partition. That is a preview, of which a user can do nothing with a warning."""
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return dg.AssetCheckSpec(name, **spec)
