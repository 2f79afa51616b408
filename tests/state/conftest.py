import shutil

import pytest

from mce_pipeline.day.publishing import finalising
from mce_pipeline.day.running import runner
from tests.pipeline.fixtures import two_days
from tests.pipeline.markets import PERIODS
from tests.state.desk import Desk, run_stage_once

__all__ = ["two_days"]


@pytest.fixture
def new_desk(two_days, tmp_path, monkeypatch):
    """Makes a desk afresh, with revision 1 of two days. Their eight periods count as a whole day."""
    monkeypatch.setattr(runner, "run_stage", run_stage_once)
    monkeypatch.setattr(finalising, "PERIODS_PER_DAY", len(PERIODS))

    def make():
        folder = tmp_path / "desk"
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(two_days.market, folder / "market")
        shutil.copytree(two_days.store, folder / "store", ignore=shutil.ignore_patterns("dagster"))
        return Desk(folder)

    return make


@pytest.fixture
def desk(new_desk):
    return new_desk()
