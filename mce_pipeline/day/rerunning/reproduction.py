"""Runs a revision again from what the store holds of it, and says where the results differ."""

import tempfile
from pathlib import Path

import polars as pl

from mce_pipeline.day.inputs.chain import Handover
from mce_pipeline.day.inputs.timing import TIMING_RULES
from mce_pipeline.day.publishing.comparable import paired_tables
from mce_pipeline.day.running.progress import Listener, no_progress
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Replay, Settings
from mce_pipeline.day.stages import OUTPUTS, SETTLEMENT_INPUTS, compute_stage
from mce_pipeline.errors import MceError
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.inputs import Tables
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.revision import Revision


def reproduce(revision: Revision, progress: Listener = no_progress) -> list[str]:
    """Clears a revision again in a scratch store.

    Returns a line for each table that differs, and then for each version that has moved.
    """
    revision.require_intact()
    with tempfile.TemporaryDirectory(prefix="mce-") as scratch:
        settings = _settings_to_replay(revision, Path(scratch))
        (outcome,) = run_days(settings, [revision.day], progress=progress)
        if not outcome.ok:
            message = f"{revision} could not be run again ({outcome.status}): {outcome.message}"
            raise MceError(message) from outcome.cause
        again = Store.open(Path(scratch)).find(revision.day, revision.label)
        differences = []
        for name, then, now in paired_tables(revision, _as_priced_then(revision, again)):
            if how := _difference(then, now):
                differences.append(f"{name}: {how}")
        if not differences:
            return []
        return differences + _moved(revision.manifest.versions, again.manifest.versions)


def _as_priced_then(revision: Revision, again: Revision) -> Tables:
    """Returns the new results. For a solution of store format 1 or 2, LCP is made as it was then."""
    if not revision.table("corrected", "periods")["regulation_price_unique"].is_null().all():
        return again.results()
    stages = {name: again.stage(name) for name in OUTPUTS.needs}
    unflagged = pl.lit(None, pl.Boolean).alias("regulation_price_unique")
    stages["corrected"]["periods"] = stages["corrected"]["periods"].with_columns(unflagged)
    for stage in (OUTPUTS, SETTLEMENT_INPUTS):
        stages[stage.name] = compute_stage(stage, stages.__getitem__, again.options, None)
    return stages[OUTPUTS.name] | stages[SETTLEMENT_INPUTS.name]


def _settings_to_replay(revision: Revision, scratch: Path) -> Settings:
    findings = findings_in(revision.table("inputs", "findings"))
    replay = Replay(
        earlier_days=revision.path / "cap" / "earlier.parquet",
        timing_warnings=tuple(finding for finding in findings if finding.rule in TIMING_RULES),
        handover=Handover.kept_in(revision) if revision.options.chain else None,
    )
    scenario = revision.raw / SCENARIO_FILE if SCENARIO_FILE in revision.manifest.raw_files else None
    method = Method(revision.options, revision.label, scenario)
    return Settings(Folders(revision.raw, scratch), method, replay=replay, alerts=False, pages=False)


def _moved(then: dict[str, str], now: dict[str, str]) -> list[str]:
    moved = [name for name in now if name in then and then[name] != now[name]]
    return [f"{name} was {then[name]}, and is {now[name]}" for name in moved]


def _difference(then: pl.DataFrame, now: pl.DataFrame) -> str | None:
    """Says how two tables differ in the columns that were published. A later release may add some."""
    if then.height != now.height:
        return f"{then.height} rows were published, and {now.height} came out"
    counts = {name: then[name].ne_missing(now[name]).sum() for name in then.columns}
    return ", ".join(f"{name} differs in {count} rows" for name, count in counts.items() if count) or None
