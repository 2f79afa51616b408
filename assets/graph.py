"""How a step of the day becomes a Dagster asset."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import dagster as dg

from mce_pipeline.assets.day_run import DayRun
from mce_pipeline.assets.metadata import declared_schema, describe
from mce_pipeline.assets.stages import STAGES, Stage
from mce_pipeline.errors import MceError
from mce_pipeline.store.labels import SETTLEMENT

DATA_VERSION_TAG = "dagster/data_version"
RESOURCE = "day_run"
Event = dg.MaterializeResult[Any] | dg.AssetCheckResult
Body = Callable[[DayRun, dg.AssetExecutionContext], Iterable[Event]]


@dataclass(frozen=True)
class Graph:
    partitions: dg.DailyPartitionsDefinition
    label: str = SETTLEMENT

    def key(self, asset: str) -> dg.AssetKey:
        """A labelled run has keys of its own, so that it never shows a settlement partition as done."""
        return dg.AssetKey([asset] if self.label == SETTLEMENT else [self.label, asset])

    def spec(self, stage: Stage, *kinds: str, also: Sequence[str] = ()) -> dg.AssetSpec:
        return dg.AssetSpec(
            self.key(stage.asset),
            deps=[self.key(asset) for asset in (*(STAGES[name].asset for name in stage.needs), *also)],
            description=stage.description,
            group_name=stage.group,
            kinds=set(kinds),
            code_version=stage.code,
            metadata=declared_schema(stage),
            partitions_def=self.partitions,
        )

    def check(self, name: str, asset: str, description: str, blocking: bool = False) -> dg.AssetCheckSpec:
        # Dagster warns that partitioned checks are new, which is nothing that a user can act on.
        with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
            return dg.AssetCheckSpec(
                name,
                asset=self.key(asset),
                description=description,
                blocking=blocking,
                partitions_def=self.partitions,
            )

    def materialized(self, stage: Stage, run: DayRun, **metadata: Any) -> dg.MaterializeResult[Any]:
        return dg.MaterializeResult(
            asset_key=self.key(stage.asset),
            data_version=dg.DataVersion(run.draft.version(stage.name)),
            metadata=describe(stage, run.draft[stage.name], self.key) | metadata,
        )


def step(
    body: Body, specs: Sequence[dg.AssetSpec], checks: Sequence[dg.AssetCheckSpec] = ()
) -> dg.AssetsDefinition:
    """Tables pass between steps through the draft, which knows their lineage, and not an I/O manager."""

    # Dagster refuses a backfill of a step's assets unless they can be chosen apart. The step still does all
    # its work, and reports those that were chosen.
    several = len(specs) > 1

    @dg.multi_asset(
        name=specs[-1].key.path[-1],
        specs=[spec.replace_attributes(skippable=several) for spec in specs],
        check_specs=checks,
        can_subset=several,
        required_resource_keys={RESOURCE},
    )
    def run_step(context: dg.AssetExecutionContext) -> Iterator[Event]:
        with faults_recorded(context.resources.day_run):
            for event in body(context.resources.day_run, context):
                if not several or event.asset_key in context.selected_asset_keys:
                    yield event

    return run_step


@contextmanager
def faults_recorded(run: DayRun) -> Iterator[None]:
    try:
        yield
    except (MceError, OSError) as error:
        raise dg.Failure(run.fail(error), allow_retries=False) from None
    except (GeneratorExit, dg.Failure):
        raise
    except BaseException as error:
        run.fail(error)
        raise
