"""How intake's time and memory grow with the offers: `python -m benchmarks.intake_scale MARKET DAY`.

The day's offers are sent again and again, each time a minute later. Each size runs in a process of its own.
"""

import multiprocessing
import resource
import shutil
import sys
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl
import polars as pl

from mce_pipeline.market.tables import TABLES

SIZES = ((1, "csv"), (10, "csv"), (30, "csv"), (10, "parquet"), (1, "xlsx"), (10, "xlsx"))


def multiply(folder: Path, day: date, times: int, form: str) -> None:
    first = datetime(day.year, day.month, day.day) - timedelta(days=1)
    sent = pl.DataFrame({"submitted_at": [first + timedelta(minutes=n) for n in range(times)]})
    for table in TABLES.values():
        path = folder / f"{table.name}.csv"
        if table.kind == "submission" and path.exists():
            rows = pl.read_csv(path, infer_schema_length=None).join(sent, how="cross")
            path.unlink()
            write(rows, path.with_suffix(f".{form}"))


def write(rows: pl.DataFrame, path: Path) -> None:
    if path.suffix == ".csv":
        rows.write_csv(path)
    elif path.suffix == ".parquet":
        rows.write_parquet(path)
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in (rows.columns, *rows.iter_rows()):
            sheet.append(row)
        book.save(path)


def measure(market: Path, day: date, label: str) -> None:
    import mce_pipeline.intake.checks.expectations  # noqa: F401  # so that its import is not counted
    from mce_pipeline.intake.staging import connect, stage
    from mce_pipeline.intake.validation import validate

    started = time.process_time()
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with connect(market / ".staging.duckdb") as connection:
        staged = stage(market, day, connection)
        findings = validate(connection, day).findings.height
    seconds = time.process_time() - started
    peak_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    added_mb = (peak_kb - before_kb) / 1024
    rows = sum(count for name, count in staged.items() if TABLES[name].kind == "submission")
    print(f"{label}: {rows:,} rows, {seconds:.1f} CPU s, {added_mb:.0f} MB, {findings} findings")


def in_new_process(step: Callable[..., None], *arguments: object) -> None:
    process = multiprocessing.get_context("spawn").Process(target=step, args=arguments)
    process.start()
    process.join()


def main(market: Path, day: date) -> None:
    for times, form in SIZES:
        with TemporaryDirectory() as scratch:
            copy = shutil.copytree(market, Path(scratch) / "market", copy_function=shutil.copyfile)
            folder = copy / "days" / day.isoformat()
            for writable in (copy, folder):
                writable.chmod(0o755)
            in_new_process(multiply, folder, day, times, form)
            in_new_process(measure, copy, day, f"{times}x {form}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), date.fromisoformat(sys.argv[2]))
