"""Explaining, auditing, comparing and reporting, in memory and from a store."""

import polars as pl
import pytest

from mce_pipeline import Market, MceError, Results
from mce_pipeline.market.results import RESULTS
from tests.builders import DAY
from tests.pipeline.markets import mce, run, write_market

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    run(write_market(folder / "market"), folder / "store")
    return folder


def test_results_are_a_mapping_of_the_result_tables(tiny):
    results = tiny.clear([1])
    assert list(dict(results)) == list(RESULTS) and "period" not in results
    results["periods"][0, "usep"] = 1
    assert results["periods"]["usep"].item() == 40
    with pytest.raises(MceError, match=r"no table 'period'.*periods"):
        results["period"]


def test_a_published_revision_answers_as_the_commands_do(folder):
    results, at = Results.read(folder / "store", DAY), ("--store", folder / "store", "--date", DAY)
    assert results.explain(2, node="A") + "\n" == mce("explain", *at, "--period", 2, "--node", "A").stdout
    assert results.audit().passed and repr(results.audit()) in mce("audit", *at).stdout
    with pytest.raises(MceError, match="no settlement revision 2"):
        Results.read(folder / "store", DAY, revision=2)


def test_a_study_is_compared_with_what_was_published(folder):
    market = Market.read(folder / "market", DAY).what_if({"action": "add_demand", "mw": 60, "periods": 2})
    published = Results.read(folder / "store", DAY)
    comparison = market.clear(solver="highs").compare(published)
    changed = comparison["prices"].filter(pl.col("change") != 0, price="USEP")
    assert changed.select("period", "base", "new").rows() == [(2, 40, 900)]
    assert set(comparison["inputs"]["table"]) == {"demand"}
    assert f"Base: {DAY} settlement revision 1" in str(comparison)
    assert "different periods" in str(market.clear([2]).compare(published))


def test_a_study_is_reported_as_not_for_settlement(tiny, tmp_path):
    page = tiny.clear([3]).report(tmp_path / "study.html").read_text(encoding="utf-8")
    assert "Not for settlement" in page and "Period 2 was not cleared" in page and "Audit passed" in page


def test_results_show_their_prices_in_jupyter(tiny):
    shown = tiny.clear()._repr_html_()
    assert "<td>900.00</td>" in shown and "Audit passed" in shown
