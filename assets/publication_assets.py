"""The assets that readers see: the published revision, the audit that guards it, and its report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import dagster as dg

from mce_pipeline.assets.audit_step import AuditError, audit
from mce_pipeline.assets.day_run import DayRun, in_words
from mce_pipeline.assets.graph import DATA_VERSION_TAG, RESOURCE, Event, Graph, faults_recorded, step
from mce_pipeline.assets.metadata import findings_table
from mce_pipeline.assets.price_plot import price_plot
from mce_pipeline.assets.pricing_steps import AFTER_THE_CAP
from mce_pipeline.assets.reports import write_current_report
from mce_pipeline.assets.stages import AUDIT, CAP, OUTPUTS, SETTLEMENT_INPUTS
from mce_pipeline.assets.versions import code_version
from mce_pipeline.store.revision import Revision

PUBLISHED = "published_revision"
REPORT = "daily_report"


def publication_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    published = dg.AssetSpec(
        graph.key(PUBLISHED),
        deps=[graph.key(stage.asset) for stage in (OUTPUTS, SETTLEMENT_INPUTS)],
        description="The day as an immutable revision, published in one atomic step unless nothing has "
        "changed. Later days whose price cap it changes are then re-priced.",
        group_name="publication",
        kinds={"parquet", "duckdb"},
        code_version=code_version("store"),
        partitions_def=graph.partitions,
    )
    report = dg.AssetSpec(
        graph.key(REPORT),
        deps=[graph.key(PUBLISHED)],
        description="One HTML page about the day's current revision, which works offline.",
        group_name="publication",
        kinds={"plotly"},
        code_version=code_version("report"),
        partitions_def=graph.partitions,
    )
    return [
        _audit_check(graph),
        step(partial(_publish, graph), [published]),
        step(_report, [report]),
    ]


def _audit_check(graph: Graph) -> dg.AssetsDefinition:
    spec = graph.check(AUDIT.asset, SETTLEMENT_INPUTS.asset, AUDIT.description, blocking=True)

    @dg.multi_asset_check(name=AUDIT.asset, specs=[spec], required_resource_keys={RESOURCE})
    def audited(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        run: DayRun = context.resources.day_run
        with faults_recorded(run):
            verdict = audit(run.draft)
        metadata: dict[str, Any] = {
            "checks": verdict.clauses.height,
            "notes": " ".join(verdict.notes) or "none",
        }
        if not verdict.passed:
            run.fail(AuditError(verdict.summary()))
            metadata["breaches"] = findings_table(verdict.breached)
        yield dg.AssetCheckResult(passed=verdict.passed, metadata=metadata)

    return audited


def record_repricing(instance: dg.DagsterInstance, graph: Graph, revisions: Sequence[Revision]) -> None:
    """Shows the re-priced days in the UI. They belong to no run of their own."""
    for revision in (r for r in revisions if r.label == graph.label):
        versions = {stage.asset: _version(revision, stage.name) for stage in (CAP, *AFTER_THE_CAP)}
        for asset, version in (
            versions | dict.fromkeys((PUBLISHED, REPORT), _published_version(revision))
        ).items():
            event = dg.AssetMaterialization(
                graph.key(asset),
                description="Re-priced, because an earlier day changed the price cap.",
                partition=revision.day.isoformat(),
                metadata=_describe(revision) if asset == PUBLISHED else {"revision": revision.number},
                tags={DATA_VERSION_TAG: version},
            )
            instance.report_runless_asset_event(event)


def _publish(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    revision, done = run.publish()
    yield dg.MaterializeResult(
        asset_key=graph.key(PUBLISHED),
        data_version=dg.DataVersion(_published_version(revision)),
        metadata=_describe(revision) | {"repriced": ", ".join(map(str, done.repriced)) or "none"},
    )
    record_repricing(context.instance, graph, [r for r in done.repriced if r.day != run.day])
    if done.faults:
        raise dg.Failure(" ".join(done.faults), allow_retries=False)


def _report(run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    if not run.settings.recorded:
        yield dg.MaterializeResult(metadata={"path": "none: a run that keeps no history keeps no report"})
        return
    try:
        path = write_current_report(run.store, run.day, run.label)
    except Exception as error:
        message = f"The day is published, but its report could not be written. {in_words(error)}"
        run.warn(message)
        raise dg.Failure(message, allow_retries=False) from error
    revision = run.store.find(run.day, run.label)
    yield dg.MaterializeResult(
        data_version=dg.DataVersion(_published_version(revision)),
        metadata={
            "path": dg.MetadataValue.path(path),
            "revision": revision.number,
            "bytes": path.stat().st_size,
        },
    )


def _version(revision: Revision, stage: str) -> str:
    record = revision.record(stage)
    assert record is not None
    return record.lineage[stage]


def _published_version(revision: Revision) -> str:
    return f"{revision.number}-{_version(revision, SETTLEMENT_INPUTS.name)}"


def _describe(revision: Revision) -> dict[str, Any]:
    periods = revision.result("periods")
    return {
        "dagster/row_count": periods.height,
        "label": revision.label,
        "revision": revision.number,
        "path": dg.MetadataValue.path(revision.path),
        "prices": price_plot(periods),
        "versions": revision.manifest.versions,
    }
