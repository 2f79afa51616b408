"""A quick start for a process that is there only to clear days. Never for a caller's process."""

import gc
import importlib
from functools import cache


@cache
def preload(*modules: str) -> None:
    """Imports modules with the garbage collector off, or it would walk their million objects many times."""
    gc.disable()
    try:
        for module in modules:
            importlib.import_module(module)
    finally:
        gc.freeze()
        gc.set_threshold(100_000, 20, 20)
        gc.enable()
