"""The manual's battery study, on EMC's real offers."""

import re
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from mce_pipeline.compare.comparison import compare
from mce_pipeline.compare.text import describe
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.market.options import RunOptions
from tests.pipeline.markets import mce
from tests.what_if.driving import what_if

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/learn/battery-study.md").read_text(encoding="utf-8")
DAYS = [date(2023, 1, 9), date(2023, 1, 10)]


def test_its_figures_follow_from_its_scenario(shared, tmp_path):
    emc, market = shared / "data" / "emc", tmp_path / "market"
    stacks = next(emc.glob("DelayedOfferStacks_Energy_09-Jan-2023*.csv"))
    mce("import", "offer-stacks", stacks, market, "--demand", emc / "USEP_Jan-2023.csv")
    settings = Settings(
        Folders(market, tmp_path / "store"), Method(RunOptions("highs", chain=True)), pages=False
    )

    def study(text):
        (tmp_path / "battery.toml").write_text(text)
        return compare(what_if(settings, tmp_path / "battery.toml", DAYS))

    scenario, shown = (re.search(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)[1] for kind in ("toml", "text"))
    comparison = study(scenario)
    assert shown in "\n".join(describe(comparison, top=1)) + "\n"

    first, second = (new.result("storage") for _, new in comparison.pairs)
    assert second["start_soc"][0] == first["end_soc"][-1]
    storage = pl.concat([first, second])
    kept_mwh = (storage["charge_mw"].sum() * 0.93 - storage["discharge_mw"].sum() / 0.93) / 2
    assert storage["end_soc"][-1] * 400 == pytest.approx(kept_mwh, abs=0.05)
    assert f"ends with {kept_mwh:.0f} MWh" in " ".join(PAGE.split())

    narrow = study(scenario.replace("price = 200", "price = 300").replace("price = 1000", "price = 400"))
    assert f"loses ${-narrow.tables['newcomers']['new'].sum():,.0f}" in " ".join(PAGE.split())
