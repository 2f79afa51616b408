"""A day's run as Dagster takes it: step by step, with its progress and its outcome in the run's log."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import dagster as dg

from mce_pipeline.assets.metadata import files_observed
from mce_pipeline.assets.tags import HANDED_OUT_TAG, OUTCOME_TAG
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import Listener, Progress
from mce_pipeline.day.running.recording import record_failure
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.errors import MceError, RunStatus

_LOOK_FOR_TERMINATE_S = 1


class ShownRun(DayRun):
    # Dagster calls the steps and hands nothing from one to the next, so what they return is kept here.
    outcome: Outcome | None = None
    terminated = False  # whether Terminate was chosen for this run alone

    def as_resource(self, context: dg.InitResourceContext) -> Iterator["ShownRun"]:
        """Records the files that the run starts from, and logs its progress and how it ends."""
        instance = context.instance
        log = context.log
        assert instance is not None and log is not None and context.run is not None
        files = market_hashes(self.market, self.day)
        instance.report_runless_asset_event(files_observed(self.label, self.day, files))
        log.setLevel("INFO")  # for the event log. The instance's own level keeps the console quiet.
        self.progress = partial(self._log_progress, instance, log, self.progress)
        self._looked_at = time.monotonic()
        try:
            yield self
        finally:
            if self.outcome is not None:
                _show_outcome(instance, context.run, log, self.outcome)

    def _log_progress(
        self, instance: dg.DagsterInstance, log: logging.Logger, listener: Listener, progress: Progress
    ) -> None:
        listener(progress)
        if progress.next_period:
            log.info(f"{self.day}: clearing period {progress.next_period}")
        elif progress.doing and not progress.periods:
            log.info(f"{self.day}: {progress.doing}")
        if time.monotonic() - self._looked_at > _LOOK_FOR_TERMINATE_S:
            self._looked_at = time.monotonic()
            self._stop_if_terminated(instance)

    def _stop_if_terminated(self, instance: dg.DagsterInstance) -> None:
        """Obeys Terminate, which can only mark a run that has no process of its own."""
        run = instance.get_run_by_id(self.run_id)
        if run is not None and run.status is dg.DagsterRunStatus.CANCELING:
            self.terminated = True
            raise dg.DagsterExecutionInterruptedError

    @contextmanager
    def step(self) -> Iterator[None]:
        """Records and alerts a fault in a step. One that a person must put right is not retried."""
        try:
            yield
        except (MceError, OSError) as error:
            raise no_retry(self.fail(error).message) from None
        except GeneratorExit:
            raise
        except BaseException as error:
            self.fail(error)
            raise

    def fail(self, error: BaseException) -> Outcome:
        self.outcome = record_failure(self, error, after=self.outcome)
        return self.outcome

    def fail_after_publication(self, fault: str) -> dg.Failure:
        """Returns the failure of a step that leaves the results as good as they were."""
        if self.outcome is not None:
            self.outcome = self.outcome.with_remark(fault)
        return no_retry(fault)


Run = dg.ResourceParam[ShownRun]


def log_outcome(log: logging.Logger, outcome: Outcome) -> None:
    if outcome.ok:
        log.info(str(outcome))
    elif outcome.status is RunStatus.HELD:
        log.warning(str(outcome))
    else:
        log.error(str(outcome))
    if outcome.released is not None:
        log.warning(f"This released a hold. {outcome.released.reason}.")


def _show_outcome(
    instance: dg.DagsterInstance, run: dg.DagsterRun, log: logging.Logger, outcome: Outcome
) -> None:
    """Logs and tags how a run ended. One that is not done, but has not failed, ends as cancelled."""
    log_outcome(log, outcome)
    instance.add_run_tags(run.run_id, {OUTCOME_TAG: str(outcome.status)})
    if outcome.status is RunStatus.HELD:
        instance.report_run_canceling(run, "The results are held for a person, so the run stops here.")
    elif outcome.status is RunStatus.INTERRUPTED and HANDED_OUT_TAG in run.tags:
        instance.report_run_canceling(run, "The run was stopped with its range.")


def no_retry(message: str) -> dg.Failure:
    return dg.Failure(message, allow_retries=False)


def require_ok(outcome: Outcome) -> None:
    """Fails the step, unless the day was published or unchanged."""
    outcome.raise_if_interrupted()
    if not outcome.ok:
        raise no_retry(outcome.message)
