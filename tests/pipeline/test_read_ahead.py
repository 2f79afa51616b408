"""A day is priced from the draft of the day before, and never published on anything but the store."""

from contextlib import closing

import pytest

from mce_pipeline.day.running import last_steps, read_ahead, steps
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.day.stages import STAGES
from mce_pipeline.market.options import RunOptions
from tests.builders import DAY
from tests.pipeline.markets import current_results, day, revision_numbers, run, write_demand, write_market

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("is_published", [True, False])
def test_a_day_priced_ahead_is_published_once_as_if_in_order(is_published, store, tmp_path, monkeypatch):
    monkeypatch.setattr(read_ahead, "_WAIT_S", 0)
    market = write_market(tmp_path / "market", [day(1)])
    write_demand(market, DAY, dear=[47, 48])  # a cap that runs past midnight
    settings = Settings(Folders(market, store), Method(RunOptions("highs")), pages=False)
    said = []
    with closing(DayRun(settings, DAY)) as first, closing(DayRun(settings, day(1), said.append)) as second:
        for each in (first, second):
            for stage in STAGES.values():
                steps.run_stage(each, stage)
        assert second.draft["cap"]["periods"]["price_cap_active"].sum() == 3
        if is_published:
            last_steps.publish_day(first)
        first.close()
        last_steps.publish_day(second)

    days = [DAY, day(1)] if is_published else [day(1)]
    run(market, tmp_path / "in_order", *days)
    assert current_results(store) == current_results(tmp_path / "in_order")
    assert revision_numbers(store) == {each: [1] for each in days}
    assert any("pricing again" in progress.doing for progress in said) is not is_published
