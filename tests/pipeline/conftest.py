import pytest

from tests.pipeline.markets import write_market


@pytest.fixture
def market(tmp_path):
    return write_market(tmp_path / "market")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"
