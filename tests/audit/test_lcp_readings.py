"""LCP is made from the published prices. Earlier releases made it from the unrounded ones."""

import polars as pl
import pytest

from tests.audit.days import cleared
from tests.builders import day_inputs
from tests.clearing.rows import block, facility


@pytest.fixture(scope="module")
def day():
    """RUSEP is 100.004 and CUSEP 100.006, on 2,997.5 MWh with 5 MWh curtailed."""
    return cleared(
        day_inputs(
            nodes="node\nA",
            facilities=[facility("G1"), facility("G2"), facility("DR", kind="load")],
            energy_offers=[block("G1", 100.004, 6000), block("G2", 100.006, 100)],
            energy_bids=[block("DR", 90, 10)],
            demand="period,load_mw\n1,5995",
        )
    )


def with_lcp(day, lcp):
    day = day.with_result("periods", day.results["periods"].with_columns(lcp=lcp))
    price = pl.when(product="curtailment").then(lcp).otherwise("price")
    return day.with_result("settlement_inputs", day.results["settlement_inputs"].with_columns(price=price))


def test_lcp_is_held_to_the_published_prices(day):
    assert day.results["periods"].select("rusep", "cusep", "lcp").row(0) == (100.0, 100.01, 2.0)
    assert day.breaches() == set()
    assert with_lcp(day, 0.4).breaches() == {"D.24.10"}


@pytest.mark.parametrize(("lcp", "breaches"), [(0.4, set()), (2.0, {"D.24.10"})])
def test_an_earlier_releases_solution_is_held_to_its_own_reading(day, lcp, breaches):
    unflagged = day.stages["corrected"]["periods"].with_columns(
        regulation_price_unique=pl.lit(None, pl.Boolean)
    )
    assert with_lcp(day.with_solution("periods", unflagged), lcp).breaches() == breaches
