"""A quick start for a process that is there only to clear days. Never for a caller's process."""

import gc
import importlib
from functools import cache


@cache
def preload(*modules: str) -> None:
    """The libraries make a million lasting objects, which the garbage collector would walk many times."""
    gc.disable()
    try:
        for module in modules:
            importlib.import_module(module)
    finally:
        gc.freeze()
        gc.set_threshold(100_000, 20, 20)
        gc.enable()
