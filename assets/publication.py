"""What readers see: the published revision and its report."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from mce_pipeline.assets.metadata import ASSET_OF, DATA_VERSION_TAG, Result, key_in
from mce_pipeline.assets.outputs import additional_outputs, settlement_inputs
from mce_pipeline.assets.resources import Run, step_of
from mce_pipeline.day import steps
from mce_pipeline.day.stages import FROM_THE_CAP, STAGES
from mce_pipeline.day.versions import code_version
from mce_pipeline.report.price_plot import price_plot
from mce_pipeline.store.revision import Revision


@dg.asset(
    deps=[additional_outputs, settlement_inputs],
    group_name="publication",
    kinds={"parquet", "duckdb"},
    code_version=code_version("store"),
)
def published_revision(context: dg.AssetExecutionContext, day_run: Run) -> Iterator[Result]:
    """The day as an immutable revision, published in one atomic step unless nothing has changed.

    Later days whose price cap it changes are then re-priced.
    """
    with step_of(day_run):
        revision, done = day_run.publish()
    yield dg.MaterializeResult(
        data_version=dg.DataVersion(_version(revision)),
        metadata=_describe(revision) | {"repriced": ", ".join(map(str, done.repriced)) or "none"},
    )
    for repriced in done.repriced:
        if (repriced.day, repriced.label) != (day_run.day, day_run.label):
            record_revision(context.instance, repriced)
    if done.faults:
        raise dg.Failure(" ".join(done.faults), allow_retries=False)


@dg.asset(
    deps=[published_revision], group_name="publication", kinds={"plotly"}, code_version=code_version("report")
)
def daily_report(day_run: Run) -> Result:
    """One HTML page about the day's current revision, which works offline."""
    path = steps.write_report(day_run)
    if isinstance(path, str):
        raise dg.Failure(path, allow_retries=False)
    revision = day_run.store.find(day_run.day, day_run.label)
    return dg.MaterializeResult(
        data_version=dg.DataVersion(_version(revision)),
        metadata={
            "path": dg.MetadataValue.path(path),
            "revision": revision.number,
            "bytes": path.stat().st_size,
        },
    )


def record_revision(instance: dg.DagsterInstance, revision: Revision) -> None:
    """Shows a revision that no run of its own made: it was re-priced, or published from Python."""
    repriced = revision.manifest.reason == "repriced"
    stages = [s.name for s in (FROM_THE_CAP if repriced else STAGES.values()) if s.name in ASSET_OF]
    versions = {ASSET_OF[stage]: revision.version(stage) for stage in stages}
    versions |= dict.fromkeys(("published_revision", "daily_report"), _version(revision))
    for asset, version in versions.items():
        event = dg.AssetMaterialization(
            key_in(revision.label, asset),
            description="Re-priced, because an earlier day changed the price cap." if repriced else None,
            partition=revision.day.isoformat(),
            metadata=_describe(revision) if asset == "published_revision" else {"revision": revision.number},
            tags={DATA_VERSION_TAG: version},
        )
        instance.report_runless_asset_event(event)


def _version(revision: Revision) -> str:
    return f"{revision.number}-{revision.version('settlement')}"


def _describe(revision: Revision) -> dict[str, Any]:
    periods = revision.result("periods")
    return {
        "dagster/row_count": periods.height,
        "label": revision.label,
        "revision": revision.number,
        "path": dg.MetadataValue.path(revision.path),
        "prices": dg.MetadataValue.md(price_plot(periods)),
        "versions": revision.manifest.versions,
    }
