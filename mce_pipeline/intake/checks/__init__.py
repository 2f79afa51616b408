"""The rules that inputs must meet, and Great Expectations as their judge."""

from mce_pipeline.intake.checks.deferred import defer_scipy_stats

defer_scipy_stats()  # before anything here imports Great Expectations
