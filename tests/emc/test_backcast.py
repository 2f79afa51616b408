import polars as pl
import pytest

from benchmarks.backcast_models import with_reserve_held_back
from mce_pipeline.backcast.stack_price import fit_loss_share
from mce_pipeline.importers.offer_stacks import read_published_days
from tests.emc.files import mce, stack_file, usep_file, usep_row

pytestmark = pytest.mark.slow

STACK = [(-50, 5000), (100, 1000), (200, 1000)]
# A loss share of 0.8% gives a slope of 0.008 x (5,500 + 6,000) / 6,400 between those two loss points, and of
# 0.008 x (6,000 + 6,500) / 6,400 between the next. Price = offer x (1 + slope / 2) / (1 - slope / 2).
DEMAND_AND_PRICE = {0: (5600, 101.45), 1: (5970, 202.9), 48: (6200, 203.15), 49: (5600, 111.45)}


@pytest.fixture
def downloads(tmp_path):
    stacks = stack_file(tmp_path / "stacks.csv", dict.fromkeys(DEMAND_AND_PRICE, STACK))
    rows = [usep_row(n, price, demand) for n, (demand, price) in DEMAND_AND_PRICE.items()]
    return stacks, "--demand", usep_file(tmp_path / "usep.csv", rows), "--out", tmp_path / "out"


def table(said):
    return [" ".join(line.split()) for line in said.splitlines()]


def test_a_share_fitted_on_one_day_is_scored_apart_on_the_other(downloads, tmp_path):
    result = mce("backcast", *downloads, "--fit", "2025-03-03")
    assert result.exit_code == 0, result.output
    assert "The loss share, 0.800%, was fitted on 2025-03-03." in result.stdout
    lines = table(result.stdout)
    assert "not fitted engine 2 5.00 5.00 10.00 -5.00 50.0%" in lines
    assert "not fitted merit order 2 7.30 7.30 11.45 -7.30 0.0%" in lines
    assert "fitted engine 2 0.00 0.00 0.00 0.00 100.0%" in lines
    assert lines[lines.index("Worst periods") + 2] == "2025-03-04 2 111.45 101.45 -10.00 100.00"
    compared = pl.read_csv(tmp_path / "out/backcast.csv")
    assert compared["usep"].to_list() == [101.45, 202.9, 203.15, 101.45]
    page = (tmp_path / "out/backcast.html").read_text(encoding="utf-8")
    assert "was fitted on 2025-03-03" in page
    assert "Plotly.newPlot" in page
    assert "<script src" not in page


def test_a_market_folder_is_scored_as_it_stands_and_a_missing_day_is_named(downloads, tmp_path):
    market = tmp_path / "R&D <b>"
    mce("import", "offer-stacks", downloads[0], market, *downloads[1:3], "--lossless")
    result = mce("backcast", market, *downloads[1:], "--date", "2025-03-04", "--to", "2025-03-05")
    assert "not fitted engine 2 7.30 7.30 11.45 -7.30 0.0%" in table(result.stdout)
    assert (result.exit_code, result.stderr.splitlines()[-1]) == (1, "Error: Not scored: 2025-03-05.")
    assert "R&amp;D &lt;b&gt;" in (tmp_path / "out/backcast.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--to", "2025-03-04"), 2, "--to needs --date"),
        (("--fit-to", "2025-03-04"), 2, "needs a --fit day"),
        (("--fit", "2025-03-04", "--loss-share", 0), 2, "cannot go together"),
        (("--loss-share", 0.55), 2, "0.55% is 0.0055"),
        (("--fit", "2025-04-01"), 1, "the files have 2025-03-03 to 2025-03-04"),
    ],
)
def test_what_cannot_be_done_is_said(downloads, options, status, message):
    result = mce("backcast", *downloads, *options)
    assert (result.exit_code, message in result.stderr) == (status, True)


def test_the_model_with_reserve_held_back_makes_only_the_dearest_mw_dearer(downloads):
    days = with_reserve_held_back(read_published_days([downloads[0]], [downloads[2]]), 1200)
    assert days.stacks.head(4).select("price", "quantity_mw").rows() == [
        (-50, 5000),
        (100, 800),
        (285, 200),
        (385, 1000),
    ]


@pytest.fixture(scope="module")
def january(shared):
    emc = shared / "data/emc"
    return next(emc.glob("DelayedOfferStacks*")), emc / "USEP_Jan-2023.csv"


def test_the_real_offers_come_within_a_dollar_and_a_half(january, shared, tmp_path):
    result = mce("backcast", january[0], "--demand", january[1], "--out", tmp_path)
    assert "fitted on 2023-01-09 to 2023-01-10" in result.stdout
    compared = pl.read_csv(tmp_path / "backcast.csv")
    assert compared.height == 96
    assert compared["error"].abs().median() < 1.5
    assert compared["merit_order_price"].equals(
        pl.read_csv(shared / "data/emc/merit_order_prices.csv")["price"]
    )


def test_each_real_day_alone_gives_nearly_the_default_share(january):
    published = read_published_days([january[0]], [january[1]])
    for _, periods in published.periods.group_by("trading_date"):
        assert fit_loss_share(published.stacks, periods) == pytest.approx(0.0055, abs=0.0005)
