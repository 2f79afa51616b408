"""Executes the daily job in the `mce` command's own process."""

from contextlib import suppress
from datetime import date
from functools import cache

import dagster as dg

from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.assets.job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.resources import observe_files
from mce_pipeline.day.run import DayRun

# Nothing but this process can run it again, so the daemon is told not to try.
_TAGS = {"dagster/max_retries": "0", "mce/launched_by": "command"}
# Events go to the run's history. The terminal gets progress and a summary.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def execute(run: DayRun) -> None:
    try:
        with open_instance(run.store) as instance, suppress(dg.Failure):  # its step has recorded a failure
            observe_files(instance, run)
            _job(run.label, run.day.year).execute_in_process(
                _QUIET,
                instance=instance,
                partition_key=run.day.isoformat(),
                run_id=run.run_id,
                tags=_TAGS,
                resources={"day_run": run},
            )
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    except dg.DagsterError as error:  # such as a full disk, which Dagster's own databases are on too
        raise error.__cause__ or error from None


@cache
def _job(label: str, year: int) -> dg.JobDefinition:
    days = daily_partitions(date(year, 1, 1), date(year, 12, 31))
    return daily_definitions(days, label, dg.ResourceDefinition.none_resource()).resolve_job_def(JOB)
