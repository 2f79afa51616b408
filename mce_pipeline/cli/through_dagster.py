"""Executes the daily job in the `mce` command's own process, so that the run shows in the UI."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any

import dagster as dg

from mce_pipeline.assets.dagster_home import LOCATION, open_instance
from mce_pipeline.assets.job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.resources import SOURCE_TAG, RunOptionsConfig, shown_in_the_ui, source_of
from mce_pipeline.cli.quick_sqlite import quick_sqlite
from mce_pipeline.day.running.run import DayRun

# Whoever typed the command sees it fail, so the daemon is told not to retry it.
_TAGS = {"dagster/max_retries": "0", "mce/launched_by": "command"}
# Where the UI finds the job to re-execute, as Dagster stores it. It offers no other way to say so.
_LOCATION = {"__class__": "RegisteredRepositoryLocationOrigin", "location_name": LOCATION}
_REPOSITORY = {"repository_location_origin": _LOCATION, "repository_name": "__repository__"}
_ORIGIN = {
    "__class__": "ExternalPipelineOrigin",
    "external_repository_origin": {"__class__": "ExternalRepositoryOrigin", **_REPOSITORY},
    "pipeline_name": JOB,
}


def execute(run: DayRun) -> None:
    try:
        with quick_sqlite(run.store.dagster_home), open_instance(run.store) as instance:
            try:
                _execute(run, instance)
            finally:
                if recorded := instance.get_run_by_id(run.run_id):
                    origin: Any = dg.deserialize_value(json.dumps(_ORIGIN))
                    instance.run_storage.replace_job_origin(recorded, origin)
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    except dg.DagsterError as error:  # such as a full disk, which Dagster's own databases are on too
        raise error.__cause__ or error from None


def _execute(run: DayRun, instance: dg.DagsterInstance) -> None:
    def day_run(context: dg.InitResourceContext) -> Iterator[DayRun]:
        with shown_in_the_ui(context, run):
            yield run

    config = {
        "resources": {"day_run": {"config": {"options": RunOptionsConfig.of(run.settings).model_dump()}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},  # the terminal gets a summary instead
    }
    with suppress(dg.Failure):  # its step has recorded it
        _job(run.label, run.day.year).execute_in_process(
            config,
            instance=instance,
            partition_key=run.day.isoformat(),
            run_id=run.run_id,
            tags=_TAGS | {SOURCE_TAG: source_of(run.settings)},
            resources={"day_run": dg.ResourceDefinition(day_run, config_schema=dict)},
        )


@cache
def _job(label: str, year: int) -> dg.JobDefinition:
    days = daily_partitions(date(year, 1, 1), date(year, 12, 31))
    return daily_definitions(days, label, dg.ResourceDefinition.none_resource()).resolve_job_def(JOB)
