"""Runs a day, or a list of days, into a store without Dagster."""

from collections.abc import Sequence
from contextlib import closing
from datetime import date
from functools import partial

from mce_pipeline.day.running.last_steps import deliver, publish_day, write_report
from mce_pipeline.day.running.many_days import final_outcomes, plan_days
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import Listener, no_progress
from mce_pipeline.day.running.recording import record_failure
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.running.steps import run_stage
from mce_pipeline.day.running.workers import map_days
from mce_pipeline.day.settings import Settings
from mce_pipeline.day.stages import STAGES


def run_day(run: DayRun) -> Outcome:
    """Takes every step of a run. A fault is recorded and returned, and only an interruption is raised."""
    outcome = None
    with closing(run):
        try:
            run.begin()
            for stage in STAGES.values():
                run_stage(run, stage)
            outcome = publish_day(run)
            if outcome.revision is not None:
                outcome = outcome.with_remark(deliver(run).fault)
            if outcome.ok and run.settings.pages:
                outcome = outcome.with_remark(write_report(run))
        except BaseException as error:
            outcome = record_failure(run, error, after=outcome)
    outcome.raise_if_interrupted()
    return outcome


def run_days(
    settings: Settings, days: Sequence[date], jobs: int | None = None, progress: Listener = no_progress
) -> list[Outcome]:
    """Runs each day, side by side where there are cores for it. A day that fails stops no other."""
    plan = plan_days(settings, days, jobs)
    ended = map_days(partial(_run_one, settings), plan.days, plan.processes, progress)
    return final_outcomes(settings, ended)


def _run_one(settings: Settings, day: date, progress: Listener) -> Outcome:
    return run_day(DayRun(settings, day, progress))
