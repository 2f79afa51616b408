"""Runs a revision again from what the store holds of it, and says where the results differ."""

import tempfile
from pathlib import Path

import polars as pl

from mce_pipeline.day.inputs.chain import Handover
from mce_pipeline.day.inputs.timing import TIMING_RULES
from mce_pipeline.day.publishing.comparable import beside
from mce_pipeline.day.running.progress import Listener, no_progress
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import MceError
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.market.findings import findings_in
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.revision import Revision


def reproduce(revision: Revision, progress: Listener = no_progress) -> list[str]:
    """A line for each table that differs, and then for each version that has. The store is only read."""
    revision.require_intact()
    with tempfile.TemporaryDirectory(prefix="mce-") as scratch:
        settings = Settings(
            revision.raw,
            Path(scratch),
            revision.options,
            revision.label,
            alerts=False,
            pages=False,
            timing=tuple(
                f for f in findings_in(revision.table("inputs", "findings")) if f.rule in TIMING_RULES
            ),
            handover=Handover.kept_in(revision) if revision.options.chain else None,
            earlier=revision.path / "cap" / "earlier.parquet",
            scenario=revision.raw / SCENARIO_FILE if SCENARIO_FILE in revision.manifest.raw_files else None,
        )
        (attempt,) = run_days(settings, [revision.day], progress=progress)
        if not attempt.ok:
            raise MceError(f"{revision} could not be run again ({attempt.status}): {attempt.message}")
        again = Store.open(settings.store).find(revision.day, revision.label)
        pairs = beside(revision, again.results())
        differences = [f"{name}: {how}" for name, then, now in pairs if (how := _difference(then, now))]
        return (
            differences + _moved(revision.manifest.versions, again.manifest.versions) if differences else []
        )


def _moved(then: dict[str, str], now: dict[str, str]) -> list[str]:
    return [
        f"{name} was {then[name]}, and is {now[name]}"
        for name in now
        if then.get(name, now[name]) != now[name]
    ]


def _difference(then: pl.DataFrame, now: pl.DataFrame) -> str | None:
    """Only in the columns that were published, since a later release may add some."""
    if then.height != now.height:
        return f"{then.height} rows were published, and {now.height} came out"
    counts = {name: then[name].ne_missing(now[name]).sum() for name in then.columns}
    return ", ".join(f"{name} differs in {count} rows" for name, count in counts.items() if count) or None
