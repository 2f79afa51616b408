"""What readers see: the published revision and its report."""

from collections.abc import Iterator

import dagster as dg

from mce_pipeline.assets.metadata import (
    Result,
    describe_revision,
    page_link,
    record_revision,
    revision_version,
)
from mce_pipeline.assets.outputs import additional_outputs, settlement_inputs
from mce_pipeline.assets.shown_run import Run, require_ok
from mce_pipeline.day.running import last_steps
from mce_pipeline.day.versions import code_version


@dg.asset(
    deps=[additional_outputs, settlement_inputs],
    group_name="publication",
    kinds={"parquet", "duckdb"},
    code_version=code_version("store"),
)
def published_revision(context: dg.AssetExecutionContext, day_run: Run) -> Iterator[Result]:
    """The day as an immutable revision, published in one atomic step unless nothing has changed.

    Later days whose price cap it changes are then re-priced. Results that would change a final day are
    held, and so are those of automation that lose data or move too much money.
    """
    with day_run.step():
        outcome = last_steps.publish_day(day_run)
    day_run.outcome = outcome
    if outcome.revision is not None:
        revision = day_run.store.find(day_run.day, day_run.label, outcome.revision)
        repriced = ", ".join(map(str, outcome.repriced)) or "none"
        yield dg.MaterializeResult(
            data_version=dg.DataVersion(revision_version(revision)),
            metadata=describe_revision(revision) | {"final": revision.is_final, "repriced": repriced},
        )
    for other in outcome.repriced:
        if (other.day, other.label) != (day_run.day, day_run.label):
            record_revision(context.instance, other)
    require_ok(outcome)


@dg.asset(
    deps=[published_revision], group_name="publication", kinds={"plotly"}, code_version=code_version("report")
)
def daily_report(day_run: Run) -> Result:
    """One HTML page about the day's current revision, which works offline."""
    if fault := last_steps.write_report(day_run):
        raise day_run.fail_after_publication(fault)
    path = day_run.store.report_path(day_run.day, day_run.label)
    revision = day_run.store.find(day_run.day, day_run.label)
    return dg.MaterializeResult(
        data_version=dg.DataVersion(revision_version(revision)),
        metadata={
            "open": page_link(day_run.store, path),
            "path": dg.MetadataValue.path(path),
            "revision": revision.number,
            "bytes": path.stat().st_size,
        },
    )


@dg.asset(
    deps=[published_revision], group_name="publication", kinds={"csv"}, code_version=code_version("store")
)
def delivery(day_run: Run) -> Result:
    """The settlement inputs of each new revision in MCE_DELIVERY_FOLDER, if that is set."""
    done = last_steps.deliver(day_run)
    if done.faults:
        raise day_run.fail_after_publication(done.fault)
    return dg.MaterializeResult(
        data_version=dg.DataVersion(revision_version(day_run.store.find(day_run.day, day_run.label))),
        metadata={"delivered": ", ".join(map(str, done.places)) or "nothing"},
    )
