"""Spares every run the import of scipy.stats, half a second, which no expectation of ours needs."""

import importlib.util
import sys

import scipy


def defer_scipy_stats() -> None:
    """The standard library's lazy import: whoever does use the module gets all of it, on first use."""
    spec = None if "scipy.stats" in sys.modules else importlib.util.find_spec("scipy.stats")
    if spec is None or spec.loader is None:
        return
    spec.loader = importlib.util.LazyLoader(spec.loader)
    module = sys.modules["scipy.stats"] = vars(scipy)["stats"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
