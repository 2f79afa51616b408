"""Running days from a command: progress while they run, and a line for each at the end."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime

import click
import polars as pl

from mce_pipeline.cli.terminal import printable
from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.running.preload import preload
from mce_pipeline.day.running.progress import Progress
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.running.runner import processes_for, run_days
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import ONE_DAY, PERIODS_PER_DAY
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.wording import counted
from mce_pipeline.store.attempts import Attempt, last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT, label_for
from mce_pipeline.store.revision import Revision

_FINDINGS_SHOWN = 5
_PERIODS_A_LINE = 12


class ProgressDisplay:
    """On a terminal, one line that is redrawn after every period. In a log, a line now and then."""

    def __init__(self, days: int) -> None:
        self._days, self._ended = days, 0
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
        if self._live:
            self._draw(count + " | ".join(self._under_way.values()))
        elif doing and (progress.done % _PERIODS_A_LINE == 0 or progress.done == progress.periods):
            click.echo(count + self._under_way[progress.day], err=True)

    def clear(self) -> None:
        if self._live:
            self._draw("")

    def _draw(self, line: str) -> None:
        click.echo(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", err=True, nl=False)


@contextmanager
def watching(days: int, jobs: int | None = None) -> Iterator[ProgressDisplay]:
    if processes_for(days, jobs) == 1:
        preload("mce_pipeline.intake.validation", "mce_pipeline.intake.checks.expectations")
    display = ProgressDisplay(days)
    try:
        yield display
    finally:
        display.clear()


def _through_dagster(run: DayRun) -> None:
    """So that the run shows in the UI. Imported late, since a parent of workers has no use for Dagster."""
    preload("mce_pipeline.cli.through_dagster")
    from mce_pipeline.cli.through_dagster import execute

    execute(run)


def run_and_report(settings: Settings, days: Sequence[date], jobs: int | None = None) -> list[Attempt]:
    started, since = time.perf_counter(), datetime.now(UTC)
    try:
        with watching(len(days), 1 if settings.options.chain else jobs) as display:
            attempts = run_days(settings, days, jobs, display, _through_dagster)
    except KeyboardInterrupt:
        with suppress(MceError):  # there may be no store yet
            _say_how_far(settings, days, since)
        raise
    store = Store.open(settings.store)
    for attempt in attempts:
        click.echo(printable("\n    ".join(_describe(store, attempt, in_full=len(days) == 1))))
    for day in sorted({day for attempt in attempts for day in attempt.repriced} - set(days)):
        revision = store.find(day, settings.series)
        click.echo(f"{day}  re-priced  {_name(revision)}: its price cap rests on an earlier day that changed")
    for day in sorted({day for attempt in attempts for day in attempt.held_later} - set(days)):
        click.echo(f"{day}  held       It is final, so it was not re-priced. See `mce compare --date {day}`.")
    for day in sorted({day + ONE_DAY for day in days} - set(days)):
        with suppress(MceError):  # `mce status` reports a damaged day
            if (later := store.current(day, settings.series)) and start_has_moved(store, later):
                click.echo(f"{day}  out of date: it no longer starts where the day before ends")
    good = sum(attempt.ok for attempt in attempts)
    tally = f"{good} of {counted(len(days), 'day')}"
    click.echo(f"{tally} in the store {settings.store}, after {time.perf_counter() - started:.1f} s.")
    return attempts


def _say_how_far(settings: Settings, days: Sequence[date], since: datetime) -> None:
    """From the store, since an interrupted run hands nothing back."""
    store, label, published = Store.open(settings.store), settings.series, 0
    for day in days:
        attempt, revision = last_attempt(store, day, label), store.current(day, label)
        if revision is not None and revision.manifest.published_at >= since:
            published += 1
            attempt = Attempt(trading_date=day, label=label, status="published", revision=revision.number)
        if attempt is not None and attempt.ended_at >= since:
            click.echo(printable("\n    ".join(_describe(store, attempt, in_full=False))))
    click.echo(
        f"Interrupted with {published} of {counted(len(days), 'day')} published. The rest are as they were."
    )


def _describe(store: Store, attempt: Attempt, in_full: bool) -> list[str]:
    heading = f"{attempt.trading_date}  {attempt.status.replace('_', ' '):<9}"
    if not attempt.ok:
        return f"{heading}  {attempt.message}".splitlines()
    revision = store.find(attempt.trading_date, attempt.label, attempt.revision)
    findings = revision.result("findings")
    lines = [f"{heading}  {_name(revision)}: {', '.join(_facts(revision, findings))}"]
    if in_full:
        distinct = findings.unique(pl.exclude("period"), keep="first", maintain_order=True)
        shown = distinct.sort("severity", maintain_order=True).head(_FINDINGS_SHOWN)
        lines += [f"{finding.severity}: {finding}" for finding in findings_in(shown)]
        if distinct.height > shown.height:
            lines.append(f"and {distinct.height - shown.height} more in the findings table")
    return lines + ([attempt.message] if attempt.message else [])


def _name(revision: Revision) -> str:
    if revision.label != SETTLEMENT:
        return f"{revision.label} revision {revision.number}"
    run_as = label_for(revision.options)
    return f"revision {revision.number}{', final' * revision.is_final}" + (
        "" if run_as == SETTLEMENT else f" (run as {run_as})"
    )


def _facts(revision: Revision, findings: pl.DataFrame) -> list[str]:
    periods = revision.result("periods")
    low, mean, high = periods.select(a=pl.min("usep"), b=pl.mean("usep"), c=pl.max("usep")).row(0)
    counts = {
        "capped period": periods["price_cap_active"].sum(),
        "provisional period": (periods["status"] == "loss_correction_halted").sum(),
        "violation": revision.result("violations").height,
        "rejection": (findings["severity"] == "rejected").sum(),
        "warning": (findings["severity"] == "warning").sum(),
    }
    solvers = " and ".join(periods["solver"].unique(maintain_order=True))
    incomplete = " (incomplete)" if periods.height < PERIODS_PER_DAY else ""
    return [
        f"{counted(periods.height, 'period')}{incomplete} on {solvers}",
        *(["chained"] if revision.options.chain else []),
        f"USEP {mean:,.2f}" + (f" ({low:,.2f} to {high:,.2f})" if low != high else ""),
        *(counted(int(count), noun) for noun, count in counts.items() if count),
    ]
