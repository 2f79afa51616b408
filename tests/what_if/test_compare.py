import re
import shutil

import polars as pl
import pytest

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.pipeline.markets import day, mce, run, write_demand, write_market

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """`after` holds a second revision of the first day, which `before` lacks."""
    folder = tmp_path_factory.mktemp("compare")
    market = write_market(folder / "market", [DAY, day(1)])
    write_demand(market, day(1), dear=[1])
    run(market, folder / "after", DAY, day(1))
    shutil.copytree(folder / "after", folder / "before")
    write_demand(market, DAY, dear=[2])
    (market / "days" / str(DAY) / "energy_offers.csv").write_text(
        "facility,period,block,price,quantity_mw\nBASE,3,1,45,60\nBASE,3,2,70,40\n"
    )
    (market / "days" / str(DAY) / "parameters.toml").write_text("voll = 6000")
    run(market, folder / "after")
    return folder / "before", folder / "after"


def compare(store, *more, first=DAY, status=0):
    return re.sub(" +", " ", mce("compare", "--store", store, "--date", first, *more, status=status).output)


def test_a_revision_is_compared_with_the_one_before(stores):
    output = compare(stores[1])
    expected = [
        "Base: 2026-01-05 settlement revision 1\nNew: 2026-01-05 settlement revision 2",
        "days/2026-01-05/energy_offers.csv: added",
        "voll: 5000.0 -> 6000.0",
        "BASE block 1: quantity_mw 100 -> 60, in period 3",
        "BASE block 1: price 40 -> 45, in period 3",
        "BASE block 2: added (price 70, quantity_mw 40), in period 3",
        "A: load_mw 50 -> 150, in period 2",
        "USEP 40.00 148.12 +108.12 2 +860.00 2",  # (6 x 40 + 900 + 45) / 8
        " 2 40.00 900.00 +860.00\n 3 40.00 45.00 +5.00\n",
        "demand, MWh 200.000 250.000 +50.000",
        "North BASE energy 200.000 225.000 +25.000 25.000",
        "(load that does not bid) -8,000.00 -74,625.00 -66,625.00",
        "North 8,000.00 52,125.00 +44,125.00",
        "South 0.00 22,500.00 +22,500.00",
    ]
    assert [line for line in expected if line not in output] == []
    assert sorted(expected, key=output.index) == expected


def test_money_agrees_with_the_settlement_view(stores, tmp_path):
    compare(stores[1], "--out", tmp_path)
    money = pl.read_csv(tmp_path / "changed_money.csv").select("participant", "new").rows()
    totals = f"SELECT participant, amount FROM settlement_totals WHERE trading_date = '{DAY}' ORDER BY 1"
    assert money[1:] == query(Store.open(stores[1]), totals).rows()


def test_two_stores_over_a_range(stores):
    output = compare(stores[0], "--base-store", stores[1], "--to", day(1), "--top", 1)
    assert f"2 days, 2026-01-05 to 2026-01-06, settlement revision 1, in {stores[0]}" in output
    assert " 2026-01-05 2 900.00 40.00 -860.00\n and 1 more\n" in output
    assert "BASE block 1: quantity_mw 60 -> 100, in period 3 of 2026-01-05" in output


def test_no_difference_is_said_plainly(stores):
    output = compare(stores[0], "--base-store", stores[1], "--base-revision", 1)
    assert output.endswith("Inputs: no change.\n\nThe results are the same.\n")


def test_a_re_priced_day_names_the_earlier_day(stores, tmp_path):
    market = write_market(tmp_path / "market")
    shutil.copytree(stores[0], tmp_path / "store")
    write_demand(market, DAY, dear=[47, 48])
    run(market, tmp_path / "store")
    output = compare(tmp_path / "store", first=day(1))
    assert "mean RUSEP of 2026-01-05: 40.0000 -> 255.0000" in output
    assert " 1 900.00 300.00 -600.00\n" in output


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ((), "There is nothing before 2026-01-05 settlement revision 1"),
        (("--base-revision", 2), "has no settlement revision 2"),
        (("--base-label", "forecast"), "has no forecast revision of 2026-01-05"),
        (("--base-revision", 1, "--to", day(2)), "has no settlement revision of 2026-01-07"),
    ],
)
def test_a_missing_side_is_an_error(stores, more, message):
    assert message in compare(stores[0], *more, status=1)


def test_an_altered_revision_is_refused(stores, tmp_path):
    store = shutil.copytree(stores[1], tmp_path / "store")
    revision = Store.open(store).find(DAY)
    revision.result("periods").with_columns(usep=1.0).write_parquet(revision.path / "results/periods.parquet")
    assert "does not match its checksums" in compare(store, status=1)
