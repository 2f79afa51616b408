"""An open market clearing engine for Singapore's wholesale electricity market."""

from pathlib import Path
from typing import TYPE_CHECKING

from mce_pipeline.errors import MceError

if TYPE_CHECKING:
    from mce_pipeline.api import clear_market

# In a checkout, assets/ and sql/ lie beside this package. Installing it moves them inside.
if not (Path(__file__).parent / "sql").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

__all__ = ["MceError", "clear_market"]


def __getattr__(name: str) -> object:
    """Every command imports this package, so the libraries behind `clear_market` load on first use."""
    if name == "clear_market":
        from mce_pipeline.api import clear_market

        return clear_market
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
