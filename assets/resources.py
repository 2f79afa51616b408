"""The resource that every asset works through, and the options of a run."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Literal

import dagster as dg
from pydantic import Field

from mce_pipeline.assets.metadata import ALL_ASSETS
from mce_pipeline.assets.shown_run import ShownRun, no_retry
from mce_pipeline.assets.tags import (
    AWAITS_INPUT_TAG,
    CHAIN_TAG,
    LABEL_TAG,
    NO_RETRIES,
    SOURCE_TAG,
    authorisation_of,
    days_of,
    is_backfill,
)
from mce_pipeline.assets.workarounds import read_backfill
from mce_pipeline.day.settings import Method, Settings
from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunOptions, RunType, SolverChoice
from mce_pipeline.store.labels import SETTLEMENT

_ROOT_BACKFILL_TAG = "dagster/root_backfill_id"


class RunOptionsConfig(dg.Config):
    solver: Literal["default", SolverChoice] = Field("default", description="default: as `mce ui` was told.")
    relax_lines: bool = Field(False, description="Re-run without the network lines' limits (D.16.4).")
    run_type: RunType = Field("real_time", description="A forecast accepts unconverged losses (D.22.5.1).")
    chain: bool | None = Field(
        None, description="Start where the day before ended. Left out: a day that was chained stays so."
    )
    label: str = Field("", description="The series to publish in. Empty: the one that the options imply.")
    time_limit_s: float | None = Field(None, gt=0, description="For one period. Empty: as `mce ui` was told.")
    jobs: int | None = Field(
        default=None, ge=1, description="Days of a range at a time. Empty: one for each core."
    )

    @classmethod
    def of(cls, settings: Settings) -> "RunOptionsConfig":
        options = settings.method.options
        return cls(
            solver=options.solver,
            relax_lines=options.relax_lines,
            run_type=options.run_type,
            chain=options.chain or None,
            label=settings.method.label or "",
            time_limit_s=options.time_limit_s,
        )

    def method(self, defaults: RunOptions, tags: Mapping[str, str]) -> Method:
        """Returns how a run with this config and these tags clears its day."""
        chain = self.chain
        if chain is None:
            chain = defaults.chain or CHAIN_TAG in tags
        options = RunOptions(
            solver=defaults.solver if self.solver == "default" else self.solver,
            relax_lines=self.relax_lines,
            run_type=self.run_type,
            time_limit_s=self.time_limit_s or defaults.time_limit_s,
            chain=chain,
        )
        return Method(
            options,
            label=self.label or None,
            stays_chained=self.chain is None,
            awaits_input=AWAITS_INPUT_TAG in tags,
        )


class DayRunResource(dg.ConfigurableResource[ShownRun]):
    """The market, the store and a run's options. An asset gets its day's run, with the lock and draft."""

    settings: dg.ResourceDependency[Settings]  # not config, so that a launch cannot name other folders
    options: RunOptionsConfig

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[ShownRun]:
        assert context.run is not None and context.instance is not None
        launched = context.instance.get_run_by_id(context.run.run_id) or context.run  # with its latest tags
        settings = settings_of_launch(context.instance, launched, self.options, self.settings)
        day, *later_days = days_of(launched.tags)
        if later_days:
            raise no_retry("`execute_in_process` takes one trading day. Launch a range from the UI.")
        with closing(ShownRun(settings, day, run_id=launched.run_id)) as run:
            with run.step():
                run.begin()
            yield from run.as_resource(context)


def source_of(settings: Settings) -> str:
    """Names what a run clears, so that the UI of another market can refuse to repeat it."""
    paths = (settings.folders.market, settings.method.scenario)
    return " with ".join(str(path.resolve()) for path in paths if path)


def settings_of_launch(
    instance: dg.DagsterInstance, run: dg.DagsterRun, options: RunOptionsConfig, defaults: Settings
) -> Settings:
    """Returns a run's settings, and tags it with its label. A launch that makes no sense fails for good."""
    try:
        method = options.method(defaults.method.options, run.tags)
        settings = replace(defaults, method=method, authorisation=authorisation_of(run.tags))
        _require_runnable(run, settings)
        _require_its_backfill_s_config(instance, run)
    except MceError as error:
        # With no label, the sensor for crashes does not take it for a settlement run that died.
        instance.add_run_tags(run.run_id, {LABEL_TAG: "none", **NO_RETRIES})
        raise no_retry(str(error)) from None
    if run.tags.get(LABEL_TAG) != method.series:
        instance.add_run_tags(run.run_id, {LABEL_TAG: method.series})
    return settings


def chosen_assets(run: dg.DagsterRun) -> frozenset[str]:
    """Returns the names of the assets that a run was launched for, or none if it was for the whole job."""
    steps = run.step_keys_to_execute or [key.path[-1] for key in run.asset_selection or ()]
    checked = [key.asset_key.path[-1] for key in run.asset_check_selection or ()]
    names = frozenset("settlement_inputs" if step == "audit" else step for step in steps or checked)
    return frozenset() if names == ALL_ASSETS else names


def _require_runnable(run: dg.DagsterRun, settings: Settings) -> None:
    if not days_of(run.tags):
        raise MceError("A run needs a trading day or a range of them. Choose its partitions.")
    source = run.tags.get(SOURCE_TAG)
    if source is not None and source != source_of(settings):
        raise MceError(f"That run cleared {source}, which this UI does not. Repeat its command.")
    label = settings.method.series
    chosen = chosen_assets(run)
    if label != SETTLEMENT and chosen and "raw_submissions" not in chosen:
        raise MceError(f"A {label} run clears the whole day. Launch it with every asset.")
    in_part = "validated_inputs" in chosen and not {"raw_submissions", "published_revision"} <= chosen
    if settings.method.options.chain and is_backfill(run.tags) and in_part:
        raise MceError("A chained backfill publishes each day before the next. Launch it with every asset.")


def _require_its_backfill_s_config(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    """Dagster re-executes a job's backfill without its config, which would make settlement of a forecast."""
    first = read_backfill(instance, run.tags[_ROOT_BACKFILL_TAG]) if _ROOT_BACKFILL_TAG in run.tags else None
    if first is not None and first.run_config and not run.run_config:
        raise MceError("Re-executing a backfill loses its options. Launch a new one with the same config.")
