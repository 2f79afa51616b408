"""The module that Dagster's processes load: for MCE_MARKET and MCE_STORE, or with neither for the demo."""

import gc
import os
from dataclasses import replace
from pathlib import Path

from mce_pipeline.assets.service import service_definitions
from mce_pipeline.day.settings import Service
from mce_pipeline.demo.market import write_market


def _service() -> Service:
    if os.environ.get("MCE_MARKET") or os.environ.get("MCE_STORE"):
        return Service.from_environment(os.environ)
    market = Path("mce-demo/market").resolve()
    store = Path("mce-demo/store").resolve()
    write_market(market)
    demo = Service.from_environment({**os.environ, "MCE_MARKET": str(market), "MCE_STORE": str(store)})
    return replace(demo, settings=replace(demo.settings, alerts=False))


gc.set_threshold(200_000, 20, 20)  # a run has Great Expectations yet to import; see day/running/preload.py
definitions = service_definitions(_service())
