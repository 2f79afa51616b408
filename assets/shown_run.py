"""A day's run as Dagster takes it: step by step, with its progress and its outcome in the run's log."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from mce_pipeline.assets.metadata import files_observed
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import Progress
from mce_pipeline.day.running.recording import record_failure
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.errors import MceError


class ShownRun(DayRun):
    # Dagster calls the steps and hands nothing from one to the next, so what they return is kept here.
    outcome: Outcome | None = None

    def as_resource(self, context: dg.InitResourceContext) -> Iterator["ShownRun"]:
        """Records the files that the run starts from, and logs its progress and how it ends."""
        assert context.instance is not None and context.log is not None
        files = market_hashes(self.market, self.day)
        context.instance.report_runless_asset_event(files_observed(self.label, self.day, files))
        log = context.log
        log.setLevel("INFO")  # for the event log. The instance's own level keeps the console quiet.
        listener = self.progress

        def logged(progress: Progress) -> None:
            listener(progress)
            if progress.next_period:
                log.info(f"{self.day}: clearing period {progress.next_period}")
            elif progress.doing and not progress.periods:
                log.info(f"{self.day}: {progress.doing}")

        self.progress = logged
        try:
            yield self
        finally:
            if self.outcome is not None:
                ending = f"{self.day} {self.outcome.status.spelled_out}. {self.outcome.message}"
                log.log("INFO" if self.outcome.ok else "ERROR", ending.strip())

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


def no_retry(message: str) -> dg.Failure:
    return dg.Failure(message, allow_retries=False)


def require_ok(outcome: Outcome) -> None:
    """Fails the step, unless the day was published or unchanged."""
    outcome.raise_if_interrupted()
    if not outcome.ok:
        raise no_retry(outcome.message)
