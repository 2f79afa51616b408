"""The assets from the solutions to the settlement inputs."""

from collections.abc import Iterator
from functools import partial

import dagster as dg

from mce_pipeline.assets.day_run import DayRun
from mce_pipeline.assets.graph import Event, Graph, step
from mce_pipeline.assets.price_plot import price_plot
from mce_pipeline.assets.pricing_steps import FORMULAS, work_out, work_out_cap
from mce_pipeline.assets.stages import CAP, CLAMPED, OUTPUTS, Stage


def pricing_assets(graph: Graph) -> list[dg.AssetsDefinition]:
    return [
        # No dependency on the day before is declared: Dagster would then run a backfill one day at a time,
        # and stop it at the first blocked day. See repricing.py.
        step(partial(_cap, graph), [graph.spec(CAP, "polars")]),
        *(step(partial(_price, graph, stage), [graph.spec(stage, "polars")]) for stage in FORMULAS),
    ]


def _price(graph: Graph, stage: Stage, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    work_out(stage, run.draft)
    plot = {"prices": price_plot(run.draft[stage.name]["periods"])} if stage in (CLAMPED, OUTPUTS) else {}
    yield graph.materialized(stage, run, **plot)


def _cap(graph: Graph, run: DayRun, context: dg.AssetExecutionContext) -> Iterator[Event]:
    work_out_cap(run.draft, run.earlier_days())
    cap = run.draft[CAP.name]
    yield graph.materialized(
        CAP,
        run,
        capped_periods=int(cap["periods"]["price_cap_active"].sum()),
        earlier_days_read=cap["earlier"]["trading_date"].n_unique(),
    )
