import polars as pl
import pytest

from mce_pipeline import Market
from mce_pipeline.demo.market import FIRST_DAY, write_market


@pytest.fixture(scope="session")
def tables():
    """BASE gives 100 MW at $40, and PEAK 100 MW at $900. BASE can rise by only 30 MW a period."""
    names = ["BASE", "PEAK"]
    return {
        "nodes": pl.DataFrame({"node": ["A"]}),
        "facilities": pl.DataFrame({"facility": names, "kind": "generator", "node": "A", "max_mw": 100}),
        "energy_offers": pl.DataFrame(
            {
                "facility": names,
                "block": 1,
                "price": [40, 900],
                "quantity_mw": 100,
                "ramp_up_mw_per_min": [1, None],
            }
        ),
        "demand": pl.DataFrame({"period": [1, 2, 3], "load_mw": [50, 60, 95]}),
    }


@pytest.fixture(scope="session")
def tiny(tables):
    return Market("2026-01-05", **tables)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_market(folder, days=1)
    return Market.read(folder, FIRST_DAY)
