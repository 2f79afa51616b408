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
from dataclasses import dataclass, replace
from datetime import date
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.preload import preload
from mce_pipeline.day.running.progress import Listener, Progress

# Days are what run side by side. Threads within a day would only compete with other days.
_ONE_THREAD = ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
_STOP_TIMEOUT_S = 10
Run = Callable[[date, Listener], Outcome]


@dataclass(frozen=True)
class Died:
    """The end of a day whose worker died."""

    day: date
    exit_status: int | None


@dataclass
class _Worker:
    process: BaseProcess
    day: date


def map_days(run: Run, days: Sequence[date], processes: int, progress: Listener) -> list[Outcome | Died]:
    """Calls `run` for each day: in this process if one is enough, and otherwise in that many workers."""
    if processes > 1:
        return _map_in_workers(run, days, processes, progress)
    ended: list[Outcome | Died] = []
    for day in days:
        ended.append(run(day, progress))
        progress(Progress(day, None))
    return ended


def _map_in_workers(
    run: Run, days: Sequence[date], processes: int, progress: Listener
) -> list[Outcome | Died]:
    """Hands each day to a free worker. One that dies fails its own day only, and another takes its place."""
    waiting = deque(days)
    ended: dict[date, Outcome | Died] = {}
    busy: dict[Connection, _Worker] = {}
    started: list[BaseProcess] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                pipe, process = _start(run)
                started.append(process)
                busy[pipe] = _Worker(process, waiting.popleft())
                _send(pipe, busy[pipe].day)
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                message = _receive(pipe, busy[pipe])
                if isinstance(message, Progress):
                    progress(message)
                else:
                    ended[busy[pipe].day] = message
                    progress(Progress(busy[pipe].day, None))
                    _hand_on(pipe, busy, waiting)
    finally:
        _stop(started)
    return [ended[day] for day in days]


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


def _receive(pipe: Connection, worker: _Worker) -> Progress | Outcome | Died:
    try:
        message: Progress | Outcome = pipe.recv()
    except (EOFError, OSError):
        worker.process.join()
        return Died(worker.day, worker.process.exitcode)
    return message


def _hand_on(pipe: Connection, busy: dict[Connection, _Worker], waiting: deque[date]) -> None:
    if waiting and busy[pipe].process.is_alive():
        busy[pipe].day = waiting.popleft()
        _send(pipe, busy[pipe].day)
    else:
        _send(pipe, None)
        del busy[pipe]


def _stop(started: Sequence[BaseProcess]) -> None:
    """Ends the workers. Ctrl-C reaches them too, so they are first given time to record their runs."""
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
            outcome = run(day, pipe.send)
            pipe.send(replace(outcome, cause=None))  # not every exception can be pickled
    gc.freeze()  # spares the collector a last walk on the way out
