"""Keeps each day's HTML report on its current revision."""

import logging
from datetime import date
from pathlib import Path

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.finality import FINAL
from mce_pipeline.store.manifest import MANIFEST


def write_current_report(store: Store, day: date, label: str) -> Path:
    from mce_pipeline.report.page import write_report

    path = store.report_path(day, label)
    while True:
        reported = store.find(day, label)
        write_report(reported, path, shared=store.root / "reports")
        if store.find(day, label) == reported:  # another run may have re-priced the day meanwhile
            return path


def refresh_report(store: Store, day: date, label: str) -> None:
    """Rewrites a report that is older than its revision or its finalising. No report beats a stale one."""
    report = store.report_path(day, label)
    revision = store.find(day, label)
    sources = (path for path in (revision.path / MANIFEST, revision.path.parent / FINAL) if path.exists())
    if report.exists() and any(report.stat().st_mtime <= path.stat().st_mtime for path in sources):
        try:
            write_current_report(store, day, label)
        except Exception as error:
            report.unlink(missing_ok=True)
            logging.getLogger("mce.runs").error("The report of %s could not be written again: %s", day, error)
