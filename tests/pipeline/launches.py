"""Launches as the daemon makes them, but in this process: through the job's own executor."""

import time
from pathlib import Path

import dagster as dg
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemotePartitionSetOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.utils import make_new_backfill_id

from mce_pipeline.assets.dagster_home import LOCATION
from mce_pipeline.assets.job import JOB
from mce_pipeline.assets.service import service_definitions
from mce_pipeline.day.settings import Folders, Method, Service, Settings
from mce_pipeline.market.options import RunOptions


def definitions_for(market, store):
    folders = Folders(Path(market), Path(store))
    return service_definitions(Service(Settings(folders, Method(RunOptions("highs")), pages=False)))


def daily_job(market, store):
    return definitions_for(market, store).resolve_job_def(JOB)


def launch(instance, market, store, tags, **options):
    """Returns the run once it has ended."""
    job = dg.build_reconstructable_job(__name__, "daily_job", (str(market), str(store)))
    config = {"resources": {"day_run": {"config": {"options": {"jobs": 1, **options}}}}}
    return instance.get_run_by_id(dg.execute_job(job, instance, config, tags).run_id)


def add_backfill(instance, days, status="REQUESTED", **fields):
    """Records a backfill of the job, and returns its id."""
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__")
    backfill = PartitionBackfill(
        backfill_id=make_new_backfill_id(),
        status=BulkActionStatus[status],
        backfill_timestamp=time.time(),
        backfill_end_timestamp=None if status == "REQUESTED" else time.time(),
        partition_set_origin=RemotePartitionSetOrigin(
            repository_origin=repository, partition_set_name=f"{JOB}_partition_set"
        ),
        partition_names=[str(day) for day in days],
        **{"from_failure": False, "tags": {}, **fields},
    )
    instance.add_backfill(backfill)
    return backfill.backfill_id
