import pytest

from tests.pipeline.fixtures import cleared, market, store, two_days
from tests.web_server import web_server

__all__ = ["cleared", "market", "store", "two_days"]


@pytest.fixture
def monitor(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with web_server() as server:
        yield server
