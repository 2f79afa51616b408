"""Lets a period's clearing be stopped, without a signal handler of our own.

Python runs the process's handlers only in the main thread, between its own instructions, and so never during
a solve there. So the work goes on in another thread, while the caller's waits where a handler can run.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_Result = TypeVar("_Result")
_GLANCE_S = 0.1  # a signal that the system gave to another thread does not end a wait
_GLANCES_AT_STOPPING = 10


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
        for _ in range(_GLANCES_AT_STOPPING):  # a solver that is only starting may miss the first call
            stop()
            if wait([outcome], _GLANCE_S).done:
                break
        raise
    return outcome.result()
