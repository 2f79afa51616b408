"""Lets a long solve be stopped, without a signal handler of our own.

Python runs the process's handlers only between its own instructions, and so never during a solve. A short
solve can be waited for. A longer one goes on in another thread, while this one waits where a handler can run.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_Result = TypeVar("_Result")
_GLANCE_S = 0.1  # a signal that the system gave to another thread does not end a wait
_STOPPING_S = 1.0


def interruptibly(work: Callable[[], _Result], stop: Callable[[], None]) -> _Result:
    """Does the work in another thread, and waits for its result.

    If a signal's handler raises meanwhile, `stop` is called. Work that goes on is left to end by itself.
    """
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name="mce solve", daemon=True).start()
        while not outcome.done():
            wait([outcome], _GLANCE_S)
    except BaseException:
        stop()
        wait([outcome], _STOPPING_S)
        raise
    return outcome.result()
