"""The daily job's executor. A run takes its own steps, unless it has a range of days or a label."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import dagster as dg

from mce_pipeline.assets import backfills
from mce_pipeline.assets.handing_out import hand_out
from mce_pipeline.assets.resources import RunOptionsConfig, settings_of_launch
from mce_pipeline.assets.tags import BACKFILL_TAG, HANDED_OUT_TAG, PARTITION_TAG, RANGE_START_TAG, days_of
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.settings import Settings
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import lock_on, run_lock_path


def daily_executor(defaults: Settings) -> dg.ExecutorDefinition:
    # It has the name and config of Dagster's own, so that a launch's `execution` section means the same.
    return dg.ExecutorDefinition(
        dg.in_process_executor.name,
        dg.in_process_executor.config_schema.as_field(),
        executor_creation_fn=lambda context: _DailyExecutor(context, defaults),
    )


class _DailyExecutor(dg.Executor):
    def __init__(self, context: dg.InitExecutorContext, defaults: Settings) -> None:
        assert dg.in_process_executor.executor_creation_fn is not None
        self._in_process = dg.in_process_executor.executor_creation_fn(context)
        self._job = context.job.get_definition()
        self._instance = context.instance
        self._defaults = defaults

    @property
    def retries(self) -> Any:
        return self._in_process.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        run = backfills.join(self._instance, plan_context.dagster_run)
        config = dg.validate_run_config(self._job, run.run_config)
        options = RunOptionsConfig(**config["resources"]["day_run"]["config"]["options"])
        try:
            settings = settings_of_launch(self._instance, run, options, self._defaults)
        except dg.Failure as refusal:
            if RANGE_START_TAG in run.tags:
                _cancel(self._instance, run, f"No day was run. {refusal.description}")
            raise
        if PARTITION_TAG in run.tags and settings.method.series == SETTLEMENT:
            yield from self._in_process.execute(plan_context, execution_plan)
            return
        with _alive(settings, run), _interruptible(self._instance, run):
            outcomes = hand_out(self._instance, run, settings, plan_context.log, options.jobs)
        _require_a_run_for_each(self._instance, run, outcomes)
        if BACKFILL_TAG in run.tags:
            backfills.finish(self._instance, run, settings.method.series)
        elif failures := "\n".join(str(outcome) for outcome in outcomes if not outcome.ok):
            _cancel(self._instance, run, f"Not every day was published. {failures}")


def _cancel(instance: dg.DagsterInstance, run: dg.DagsterRun, why: str) -> NoReturn:
    """Ends a run as cancelled. Were it to fail, so would every day of settlement that it planned."""
    instance.report_run_canceling(run, why)
    raise dg.DagsterExecutionInterruptedError(why)


def _require_a_run_for_each(
    instance: dg.DagsterInstance, run: dg.DagsterRun, outcomes: list[Outcome]
) -> None:
    """Fails the run if a day failed before it had a run of its own to say so."""
    handed_out = instance.get_runs(dg.RunsFilter(tags={HANDED_OUT_TAG: run.run_id}))
    shown = {day for each in handed_out for day in days_of(each.tags)}
    if unshown := [outcome for outcome in outcomes if outcome.trading_date not in shown]:
        raise dg.Failure("\n".join(map(str, unshown)))


@contextmanager
def _alive(settings: Settings, run: dg.DagsterRun) -> Iterator[None]:
    """Holds the lock by which `crashed_runs` can tell that the run is alive."""
    path = run_lock_path(Store.create(settings.folders.store), run.run_id)
    with lock_on(path):
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


@contextmanager
def _interruptible(instance: dg.DagsterInstance, run: dg.DagsterRun) -> Iterator[None]:
    """Lets Terminate stop the run at once. Outside a step, Dagster only notes the signal."""

    def interrupt(number: int, frame: object) -> None:
        raise dg.DagsterExecutionInterruptedError

    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        latest = instance.get_run_by_id(run.run_id)
        if latest is not None and latest.status is dg.DagsterRunStatus.CANCELING:
            raise dg.DagsterExecutionInterruptedError
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
