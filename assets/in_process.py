"""Executes the daily job in this process, one day after another."""

from datetime import date

import dagster as dg

from mce_pipeline.assets.daily_job import JOB, daily_definitions, daily_partitions
from mce_pipeline.assets.day_run import DayRun, in_words
from mce_pipeline.assets.graph import Graph
from mce_pipeline.assets.home import home_of, open_instance
from mce_pipeline.assets.progress import Listener, Progress
from mce_pipeline.assets.quick_sqlite import quick_sqlite
from mce_pipeline.assets.settings import Settings
from mce_pipeline.errors import MceError
from mce_pipeline.store.attempts import Attempt
from mce_pipeline.store.catalog import Store

# Nothing but this process can run it again, so the daemon is told not to try.
_TAGS = {"dagster/max_retries": "0", "mce/launched_by": "command"}
# Events go to the run's history. The terminal gets progress and a summary.
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class DayRunner:
    def __init__(self, settings: Settings, first: date, last: date, progress: Listener) -> None:
        self._settings, self._progress = settings, progress
        self._store = Store.create(settings.store)
        self._runs: list[DayRun] = []
        graph = Graph(daily_partitions(first, last), settings.series)
        definitions = daily_definitions(settings, graph, progress, self._runs.append)
        self._job = definitions.resolve_job_def(JOB)
        self._instance: dg.DagsterInstance | None = None

    def run(self, day: date) -> Attempt:
        self._runs.clear()
        try:
            with quick_sqlite(home_of(self._store)):
                self._job.execute_in_process(
                    _QUIET, partition_key=day.isoformat(), instance=self._opened(), tags=_TAGS
                )
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except dg.Failure:
            pass  # the step has put it on record
        except Exception as error:  # Dagster's own databases are on the store's disk too
            return self._failed(day, error if isinstance(error, MceError) else error.__cause__ or error)
        finally:
            self._progress(Progress(day, None))
        assert self._runs[0].attempt is not None
        return self._runs[0].attempt

    def close(self) -> None:
        if self._instance is not None:
            self._instance.dispose()

    def _opened(self) -> dg.DagsterInstance:
        if self._instance is None:
            self._instance = (
                open_instance(self._store) if self._settings.recorded else dg.DagsterInstance.ephemeral()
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
