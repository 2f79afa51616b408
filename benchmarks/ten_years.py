"""The store, `mce status` and the file sensor with years of days in them."""

import os
import resource
import shutil
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.bench import Bench
from benchmarks.markdown import Section, seconds
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Service, Settings
from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.attempts import save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.manifest import MANIFEST

_MCE = [sys.executable, "-m", "mce_pipeline"]


def years(bench: Bench) -> Section:
    count, folder = bench.store_days, bench.scratch / "years"
    market, store, usep = write_years(bench.market, bench.day, count, folder)
    last = bench.day + timedelta(days=count - 1)
    one_day = f"select count(*), avg(usep) from periods where trading_date = '{last}'"
    a_year = f"select count(*), avg(usep) from periods where trading_date > date '{last}' - 365"
    rows, correct = [], True

    def timed(what: str, command: list[str]) -> str:
        runs = sorted(_run(command) for _ in range(bench.repeats))
        wall_s, cpu_s, said = runs[len(runs) // 2]
        rows.append([what, seconds(wall_s), seconds(cpu_s)])
        return said

    query = [*_MCE, "query", "--store", str(store), "--csv"]
    _run([*query, one_day])  # writes the views, as a run would have
    for what, sql, days in (("one day", one_day, 1), ("a year's mean USEP", a_year, min(count, 365))):
        periods, mean = timed(f"`mce query`, {what}", [*query, sql]).split()[-1].split(",")
        correct &= int(periods) == days * usep.len() and abs(float(mean) - usep.sum() / usep.len()) < 1e-6

    status, tick = [*_MCE, "status", str(market), "--store", str(store)], [sys.executable, "-m", __name__]
    *figures, _ = _run(status)
    rows.append(["`mce status`, the first time, hashing every file", *map(seconds, figures)])
    correct &= timed("`mce status`", status).count(" published ") == count
    for what in ("", ", the first time"):
        if what:
            (store / "work" / "survey.json").unlink()
        figures = list(map(float, _run([*tick, str(market), str(store)])[2].split()))
        rows.append([f"A tick of `changed_files` in a new process{what}", *map(seconds, figures)])
    return Section(f"A store of {count:,} days", ["", "Wall", "CPU"], rows, correct=correct)


def write_years(source: Path, first: date, count: int, folder: Path) -> tuple[Path, Path, pl.Series]:
    """One day is cleared. The rest are links to its files, each with its own manifest and `periods` table."""
    market, store = folder / "market", Store.create(folder / "store")
    (attempt,) = run_days(
        Settings(source, store.root, RunOptions("highs"), alerts=False, pages=False), [first]
    )
    if not attempt.ok:
        raise MceError(attempt.message)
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
    return market, store.root, periods["usep"]


def _run(command: list[str]) -> tuple[float, float, str]:
    def cpu_s() -> float:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    started, used = time.perf_counter(), cpu_s()
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise MceError(ended.stderr)
    return time.perf_counter() - started, cpu_s() - used, ended.stdout


def _tick(market: Path, store: Path) -> None:
    """Dagster loads the definitions before it starts a tick's clock, and so does this."""
    import dagster as dg

    from mce_pipeline.assets.service import service_definitions

    definitions = service_definitions(Service(Settings(market, store)))
    sensor = definitions.resolve_sensor_def("changed_files")
    context = dg.build_sensor_context(definitions=definitions)
    started, used = time.perf_counter(), time.process_time()
    sensor.evaluate_tick(context)
    print(time.perf_counter() - started, time.process_time() - used)


if __name__ == "__main__":
    _tick(*map(Path, sys.argv[1:]))
