import shutil

import pytest

from mce_pipeline.day.publishing import finalising
from mce_pipeline.day.running import runner
from tests.pipeline.fixtures import two_days
from tests.pipeline.markets import PERIODS
from tests.state.desk import Desk, run_stage_once

__all__ = ["two_days"]


@pytest.fixture
def desk(two_days, tmp_path, monkeypatch):
    """It has revision 1 of two days, whose eight periods count as a whole day."""
    monkeypatch.setattr(runner, "run_stage", run_stage_once)
    monkeypatch.setattr(finalising, "PERIODS_PER_DAY", len(PERIODS))
    folder = tmp_path / "desk"
    shutil.copytree(two_days.market, folder / "market")
    shutil.copytree(two_days.store, folder / "store", ignore=shutil.ignore_patterns("dagster"))
    return Desk(folder)
