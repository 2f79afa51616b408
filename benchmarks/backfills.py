"""Backfills by the command, from the UI and on Celery, and the memory of a long one."""

import shutil
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench
from benchmarks.folders import read_day, write_days
from benchmarks.markdown import Section, seconds, times
from benchmarks.other_sections import TINY_MARKET
from benchmarks.runs import clean_environment, mce_run, on_cores
from benchmarks.stopwatch import peak_memory_mb
from mce_pipeline.demo.market import FIRST_DAY
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import days_between
from mce_pipeline.store.catalog import Store

CORES = 2
MEAN_POLL_WAIT_S = 15  # Dagster's daemon looks for a new backfill every 30 s
_LOOK_EVERY_S = 0.25
_ASK_EVERY_S = 5
_NEEDS_TESTS = "Not measured: starting the service takes the `test` extra."


@dataclass
class Backfill:
    store: Path
    wall_s: float  # from the UI: since Dagster's daemon took it up
    peaks_mb: dict[int, float] = field(default_factory=dict)  # by process
    publication_s: float = 0.0  # of the last day


def backfill(bench: Bench) -> Section:
    days = _days_from(bench.day, bench.backfill_days)
    market = write_days(bench.inputs, bench.scratch / "backfill", days)
    header = ("From", "Whole backfill", "Days an hour", "Against the command", "With the mean wait")
    section = Section(f"A backfill of {len(days)} copies of the day", header, [])
    on_one_core = _by_command(market, days, cores=1)
    yardstick = _by_command(market, days, CORES)
    by_command = {"The command, on one core": on_one_core, "The command": yardstick}
    section.notes.append(
        f"On one core, the last day's publication took {seconds(on_one_core.publication_s)}."
    )
    launched = {}
    if find_spec("pytest") is None:
        section.notes.append(_NEEDS_TESTS)
    else:
        launched["The UI"] = _from_the_ui(market, days)
        if find_spec("dagster_celery") and shutil.which("redis-server") and shutil.which("pg_config"):
            launched["The UI, with two Celery workers"] = _on_celery(market, days)
        else:
            section.notes.append("Celery was not measured: it takes its extra, PostgreSQL and Redis.")
    for name, done in (by_command | launched).items():
        against = times(done.wall_s / yardstick.wall_s)
        waited = times((done.wall_s + MEAN_POLL_WAIT_S) / yardstick.wall_s) if name in launched else ""
        section.rows.append(
            (name, seconds(done.wall_s), f"{3600 * len(days) / done.wall_s:,.0f}", against, waited)
        )
        if not _agrees(done.store, on_one_core.store, days):
            section.notes.append(f"{name} did not publish each day once, as one core did.")
            section.correct = False
    return section


def memory(bench: Bench) -> Section:
    header = ("Days", "Whole backfill", "Processes", "Their peak memory, added up")
    section = Section("The memory of a backfill of the tiny market, from the UI", header, [])
    if find_spec("pytest") is None:
        section.notes.append(_NEEDS_TESTS)
        return section
    inputs = read_day(TINY_MARKET, FIRST_DAY)
    for count in (bench.backfill_days, 10 * bench.backfill_days):
        days = _days_from(FIRST_DAY, count)
        done = _from_the_ui(write_days(inputs, bench.scratch / f"memory-{count}", days), days)
        peak = f"{sum(done.peaks_mb.values()):,.0f} MB"
        section.rows.append((count, seconds(done.wall_s), len(done.peaks_mb), peak))
    return section


def _days_from(first: date, count: int) -> list[date]:
    return days_between(first, first + timedelta(days=count - 1))


def _by_command(market: Path, days: list[date], cores: int) -> Backfill:
    store = market.with_name(f"{market.name}-command-{cores}")
    run = mce_run(market, days[0], "--to", str(days[-1]), "--store", str(store), cores=cores)
    return Backfill(store, run.succeeded().wall_s, publication_s=run.publication_s)


def _from_the_ui(market: Path, days: list[date]) -> Backfill:
    from tests.operations.processes import mce_ui

    store = market.with_name(f"{market.name}-ui")
    with on_cores(CORES), mce_ui(market, store, env=clean_environment()) as ui:
        return _launch_and_time(ui, store, days)


def _on_celery(market: Path, days: list[date]) -> Backfill:
    from tests.operations.processes import MCE, mce_ui, running
    from tests.operations.servers import postgres, redis

    store = market.with_name(f"{market.name}-celery")
    log = store.with_suffix(".log")
    with on_cores(CORES), ExitStack() as stack:
        environment = clean_environment() | {
            "MCE_MARKET": str(market),
            "MCE_STORE": str(store),
            "MCE_SOLVER": "highs",
            "MCE_POSTGRES_URL": stack.enter_context(postgres(log)),
            "MCE_REDIS_URL": stack.enter_context(redis(log)),
        }
        init = [*MCE, "cluster", "init", market, "--runs", CORES, "--out", store.with_suffix(".units")]
        with running(init, log, env=environment) as process:
            if process.wait():
                raise MceError(f"mce cluster init failed: {log.read_text()}")
        for _ in range(CORES):
            stack.enter_context(
                running([*MCE, "cluster", "worker", "--concurrency", 1], log, env=environment)
            )
        return _launch_and_time(stack.enter_context(mce_ui(market, store, env=environment)), store, days)


def _launch_and_time(ui: Any, store: Path, days: list[date]) -> Backfill:
    """Times a backfill of the job from its first run's creation to its last run's end, by Dagster's records.

    The UI is asked seldom, since it shares the cores with the runs.
    """
    from tests.operations.processes import backfill_status, graphql, launch_backfill, lock_holders

    backfill_id = launch_backfill(ui, days)
    peaks_mb: dict[int, float] = {}
    while (status := backfill_status(ui, backfill_id)) == "REQUESTED":
        for _ in range(round(_ASK_EVERY_S / _LOOK_EVERY_S)):
            time.sleep(_LOOK_EVERY_S)
            for process_id in lock_holders((store / "locks").glob("run-*")):
                with suppress(OSError, KeyError):  # it has just ended
                    peaks_mb[process_id] = peak_memory_mb(process_id)
    if status != "COMPLETED_SUCCESS":
        raise MceError(f"The backfill ended as {status}. {ui.log.read_text()}")
    query = "{ runsOrError { ... on Runs { results { creationTime endTime } } } }"
    ui.until(lambda: all(run["endTime"] for run in graphql(ui, query)["runsOrError"]["results"]))
    runs = graphql(ui, query)["runsOrError"]["results"]
    wall_s = max(run["endTime"] for run in runs) - min(run["creationTime"] for run in runs)
    return Backfill(store, wall_s, peaks_mb)


def _agrees(store: Path, yardstick: Path, days: list[date]) -> bool:
    for day in days:
        found = Store.open(store).find(day)
        expected = Store.open(yardstick).find(day).results()
        if found.number != 1 or not all(found.result(name).equals(expected[name]) for name in expected):
            return False
    return True
