"""Executes the daily job in this process, one day after another."""

import logging
from datetime import date

import dagster as dg

from mce_pipeline.assets.daily_job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.day_run import DayRun, in_words
from mce_pipeline.assets.graph import Graph
from mce_pipeline.assets.home import open_instance
from mce_pipeline.assets.progress import Listener, Progress
from mce_pipeline.assets.settings import Settings
from mce_pipeline.store.attempts import Attempt
from mce_pipeline.store.catalog import Store

# Nothing but this process can run it again, so the daemon is told not to try.
_TAGS = {"dagster/max_retries": "0", "mce/launched_by": "command"}


@dg.logger
def _silent(context: dg.InitLoggerContext) -> logging.Logger:
    """Events go to the run's history; the terminal gets progress and a summary."""
    return logging.Logger("mce.dagster", level=logging.CRITICAL + 1)


class DayRunner:
    def __init__(self, settings: Settings, first: date, last: date, progress: Listener) -> None:
        self._settings, self._progress = settings, progress
        self._runs: list[DayRun] = []
        graph = Graph(daily_partitions(first, last), settings.series)
        definitions = daily_definitions(settings, graph, progress, self._runs.append)
        quiet = dg.Definitions(loggers={"console": _silent})
        self._job = dg.Definitions.merge(definitions, quiet).resolve_job_def(JOB)
        self._instance: dg.DagsterInstance | None = None

    def run(self, day: date) -> Attempt:
        self._runs.clear()
        try:
            self._job.execute_in_process(partition_key=day.isoformat(), instance=self._opened(), tags=_TAGS)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except Exception as error:  # most are on record already, but Dagster's own databases can fail too
            return self._failed(day, error.__cause__ or error)
        finally:
            self._progress(Progress(day, None))
        assert self._runs[0].attempt is not None
        return self._runs[0].attempt

    def close(self) -> None:
        if self._instance is not None:
            self._instance.dispose()

    def _opened(self) -> dg.DagsterInstance:
        if self._instance is None:
            store = Store.create(self._settings.store)
            self._instance = (
                open_instance(store) if self._settings.recorded else dg.DagsterInstance.ephemeral()
            )
        return self._instance

    def _failed(self, day: date, error: BaseException) -> Attempt:
        for run in self._runs:
            run.fail(error)
            run.close()
            if run.attempt is not None:
                return run.attempt
        return Attempt(
            trading_date=day, label=self._settings.series, status="failed", message=in_words(error)
        )
