"""Timing whole `mce run` commands, each in a new process and on a new store."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mce_pipeline.errors import MceError

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Run:
    wall_s: float
    period_s: dict[int, float]  # with its loss correction, without its counterfactual
    clearing_s: float  # every period, and the solution tables
    counterfactual_s: float
    peak_mb: float
    failure: str | None
    publication_s: float = 0.0  # of the last day

    @property
    def solving_s(self) -> float:
        return self.clearing_s + self.counterfactual_s

    @property
    def outside_s(self) -> float:
        return self.wall_s - self.solving_s

    def succeeded(self) -> "Run":
        if self.failure:
            raise MceError(f"mce run failed: {self.failure}")
        return self


def median_run(runs: list[Run]) -> Run:
    """Returns the run of median time; of two, the slower."""
    return sorted(runs, key=lambda run: run.wall_s)[len(runs) // 2]


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Pins this thread, and the processes that it starts."""
    usable = os.sched_getaffinity(0)
    if len(usable) < count:
        raise MceError(f"this measurement needs {count} cores")
    os.sched_setaffinity(0, sorted(usable)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, usable)


def mce_run(
    market: Path, day: date, *flags: str, solver: str = "highs", cores: int = 1, limit_s: float | None = None
) -> Run:
    with tempfile.TemporaryDirectory() as scratch, on_cores(cores):
        log = Path(scratch, "log")
        log.touch()
        command = [sys.executable, "-m", "benchmarks.stopwatch", str(log), "run", str(market.resolve())]
        command += ["--date", str(day), "--store", f"{scratch}/store", "--solver", solver, *flags]
        started = time.perf_counter()
        failure = _execute(command, limit_s)
        wall_s = time.perf_counter() - started
        notes = [json.loads(line) for line in log.read_text().splitlines()]
    seconds = {what: taken_s for what, taken_s, _ in notes}
    return Run(
        wall_s=wall_s,
        period_s={what: taken_s for what, taken_s in seconds.items() if isinstance(what, int)},
        clearing_s=seconds.get("day", 0.0),
        counterfactual_s=seconds.get("counterfactuals", 0.0),
        peak_mb=max((peak_mb for _, _, peak_mb in notes), default=0.0),
        failure=failure,
        publication_s=seconds.get("publication", 0.0),
    )


def clean_environment() -> dict[str, str]:
    """Leaves out an operator's own settings, which might send alerts of made-up days or change the timing."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("MCE_", "DAGSTER_"))}


def _execute(command: list[str], limit_s: float | None) -> str | None:
    """Runs a command, and returns what went wrong, if anything."""
    with subprocess.Popen(
        command,
        cwd=ROOT,
        env=clean_environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=limit_s)
        except subprocess.TimeoutExpired:
            return f"stopped at {limit_s:g} s"
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    if not process.returncode:
        return None
    said = [line.strip() for line in output.splitlines() if line.strip() and " in the store " not in line]
    return said[-1] if said else "no message"
