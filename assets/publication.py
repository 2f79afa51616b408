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
from mce_pipeline.assets.resources import Run, authorisation_of, step_of
from mce_pipeline.day.running import steps
from mce_pipeline.day.versions import code_version
from mce_pipeline.errors import MceError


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
    with step_of(day_run):
        revision, done = day_run.publish(authorisation_of(context.run.tags))
    yield dg.MaterializeResult(
        data_version=dg.DataVersion(revision_version(revision)),
        metadata=describe_revision(revision)
        | {"final": revision.is_final, "repriced": ", ".join(map(str, done.repriced)) or "none"},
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
    try:
        path = steps.write_report(day_run)
    except MceError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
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
    done = steps.deliver(day_run)
    if done.faults:
        raise dg.Failure(str(done), allow_retries=False)
    return dg.MaterializeResult(
        data_version=dg.DataVersion(revision_version(day_run.store.find(day_run.day, day_run.label))),
        metadata={"delivered": ", ".join(map(str, done.places)) or "nothing"},
    )
