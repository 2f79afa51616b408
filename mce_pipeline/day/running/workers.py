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
_DAYS_A_WORKER = 100  # then a new one takes over, since a process creeps up by some 0.2 MB a day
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
    days_taken: int = 1


def map_days(
    run: Run, days: Sequence[date], processes: int, progress: Listener, retries: int = 0
) -> list[Outcome | Died]:
    """Calls `run` for each day: in this process if one is enough, and otherwise in that many workers.

    A worker that dies is replaced, and its day is tried again up to `retries` times.
    """
    if processes > 1:
        return _Pool(run, days, processes, progress, retries).run_all()
    ended: list[Outcome | Died] = []
    for day in days:
        ended.append(run(day, progress))
        progress(Progress(day, None))
    return ended


class _Pool:
    def __init__(
        self, run: Run, days: Sequence[date], processes: int, progress: Listener, retries: int
    ) -> None:
        self._run = run
        self._days = days
        self._processes = processes
        self._progress = progress
        self._retries_left = dict.fromkeys(days, retries)
        self._waiting = deque(days)
        self._ended: dict[date, Outcome | Died] = {}
        self._busy: dict[Connection, _Worker] = {}
        self._started: list[BaseProcess] = []

    def run_all(self) -> list[Outcome | Died]:
        try:
            while self._waiting or self._busy:
                self._start_workers()
                ready = wait(list(self._busy))
                for pipe in [pipe for pipe in self._busy if pipe in ready]:
                    self._hear_from(pipe)
        except KeyboardInterrupt:
            raise  # Ctrl-C has reached the workers too
        except BaseException:
            self._interrupt_workers()
            raise
        finally:
            _stop(self._started)
        return [self._ended[day] for day in self._days]

    def _start_workers(self) -> None:
        while self._waiting and len(self._busy) < self._processes:
            pipe, process = _start(self._run)
            self._started.append(process)
            self._busy[pipe] = _Worker(process, self._waiting.popleft())
            _send(pipe, self._busy[pipe].day)

    def _hear_from(self, pipe: Connection) -> None:
        worker = self._busy[pipe]
        message = _receive(pipe, worker)
        if isinstance(message, Progress):
            self._progress(message)
            return
        if isinstance(message, Died) and self._retries_left[worker.day]:
            self._retries_left[worker.day] -= 1
            self._waiting.appendleft(worker.day)
        else:
            self._ended[worker.day] = message
            self._progress(Progress(worker.day, None))
        if self._waiting and worker.process.is_alive() and worker.days_taken < _DAYS_A_WORKER:
            worker.day = self._waiting.popleft()
            worker.days_taken += 1
            _send(pipe, worker.day)
        else:
            _send(pipe, None)
            del self._busy[pipe]

    def _interrupt_workers(self) -> None:
        for worker in self._busy.values():
            if worker.process.pid is not None and worker.process.is_alive():
                os.kill(worker.process.pid, signal.SIGINT)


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


def _stop(started: Sequence[BaseProcess]) -> None:
    """Ends the workers, after giving those that were interrupted time to record their runs."""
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
