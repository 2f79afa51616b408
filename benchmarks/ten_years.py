"""The store, `mce status` and the file sensor with years of days in them."""

import os
import resource
import shutil
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from benchmarks.bench import Bench
from benchmarks.markdown import Section, seconds
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Service, Settings
from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.attempts import last_attempt, save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.manifest import MANIFEST

_MCE = [sys.executable, "-m", "mce_pipeline"]


class _Timed(NamedTuple):
    wall_s: float
    cpu_s: float
    said: str


class Years(NamedTuple):
    market: Path
    store: Path
    usep: pl.Series  # of each day


def years(bench: Bench) -> Section:
    count = bench.store_days
    market, store, usep = write_years(bench.market, bench.day, count, bench.scratch / "years")
    last = bench.day + timedelta(days=count - 1)
    one_day = f"select count(*), avg(usep) from periods where trading_date = '{last}'"
    a_year = f"select count(*), avg(usep) from periods where trading_date > date '{last}' - 365"
    rows = []
    checks = []

    def timed(what: str, command: list[str], repeats: int = bench.repeats) -> str:
        runs = sorted(_run(command) for _ in range(repeats))
        median = runs[len(runs) // 2]
        rows.append([what, seconds(median.wall_s), seconds(median.cpu_s)])
        return median.said

    def time_a_tick(what: str) -> None:
        said = _run([sys.executable, "-m", __name__, str(market), str(store)]).said
        rows.append([what, *(seconds(float(figure)) for figure in said.split())])

    query = [*_MCE, "query", "--store", str(store), "--csv"]
    _run([*query, one_day])  # writes the views, as a run would have
    for what, sql, days in (("one day", one_day, 1), ("a year's mean USEP", a_year, min(count, 365))):
        last_line = timed(f"`mce query`, {what}", [*query, sql]).split()[-1]
        periods, mean = last_line.split(",")
        checks.append(int(periods) == days * usep.len())
        checks.append(abs(float(mean) - usep.sum() / usep.len()) < 1e-6)

    status = [*_MCE, "status", str(market), "--store", str(store)]
    timed("`mce status`, the first time, hashing every file", status, repeats=1)
    checks.append(timed("`mce status`", status).count(" published ") == count)
    time_a_tick("A tick of `changed_files` in a new process")
    (store / "work" / "survey.json").unlink()
    time_a_tick("A tick of `changed_files` in a new process, the first time")
    return Section(f"A store of {count:,} days", ["", "Wall", "CPU"], rows, correct=all(checks))


def write_years(source: Path, first: date, count: int, folder: Path) -> Years:
    """Clears one day. The rest are links to its files, each with its own manifest and `periods` table."""
    market = folder / "market"
    store = Store.create(folder / "store")
    settings = Settings(Folders(source, store.root), Method(RunOptions("highs")), alerts=False, pages=False)
    (outcome,) = run_days(settings, [first])
    attempt = last_attempt(store, first, SETTLEMENT)
    if attempt is None or not outcome.ok:
        raise MceError(outcome.message)
    revision = store.find(first)
    shutil.copytree(revision.raw, market)
    periods = revision.result("periods")
    for day in (first + timedelta(days=n) for n in range(1, count)):
        shutil.copytree(market / "days" / str(first), market / "days" / str(day), copy_function=os.link)
        copy = store.revision_folder(day, SETTLEMENT, 1)
        shutil.copytree(revision.path / "results", copy / "results", copy_function=os.link)
        (copy / "results" / "periods.parquet").unlink()
        periods.with_columns(trading_date=day).write_parquet(copy / "results" / "periods.parquet")
        files = {name.replace(f"days/{first}", f"days/{day}"): sha for name, sha in attempt.files.items()}
        manifest = revision.manifest.model_copy(update={"trading_date": day, "raw_files": files})
        (copy / MANIFEST).write_bytes(manifest.to_bytes())
        save_attempt(store, attempt.model_copy(update={"trading_date": day, "files": files}))
    time.sleep(2)  # the survey does not remember files that have only just changed
    return Years(market, store.root, periods["usep"])


def _run(command: list[str]) -> _Timed:
    def cpu_s() -> float:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    started = time.perf_counter()
    used = cpu_s()
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise MceError(ended.stderr)
    return _Timed(time.perf_counter() - started, cpu_s() - used, ended.stdout)


def _tick(market: Path, store: Path) -> None:
    """Prints a tick's wall and CPU time. As in Dagster, the clock starts once the definitions are loaded."""
    import dagster as dg

    from mce_pipeline.assets.service import service_definitions

    definitions = service_definitions(Service(Settings(Folders(market, store))))
    sensor = definitions.resolve_sensor_def("changed_files")
    context = dg.build_sensor_context(definitions=definitions)
    started = time.perf_counter()
    used = time.process_time()
    sensor.evaluate_tick(context)
    print(time.perf_counter() - started, time.process_time() - used)


if __name__ == "__main__":
    _tick(*map(Path, sys.argv[1:]))
