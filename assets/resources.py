"""The resource that every asset works through, and the options of a run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import date
from typing import Literal

import dagster as dg
from pydantic import Field

from mce_pipeline.assets.metadata import files_observed
from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.running.progress import Progress
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.settings import Authorisation, Service, Settings
from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunType, SolverChoice
from mce_pipeline.store.labels import SETTLEMENT

PARTITION_TAG = "dagster/partition"
BACKFILL_TAG = "dagster/backfill"
LABEL_TAG = "mce/label"
SOURCE_TAG = "mce/source"
AWAITS_INPUT_TAG = "mce/awaits_input"
_CHAIN_TAG = "mce/chain"
_AUTOMATION_TAG, _HOLD_ABOVE_TAG = "mce/automation", "mce/hold_above"
Run = dg.ResourceParam[DayRun]


class RunOptionsConfig(dg.Config):
    solver: Literal["default", SolverChoice] = Field("default", description="default: as `mce ui` was told.")
    relax_lines: bool = Field(False, description="Re-run without the network lines' limits (D.16.4).")
    run_type: RunType = Field("real_time", description="A forecast accepts unconverged losses (D.22.5.1).")
    chain: bool | None = Field(
        None, description="Start where the day before ended. Left out: a day that was chained stays so."
    )
    label: str = Field("", description="The series to publish in. Empty: the one that the options imply.")
    time_limit_s: float | None = Field(None, gt=0, description="For one period. Empty: as `mce ui` was told.")

    @classmethod
    def of(cls, settings: Settings) -> "RunOptionsConfig":
        options = {
            name: value for name, value in asdict(settings.options).items() if name in cls.model_fields
        }
        options["chain"] = settings.options.chain or None
        return cls(**options, label=settings.label or "")

    def applied_to(self, settings: Settings) -> Settings:
        chosen = {k: v for k, v in self.model_dump(exclude={"label"}).items() if v not in (None, "default")}
        options = replace(settings.options, **chosen)
        return replace(settings, options=options, label=self.label or None, stays_chained=self.chain is None)


class DayRunResource(dg.ConfigurableResource[DayRun]):
    """The market, the store and a run's options. An asset gets its day's run, with the lock and draft."""

    settings: dg.ResourceDependency[Settings]  # not config, so that a launch cannot name other folders
    options: RunOptionsConfig

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[DayRun]:
        assert context.run is not None and context.instance is not None
        try:
            settings = self.options.applied_to(self.settings)
            if _CHAIN_TAG in context.run.tags and self.options.chain is None:
                settings = replace(settings, options=replace(settings.options, chain=True))
            _require_runnable(context.run, settings)
        except MceError as error:
            # With no label, the sensor for crashes does not take it for a settlement run that died.
            context.instance.add_run_tags(context.run.run_id, {LABEL_TAG: "none", "dagster/max_retries": "0"})
            raise dg.Failure(str(error), allow_retries=False) from None
        context.instance.add_run_tags(context.run.run_id, {LABEL_TAG: settings.series})
        run = DayRun(settings, date.fromisoformat(context.run.tags[PARTITION_TAG]), context.run.run_id)
        with run.under_way(), shown_in_the_ui(context, run):
            yield run


def source_of(settings: Settings) -> str:
    return " with ".join(str(path.resolve()) for path in (settings.market, settings.scenario) if path)


def _require_runnable(run: dg.DagsterRun, settings: Settings) -> None:
    if PARTITION_TAG not in run.tags:
        raise MceError("A run takes one trading day. Launch a range as a backfill of one run a day.")
    if run.tags.get(SOURCE_TAG, source_of(settings)) != source_of(settings):
        raise MceError(
            f"That run cleared {run.tags[SOURCE_TAG]}, which this UI does not. Repeat its command."
        )
    chosen = run.step_keys_to_execute or [key.path[-1] for key in run.asset_selection or ()]
    if settings.series != SETTLEMENT and chosen and "raw_submissions" not in chosen:
        raise MceError(f"A {settings.series} run clears the whole day. Launch it with every asset.")
    in_part = "validated_inputs" in chosen and not {"raw_submissions", "published_revision"} <= set(chosen)
    if settings.options.chain and BACKFILL_TAG in run.tags and in_part:
        raise MceError("A chained backfill publishes each day before the next. Launch it with every asset.")


@contextmanager
def shown_in_the_ui(context: dg.InitResourceContext, run: DayRun) -> Iterator[None]:
    """Records the files that the run starts from, and logs its progress and how it ends."""
    assert context.instance is not None and context.log is not None
    files = market_hashes(run.settings.market, run.day)
    context.instance.report_runless_asset_event(files_observed(run.label, run.day, files))
    log, listener = context.log, run.progress
    log.setLevel("INFO")  # for the event log. The instance's own level keeps the console quiet.

    def logged(progress: Progress) -> None:
        listener(progress)
        if progress.next_period:
            log.info(f"{run.day}: clearing period {progress.next_period}")
        elif progress.doing and not progress.periods:
            log.info(f"{run.day}: {progress.doing}")

    run.progress = logged
    try:
        yield
    finally:
        if run.attempt is not None:
            outcome = f"{run.day} {run.attempt.status.replace('_', ' ')}. {run.attempt.message}"
            log.log("INFO" if run.attempt.ok else "ERROR", outcome.strip())


@contextmanager
def step_of(run: DayRun) -> Iterator[None]:
    """Records and alerts a fault. One that a person must put right is not retried."""
    with run.faults_recorded():
        try:
            yield
        except (MceError, OSError) as error:
            raise dg.Failure(run.fail(error), allow_retries=False) from None


def automation_tags(name: str, service: Service) -> dict[str, str]:
    """For a run that nobody asked for. As tags, they go with it to any worker or retry."""
    chain = {_CHAIN_TAG: "true"} if service.settings.options.chain else {}
    return {_AUTOMATION_TAG: name, _HOLD_ABOVE_TAG: str(service.hold_above), **chain}


def authorisation_of(tags: Mapping[str, str]) -> Authorisation | None:
    """None for a command's run, which brings its own."""
    if _AUTOMATION_TAG in tags:
        return Authorisation(tags[_AUTOMATION_TAG], hold_above=float(tags.get(_HOLD_ABOVE_TAG, 0)))
    return None if tags.get("mce/launched_by") == "command" else Authorisation("the UI")
