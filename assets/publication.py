"""What readers see: the published revision and its report."""

from collections.abc import Iterator
from datetime import date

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
from mce_pipeline.assets.workarounds import daily_check
from mce_pipeline.day.running import last_steps
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.versions import code_version
from mce_pipeline.store.attempts import standing_hold
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.manifest import Hold
from mce_pipeline.store.state import hold_remedy

_PUBLISHED = "published_revision"
_NOT_HELD = "not_held"


def publication(days: dg.DailyPartitionsDefinition) -> dg.AssetsDefinition:
    """Defines published_revision for these days, since a check cannot be given its partitions afterwards."""
    about = "Warns while newer results of the day are held for a person."

    @dg.asset(
        deps=[additional_outputs, settlement_inputs],
        group_name="publication",
        kinds={"parquet", "duckdb"},
        code_version=code_version("store"),
        check_specs=[daily_check(_NOT_HELD, asset=_PUBLISHED, description=about, partitions_def=days)],
        partitions_def=days,
    )
    def published_revision(
        context: dg.AssetExecutionContext, day_run: Run
    ) -> Iterator[Result | dg.AssetCheckResult]:
        """The day as an immutable revision, published in one atomic step unless nothing has changed.

        Later days whose price cap it changes are then re-priced. Results that would change a final day are
        held, and so are those of automation that lose data or move too much money.
        """
        with day_run.step():
            outcome = last_steps.publish_day(day_run)
        day_run.outcome = outcome
        if outcome.revision is not None:
            yield _published(day_run.store, outcome)
        hold = standing_hold(day_run.store, day_run.day) if day_run.label == SETTLEMENT else None
        yield dg.AssetCheckResult(
            passed=hold is None,
            severity=dg.AssetCheckSeverity.WARN,
            description=None if hold is None else _describe_hold(day_run.day, hold),
        )
        _show_other_days(context.instance, day_run.store, outcome)
        require_ok(outcome)

    return published_revision


def _published(store: Store, outcome: Outcome) -> Result:
    revision = store.find(outcome.trading_date, outcome.label, outcome.revision)
    metadata = describe_revision(revision)
    metadata["final"] = revision.is_final
    metadata["repriced"] = ", ".join(map(str, outcome.repriced)) or "none"
    if outcome.released is not None:
        metadata["released_hold"] = outcome.released.reason
    return dg.MaterializeResult(data_version=dg.DataVersion(revision_version(revision)), metadata=metadata)


def _describe_hold(day: date, hold: Hold) -> str:
    return f"Held. {hold.reason}. {hold_remedy(day)}."


def _show_other_days(instance: dg.DagsterInstance, store: Store, outcome: Outcome) -> None:
    """Shows what re-pricing did to the days that rest on this one."""
    for other in outcome.repriced:
        if (other.day, other.label) != (outcome.trading_date, outcome.label):
            record_revision(instance, other)
    for day in outcome.held_later:
        if hold := standing_hold(store, day):
            warning = dg.AssetCheckEvaluation(
                dg.AssetKey(_PUBLISHED),
                _NOT_HELD,
                passed=False,
                severity=dg.AssetCheckSeverity.WARN,
                description=_describe_hold(day, hold),
                partition=str(day),
            )
            instance.report_runless_asset_event(warning)


@dg.asset(deps=[_PUBLISHED], group_name="publication", kinds={"plotly"}, code_version=code_version("report"))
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


@dg.asset(deps=[_PUBLISHED], group_name="publication", kinds={"csv"}, code_version=code_version("store"))
def delivery(day_run: Run) -> Result:
    """The settlement inputs of each new revision in MCE_DELIVERY_FOLDER, if that is set."""
    done = last_steps.deliver(day_run)
    if done.faults:
        raise day_run.fail_after_publication(done.fault)
    return dg.MaterializeResult(
        data_version=dg.DataVersion(revision_version(day_run.store.find(day_run.day, day_run.label))),
        metadata={"delivered": ", ".join(map(str, done.places)) or "nothing"},
    )
