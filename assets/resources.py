"""The resource that every asset works through, and the options of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from pathlib import Path

import dagster as dg
from pydantic import Field

from mce_pipeline.assets.metadata import files_observed
from mce_pipeline.day.market_files import market_hashes
from mce_pipeline.day.run import DayRun
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunOptions, SolverChoice

PARTITION_TAG = "dagster/partition"
Run = dg.ResourceParam[DayRun]


class RunOptionsConfig(dg.Config):
    solver: SolverChoice = Field(RunOptions.solver, description="auto takes Gurobi where its licence allows.")
    time_limit_s: float = Field(RunOptions.time_limit_s, gt=0, description="For one period.")


class DayRunResource(dg.ConfigurableResource[DayRun]):
    """The market and the store. An asset gets the run of its day, which holds the lock and the draft."""

    market: str
    store: str
    alerts: bool
    options: RunOptionsConfig

    @classmethod
    def of(cls, settings: Settings) -> "DayRunResource":
        options = {k: v for k, v in asdict(settings.options).items() if k in RunOptionsConfig.model_fields}
        paths = {"market": str(settings.market), "store": str(settings.store)}
        return cls(**paths, alerts=settings.alerts, options=RunOptionsConfig(**options))

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[DayRun]:
        assert context.run is not None and context.instance is not None
        if PARTITION_TAG not in context.run.tags:
            raise dg.Failure("A run takes one trading day. Launch a range as a backfill of one run a day.")
        options = RunOptions(**self.options.model_dump())
        settings = Settings(Path(self.market), Path(self.store), options, alerts=self.alerts)
        run = DayRun(settings, date.fromisoformat(context.run.tags[PARTITION_TAG]), context.run.run_id)
        with run.under_way():
            observe_files(context.instance, run)
            yield run


def observe_files(instance: dg.DagsterInstance, run: DayRun) -> None:
    files = market_hashes(run.settings.market, run.day)
    instance.report_runless_asset_event(files_observed(run.label, run.day, files))


@contextmanager
def step_of(run: DayRun) -> Iterator[None]:
    """Records and alerts a fault. One that a person must put right is not retried."""
    with run.faults_recorded():
        try:
            yield
        except (MceError, OSError) as error:
            raise dg.Failure(run.fail(error), allow_retries=False) from None
