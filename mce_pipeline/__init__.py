"""An open market clearing engine for Singapore's wholesale electricity market."""

from typing import TYPE_CHECKING

from mce_pipeline.errors import MceError

if TYPE_CHECKING:
    from mce_pipeline.api import clear_market

__all__ = ["MceError", "clear_market"]


def __getattr__(name: str) -> object:
    """Every command imports this package, so the libraries behind `clear_market` load on first use."""
    if name == "clear_market":
        from mce_pipeline.api import clear_market

        return clear_market
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
