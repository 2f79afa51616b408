"""Running days from a command: progress while they run, and a line for each at the end."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from functools import partial

import click

from mce_pipeline.cli.run_summary import print_how_far, print_outcomes
from mce_pipeline.day.running.many_days import final_outcomes, plan_days
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.preload import preload
from mce_pipeline.day.running.progress import Listener, Progress
from mce_pipeline.day.running.workers import map_days
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import MceError
from mce_pipeline.store.catalog import Store

_PERIODS_A_LINE = 12


class ProgressDisplay:
    """On a terminal, one line that is redrawn after every period. In a log, a line now and then."""

    def __init__(self, days: int) -> None:
        self._days = days
        self._ended = 0
        self._under_way: dict[date, str] = {}
        self._live = sys.stderr.isatty()

    def __call__(self, progress: Progress) -> None:
        doing = f"period {progress.done} of {progress.periods}" if progress.periods else progress.doing
        if doing is None:
            self._ended += 1
            self._under_way.pop(progress.day, None)
        else:
            self._under_way[progress.day] = f"{progress.day} {doing}"
        count = f"[{self._ended}/{self._days} days] " if self._days > 1 else ""
        worth_a_line = progress.done % _PERIODS_A_LINE == 0 or progress.done == progress.periods
        if self._live:
            self._draw(count + " | ".join(self._under_way.values()))
        elif doing and worth_a_line:
            click.echo(count + self._under_way[progress.day], err=True)

    def clear(self) -> None:
        if self._live:
            self._draw("")

    def _draw(self, line: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        click.echo(f"\r\x1b[K{line[:width]}", err=True, nl=False)


@contextmanager
def watching(days: int, processes: int = 1) -> Iterator[ProgressDisplay]:
    if processes == 1:
        preload("mce_pipeline.intake.validation", "mce_pipeline.intake.checks.expectations")
    display = ProgressDisplay(days)
    try:
        yield display
    finally:
        display.clear()


def run_and_report(settings: Settings, days: Sequence[date], jobs: int | None = None) -> list[Outcome]:
    """Runs each day as a Dagster run, so that it shows in the UI, and prints how they ended."""
    started = time.perf_counter()
    since = datetime.now(UTC)
    plan = plan_days(settings, days, jobs)
    try:
        with watching(len(days), plan.processes) as display:
            ended = map_days(partial(_run_in_dagster, settings), plan.days, plan.processes, display)
    except KeyboardInterrupt:
        with suppress(MceError):  # a damaged revision must not hide the interruption
            print_how_far(settings, days, since)
        raise
    outcomes = final_outcomes(settings, ended)
    print_outcomes(settings, outcomes, time.perf_counter() - started)
    return outcomes


def _run_in_dagster(settings: Settings, day: date, progress: Listener) -> Outcome:
    """Runs one day. Dagster is imported late, since a parent of workers has no use for it."""
    preload("mce_pipeline.assets.in_process")
    from mce_pipeline.assets.dagster_home import open_instance
    from mce_pipeline.assets.in_process import Launch, run_in_dagster
    from mce_pipeline.assets.tags import BY_COMMAND

    history = partial(open_instance, Store.open(settings.folders.store))
    return run_in_dagster(settings, day, progress, Launch(history, BY_COMMAND))
