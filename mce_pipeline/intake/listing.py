"""One look at a market folder, for many days."""

from mce_pipeline.intake.folder import DEEPEST, Listing

__all__ = ["DEEPEST", "Listing"]
