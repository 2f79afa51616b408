"""Two days that are cleared once, and copied for each test that changes them."""

import shutil
from functools import cache
from types import SimpleNamespace

import pytest

from tests.builders import DAY
from tests.pipeline.markets import day, mce, write_market


@cache
def _clear_two_days(base):
    folder = base / "two_days"
    market, store, out = write_market(folder / "market", [DAY, day(1)]), folder / "store", folder / "out"
    arguments = ["--date", DAY, "--to", day(1), "--store", store, "--out", out, "--solver", "highs"]
    result = mce("run", market, *arguments, "--jobs", 1)
    return SimpleNamespace(market=market, store=store, out=out, stdout=result.stdout, stderr=result.stderr)


@pytest.fixture
def two_days(tmp_path_factory):
    """The shared original, which must be left as it is."""
    return _clear_two_days(tmp_path_factory.getbasetemp())


@pytest.fixture
def market(two_days, tmp_path):
    return shutil.copytree(two_days.market, tmp_path / "market")


@pytest.fixture
def store(tmp_path):
    """A place for a new store."""
    return tmp_path / "store"


@pytest.fixture
def cleared(two_days, tmp_path):
    """A store that holds revision 1 of both days."""
    return shutil.copytree(two_days.store, tmp_path / "cleared")
