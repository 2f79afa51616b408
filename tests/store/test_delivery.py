import hashlib
import json
import multiprocessing
import os
import shutil
import signal
from pathlib import Path, PureWindowsPath

import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mce_pipeline.day.publishing.delivery import begin_deliveries, deliver
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.morning_file import folder_name
from mce_pipeline.store.own_rows import totals_of
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.pipeline.markets import alerts_in, day, mce, run, write_demand, write_market
from tests.store.revisions import altered_draft, priced_at, publish_draft

pytestmark = pytest.mark.slow

slow = pytest.mark.slow


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(tmp_path / "out"))
    return tmp_path / "out"


def delivered(out):
    """The revisions there, each checked against its manifests."""
    places = sorted(out.glob("2*/*"))
    for place in places:
        inside = json.loads((place / "manifest.json").read_text())["participants"].values()
        for folder in (place, *(place / name for name in inside)):
            for name, file in json.loads((folder / "manifest.json").read_text())["files"].items():
                assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == file["sha256"]
    return [place.relative_to(out).as_posix() for place in places]


def revise(root):
    store = Store.open(root)
    begin_deliveries(store)
    publish_draft(store, altered_draft(store, store.find(DAY), **priced_at(55)))
    return store


@slow
def test_a_run_delivers_its_day_and_the_day_that_it_re_prices(market, cleared, out, monkeypatch):
    monkeypatch.setenv("MCE_DELIVERY_NOTICE", "yes")
    write_demand(market, DAY, dear=[46, 47, 48])
    mce("run", market, "--date", DAY, "--store", cleared, "--solver", "highs")
    assert delivered(out) == [f"{DAY}/revision-0002", f"{day(1)}/revision-0002"]
    assert [a["trading_date"] for a in alerts_in(cleared) if a["kind"] == "ready"] == [str(DAY), str(day(1))]

    place = out / str(DAY) / "revision-0002"
    inputs = pl.read_csv(place / "settlement_inputs.csv", try_parse_dates=True)
    assert inputs.equals(Store.open(cleared).find(DAY).result("settlement_inputs"))
    north = place / "participants" / "North"
    assert pl.read_csv(north / "settlement_inputs.csv", try_parse_dates=True).equals(
        inputs.filter(facility="BASE")
    )
    assert not any(name in path.read_text() for path in north.iterdir() for name in ("South", "PEAK"))
    assert json.loads((north / "manifest.json").read_text())["revisions"][0]["final"] is False


@slow
def test_a_re_pricing_that_moves_no_money_is_not_delivered_again(market, store, out):
    run(market, store, day(1), DAY)  # backwards, so the later day gets its moving averages afterwards
    opened = Store.open(store)
    assert opened.find(day(1)).manifest.reason == "repriced"
    assert deliver(opened, [opened.find(day(1))]).places == []
    assert delivered(out) == [f"{DAY}/revision-0001", f"{day(1)}/revision-0001"]
    mce("deliver", "--store", store, "--date", day(1))
    assert delivered(out)[-1] == f"{day(1)}/revision-0002"


@slow
def test_what_a_receiver_took_away_comes_again_only_when_asked(cleared, out, monkeypatch):
    deliver(store := revise(cleared))
    shutil.rmtree(out)
    assert deliver(store, [store.find(DAY)]).places == []
    monkeypatch.setenv("MCE_DELIVERY_FORMAT", "xlsx")
    mce("deliver", "--store", cleared, "--date", DAY, "--to", day(1))
    assert delivered(out) == [f"{DAY}/revision-0002", f"{day(1)}/revision-0001"]
    book = openpyxl.load_workbook(
        out / str(DAY) / "revision-0002" / "participants" / "South" / "results.xlsx"
    )
    assert {row[2] for row in book["settlement_inputs"].values} == {"facility", "PEAK"}


@slow
def test_a_delivery_that_fails_is_alerted_once_and_stays_owed(cleared, out):
    (out / str(DAY) / "revision-0002").mkdir(parents=True)
    store = revise(cleared)
    for _ in range(2):
        assert "is not this store's" in mce("deliver", "--store", cleared, status=1).output
    assert [alert["kind"] for alert in alerts_in(cleared)] == ["undelivered"]
    shutil.rmtree(out)
    deliver(store)
    assert delivered(out) == [f"{DAY}/revision-0002"]


def deliver_until_killed(root, moment):
    """Dies as it is about to write a file, to move the folder into place, or to write the receipt."""
    method, name = moment
    real = getattr(Path, method)

    def fatal(path, target):
        if target.name == name:
            os.kill(os.getpid(), signal.SIGKILL)
        return real(path, target)

    setattr(Path, method, fatal)
    deliver(Store.open(root))


@slow
def test_kill_9_leaves_a_delivery_whole_or_absent_and_it_is_made_good(cleared, out):
    store, whole = revise(cleared), [f"{DAY}/revision-0002"]
    moments = {
        ("replace", "manifest.json"): [],
        ("rename", "revision-0002"): [],
        ("replace", f"{DAY}.2"): whole,
    }
    for moment, there in moments.items():
        process = multiprocessing.get_context("spawn").Process(
            target=deliver_until_killed, args=(cleared, moment)
        )
        process.start()
        process.join()
        assert (process.exitcode, delivered(out)) == (-signal.SIGKILL, there)
    assert len(deliver(store).places) == 1 and deliver(store).places == []
    assert delivered(out) == whole and [path.name for path in out.iterdir()] == [str(DAY)]


@given(
    st.lists(
        st.text(min_size=1) | st.sampled_from(["..", "a/b", "a_b", "NUL", "a.", "电" * 200]),
        unique_by=str.lower,
    )
)
def test_every_name_makes_a_folder_of_its_own(names):
    folders = [folder_name(name) for name in names]
    assert len({folder.lower() for folder in folders}) == len(names)
    for folder in folders:
        assert PureWindowsPath(folder).name == folder == folder.strip(". ") and len(folder.encode()) <= 64
        assert folder.upper() != "NUL"


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    """South sets the risk and bids. North has a rejection."""
    folder = tmp_path_factory.mktemp("rivals")
    market = write_market(folder / "market")
    write_demand(market, DAY, dear=[1], cheap_mw=250.333)
    files = {
        "facilities.csv": "facility,participant,kind,node,max_mw,risk\nBASE,North,generator,A,100,none\n"
        "PEAK,South,generator,A,100,primary\nMILL,South,load,A,10,none\n",
        "energy_bids.csv": "facility,block,price,quantity_mw\nMILL,1,1234.56,7.777\n",
        "energy_offers/North.csv": "facility,period,block,price,mw\nBASE,1,1,40,101\n",
    }
    for name, text in files.items():
        (path := market / "days" / str(DAY) / name).parent.mkdir(exist_ok=True)
        path.write_text(text)
    (attempt,) = run(market, folder / "store")
    assert attempt.ok, attempt.message
    return Store.open(folder / "store")


@slow
def test_a_participant_s_export_has_nothing_of_a_rival_s(rivals, tmp_path):
    def exported(name, status=0):
        arguments = ["--store", rivals.root, "--date", DAY, "--out", tmp_path / name.lower()]
        output = mce("export", *arguments, "--participant", name, status=status).output
        return output if status else "".join(path.read_text() for path in (tmp_path / name.lower()).iterdir())

    north, south = exported("north"), exported("South")
    assert [
        word for word in ("South", "PEAK", "MILL", "1234.56", "7.777", "offer_cost") if word in north
    ] == []
    assert [word for word in ("North", "BASE", "above_capacity") if word in south] == []
    assert "above_capacity" in north and "1234.56" in south and exported("North") == north
    assert pl.read_csv(tmp_path / "north" / "periods.csv")["usep"].equals(
        rivals.find(DAY).result("periods")["usep"]
    )
    assert "There are 'North' and 'South'" in exported("East", status=1)
    mce("export", "--store", rivals.root, "--date", DAY, "--out", tmp_path / "north")
    assert "Choose an empty folder" in exported("North", status=1)


@slow
def test_the_view_and_the_delivery_give_the_same_balanced_totals(rivals):
    totals = totals_of(rivals.find(DAY))
    view = query(rivals, "SELECT * EXCLUDE (revision) FROM balanced_totals")
    assert view.columns == totals.columns and set(view.rows()) == set(totals.rows())
    # One node has no losses and no congestion, so nothing is left over even in a shortfall.
    energy = dict(totals.filter(product="energy").select("party", "amount").rows())
    assert energy["unserved_load"] > 0 > energy["non_bidding_load"] and abs(energy["residue"]) <= 0.02
