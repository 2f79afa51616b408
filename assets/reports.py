"""Keeps each day's HTML report on its current revision."""

from datetime import date
from pathlib import Path

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.manifest import MANIFEST


def write_current_report(store: Store, day: date, label: str) -> Path:
    from mce_pipeline.studies.report.page import write_report

    reported = None
    while (current := store.find(day, label)) != reported:  # another run may re-price the day meanwhile
        write_report(current, store.report_path(day, label))
        reported = current
    return store.report_path(day, label)


def report_is_stale(store: Store, day: date, label: str) -> bool:
    """Whether there is a report, of an earlier revision."""
    report, manifest = store.report_path(day, label), store.find(day, label).path / MANIFEST
    return report.exists() and report.stat().st_mtime < manifest.stat().st_mtime
