"""Long-lived worker processes, so that a range of days pays for its imports once a core."""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from mce_pipeline.day.running.preload import preload
from mce_pipeline.day.running.progress import Listener, Progress
from mce_pipeline.store.attempts import Attempt

# Days are what run side by side. Threads within a day would only compete with other days.
_ONE_THREAD = ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
_STOP_TIMEOUT_S = 10
Run = Callable[[date, Listener], Attempt]


@dataclass
class _Worker:
    process: BaseProcess
    day: date


def run_in_workers(
    run: Run, label: str, days: Sequence[date], jobs: int, progress: Listener
) -> list[Attempt]:
    """A worker that dies fails its own day only, and another takes its place."""
    waiting, attempts = deque(days), {}
    busy: dict[Connection, _Worker] = {}
    started: list[BaseProcess] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe, process = _start(run)
                started.append(process)
                busy[pipe] = _Worker(process, waiting.popleft())
                _send(pipe, busy[pipe].day)
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                if attempt := _receive(pipe, busy[pipe], label, progress):
                    attempts[attempt.trading_date] = attempt
                    _hand_on(pipe, busy, waiting)
    finally:
        _stop(started)
    return [attempts[day] for day in days]


def _start(run: Run) -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("spawn")  # Polars and DuckDB do not survive a fork
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, run), daemon=True)
    added = [name for name in _ONE_THREAD if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        process.start()
    finally:
        for name in added:
            del os.environ[name]
    theirs.close()
    return ours, process


def _send(pipe: Connection, day: date | None) -> None:
    with suppress(OSError):  # a dead worker is noticed on reading
        pipe.send(day)


def _receive(pipe: Connection, worker: _Worker, label: str, progress: Listener) -> Attempt | None:
    try:
        message: Attempt | Progress = pipe.recv()
    except (EOFError, OSError):
        worker.process.join()
        progress(Progress(worker.day, None))
        died = f"Its process died with status {worker.process.exitcode}. Run the day again."
        return Attempt(trading_date=worker.day, label=label, status="failed", message=died)
    if isinstance(message, Attempt):
        return message
    progress(message)
    return None


def _hand_on(pipe: Connection, busy: dict[Connection, _Worker], waiting: deque[date]) -> None:
    if waiting and busy[pipe].process.is_alive():
        busy[pipe].day = waiting.popleft()
        _send(pipe, busy[pipe].day)
    else:
        _send(pipe, None)
        del busy[pipe]


def _stop(started: Sequence[BaseProcess]) -> None:
    """Ctrl-C reaches the workers too, and they are given time to put their runs on record."""
    deadline = time.monotonic() + _STOP_TIMEOUT_S
    for process in started:
        process.join(max(deadline - time.monotonic(), 0))
        process.kill()


def stop_with_parent() -> None:
    """Ends this process when its parent ends, even by kill -9."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def _serve(pipe: Connection, run: Run) -> None:
    stop_with_parent()
    with suppress(KeyboardInterrupt, EOFError, BrokenPipeError):
        preload("mce_pipeline.intake.validation", "mce_pipeline.intake.checks.expectations")
        while day := pipe.recv():
            pipe.send(run(day, pipe.send))
    gc.freeze()  # spares the collector a last walk on the way out
