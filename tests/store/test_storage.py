"""A battery's day, added to a store that release 1.0.0 wrote."""

import shutil
import tarfile
from pathlib import Path

import polars as pl
import pytest

from mce_pipeline.compare.comparison import compare
from mce_pipeline.market.totals import money_moved
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.own_rows import own_tables, totals_of
from mce_pipeline.store.views import query
from tests.pipeline.markets import day, mce, run

pytestmark = pytest.mark.slow

BATTERY = {
    "facilities.csv": "ESS,West,storage,A,20\n",
    "energy_offers.csv": "ESS,,1,60,-20\nESS,,6,500,20\n",
    "storage.csv": "facility,capacity_mwh\nESS,10\n",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Its day is cleared again with a battery, which fills at $40 and then empties at $900."""
    folder = tmp_path_factory.mktemp("storage")
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(folder / "store", filter="data")
    market = shutil.copytree(Store.open(folder / "store").find(day(1)).raw, folder / "market")
    (standing,) = (market / "standing").iterdir()
    for name, rows in BATTERY.items():
        text = (standing / name).read_text() if (standing / name).exists() else ""
        (standing / name).unlink(missing_ok=True)
        (standing / name).write_text(text + rows)
    (attempt,) = run(market, folder / "store", day(1))
    assert attempt.status == "published", attempt.message
    return Store.open(folder / "store")


def test_old_and_new_revisions_answer_one_query(store):
    both = f"""
        select revision, storage_mw, reference_regulation_price, end_soc
        from history.periods left join history.storage using (trading_date, period, revision)
        where trading_date = '{day(1)}' and period = 1 order by 1
    """
    assert query(store, both).rows() == [(1, None, None, None), (2, -20, 0, 1)]
    assert query(store, "select distinct revision from history.storage").rows() == [(2,)]


def test_an_old_revision_is_still_audited_explained_and_reported(store, tmp_path):
    old = ["--store", store.root, "--date", day(1), "--revision", 1]
    assert store.revisions(day(1))[0].result("facilities")["reference_mep"].is_null().all()
    mce("audit", *old)
    assert "BASE: 50 MW at $40.00" in mce("explain", *old, "--period", 1, "--facility", "BASE").stdout
    mce("report", *old, "--out", tmp_path / "day.html")


def test_charging_is_paid_for_everywhere_that_money_is_added_up(store):
    old, new = store.revisions(day(1))
    own = {name: read(new) for name, read in own_tables("West").items()}
    energy = own["settlement_inputs"].filter(pl.col("scheduled_mwh") != 0)
    assert energy.select("scheduled_mwh", "price").rows()[:2] == [(-10, 40), (10, 900)]
    earned = (energy["scheduled_mwh"] * energy["price"]).sum()
    assert own["balanced_totals"]["amount"].to_list() == [earned]
    assert own["storage"].equals(new.result("storage")) and own_tables("North")["storage"](new).is_empty()
    assert totals_of(new).filter(party="residue")["amount"].to_list() == [0]
    assert query(store, "select amount from balanced_totals where participant = 'West'").item() == earned
    assert (
        money_moved(old.results(), new.results()).parties.filter(participant="West")["change"].item()
        == earned
    )
    compared = compare([(old, new)])
    assert compared.tables["money"].filter(participant="West")["change"].item() == earned
    charged_mwh = -energy["scheduled_mwh"].clip(upper_bound=0).sum()
    assert compared.tables["totals"].filter(total="storage charged, MWh")["change"].item() == charged_mwh
    assert "storage" in compared.differing and "reserve_classes" not in compared.differing
    assert compared.tables["inputs"].filter(table="parameters").is_empty()
