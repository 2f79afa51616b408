"""An open market clearing engine for Singapore's wholesale electricity market."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from mce_pipeline.errors import MceError

if TYPE_CHECKING:
    from mce_pipeline.api import clear_market
    from mce_pipeline.study.market import Market
    from mce_pipeline.study.results import Audit, Comparison, Results

# In a checkout, assets/ and sql/ lie beside this package. Installing it moves them inside.
if not (Path(__file__).parent / "sql").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

__all__ = ["Audit", "Comparison", "Market", "MceError", "Results", "clear_market"]
_DEFINED_IN = {
    "clear_market": "api",
    "Market": "study.market",
    **dict.fromkeys(("Results", "Audit", "Comparison"), "study.results"),
}


def __getattr__(name: str) -> object:
    """Every command imports this package, so the libraries behind these names load on first use."""
    if name in _DEFINED_IN:
        return getattr(import_module(f"{__name__}.{_DEFINED_IN[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
