"""Runs the daily job in the caller's own process, so that the run shows in the UI."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass
from datetime import date
from functools import cache

import dagster as dg

from mce_pipeline.assets import backfills
from mce_pipeline.assets.dagster_home import LOCATION
from mce_pipeline.assets.job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.metadata import key_in
from mce_pipeline.assets.resources import RunOptionsConfig, source_of
from mce_pipeline.assets.shown_run import ShownRun
from mce_pipeline.assets.tags import NO_RETRIES, SOURCE_TAG
from mce_pipeline.assets.workarounds import allow_re_execution, history_held_open
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import Listener
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import RunStatus

History = Callable[[], AbstractContextManager[dg.DagsterInstance]]


@dataclass(frozen=True)
class Launch:
    """How a day's run goes into Dagster's history."""

    history: History
    tags: Mapping[str, str]
    assets: frozenset[str] = frozenset()  # empty: all of them
    place: backfills.Place | None = None  # None: it joins no backfill


def run_in_dagster(settings: Settings, day: date, progress: Listener, launch: Launch) -> Outcome:
    """Runs one day. A fault is recorded and returned, and only an interruption by a signal is raised."""
    with closing(ShownRun(settings, day, progress)) as run:
        try:
            run.begin()
            with launch.history() as instance:
                _execute(run, launch, instance)
        except dg.DagsterExecutionInterruptedError:
            run.fail(KeyboardInterrupt())
        except dg.DagsterError as error:  # such as a full disk, which Dagster's own databases are on too
            run.fail(error.__cause__ or error)
        except BaseException as error:
            run.fail(error)
    if run.outcome is None:  # publication was not among the assets
        return Outcome(day, run.label, RunStatus.UNCHANGED)
    if not run.terminated:
        run.outcome.raise_if_interrupted()
    return run.outcome


def _execute(run: ShownRun, launch: Launch, instance: dg.DagsterInstance) -> None:
    options = RunOptionsConfig.of(run.settings).model_dump(exclude={"jobs"})
    config = {
        "resources": {"day_run": {"config": {"options": options}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},  # the terminal gets a summary instead
    }
    # Whoever called is told how it ended, so the daemon is told not to retry it.
    tags = {**launch.tags, **NO_RETRIES, SOURCE_TAG: source_of(run.settings)}

    def day_run(context: dg.InitResourceContext) -> Iterator[ShownRun]:
        if launch.place is not None:
            backfills.admit(instance, run.run_id, run.day, launch.place)
        yield from run.as_resource(context)

    with history_held_open(instance, run.run_id):
        try:
            with suppress(dg.Failure):  # its step has recorded it
                _job(run.label, run.day.year).execute_in_process(
                    config,
                    instance=instance,
                    partition_key=run.day.isoformat(),
                    asset_selection=[key_in(run.label, asset) for asset in launch.assets] or None,
                    run_id=run.run_id,
                    tags=tags,
                    resources={"day_run": dg.ResourceDefinition(day_run, config_schema=dict)},
                )
        finally:
            allow_re_execution(instance, run.run_id, LOCATION)
            if launch.place is not None and launch.place.as_range:
                backfills.name_day_as_range(instance, run.run_id)


@cache
def _job(label: str, year: int) -> dg.JobDefinition:
    days = daily_partitions(date(year, 1, 1), date(year, 12, 31))
    return daily_definitions(days, label, dg.ResourceDefinition.none_resource()).resolve_job_def(JOB)
