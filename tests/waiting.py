"""Waiting for another process or thread, on a machine that may be very busy."""

import socket
import time

import pytest

DEADLINE_S = 400


def wait_for(condition, every_s=0.1, explain=lambda: ""):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Still waiting after {DEADLINE_S} s for {condition.__qualname__}.\n{explain()}")
        time.sleep(every_s)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
