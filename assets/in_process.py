"""Runs the daily job in the caller's own process, so that the run shows in the UI."""

from contextlib import closing, suppress
from datetime import date
from functools import cache

import dagster as dg

from mce_pipeline.assets.dagster_home import LOCATION, open_instance
from mce_pipeline.assets.job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.resources import RunOptionsConfig, source_of
from mce_pipeline.assets.shown_run import ShownRun
from mce_pipeline.assets.tags import BY_COMMAND, NO_RETRIES, SOURCE_TAG
from mce_pipeline.assets.workarounds import allow_re_execution, history_held_open
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import Listener
from mce_pipeline.day.settings import Settings


def run_in_dagster(settings: Settings, day: date, progress: Listener) -> Outcome:
    """Runs one day. A fault is recorded and returned, and only an interruption is raised."""
    with closing(ShownRun(settings, day, progress)) as run:
        try:
            run.begin()
            _execute(run)
        except dg.DagsterExecutionInterruptedError:
            run.fail(KeyboardInterrupt())
        except dg.DagsterError as error:  # such as a full disk, which Dagster's own databases are on too
            run.fail(error.__cause__ or error)
        except BaseException as error:
            run.fail(error)
    assert run.outcome is not None
    run.outcome.raise_if_interrupted()
    return run.outcome


def _execute(run: ShownRun) -> None:
    config = {
        "resources": {"day_run": {"config": {"options": RunOptionsConfig.of(run.settings).model_dump()}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},  # the terminal gets a summary instead
    }
    # Whoever typed the command sees it fail, so the daemon is told not to retry it.
    tags = NO_RETRIES | BY_COMMAND | {SOURCE_TAG: source_of(run.settings)}
    resource = dg.ResourceDefinition(run.as_resource, config_schema=dict)
    with open_instance(run.store) as instance, history_held_open(instance, run.run_id):
        try:
            with suppress(dg.Failure):  # its step has recorded it
                _job(run.label, run.day.year).execute_in_process(
                    config,
                    instance=instance,
                    partition_key=run.day.isoformat(),
                    run_id=run.run_id,
                    tags=tags,
                    resources={"day_run": resource},
                )
        finally:
            allow_re_execution(instance, run.run_id, LOCATION)


@cache
def _job(label: str, year: int) -> dg.JobDefinition:
    days = daily_partitions(date(year, 1, 1), date(year, 12, 31))
    return daily_definitions(days, label, dg.ResourceDefinition.none_resource()).resolve_job_def(JOB)
