"""Stores outlive releases. The archives here were written by earlier releases, and are never made again."""

import json
import tarfile
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.assets.job import JOB
from mce_pipeline.errors import MceError
from mce_pipeline.market.results import RESULTS, ResultColumn
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import files_under
from mce_pipeline.store.schemas import shapes_in
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.pipeline.markets import day, mce, run, write_demand
from tests.store.revisions import altered_draft, priced_at, publish_draft

pytestmark = pytest.mark.slow


@pytest.fixture
def format_1(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path / "format_1", filter="data")
    return tmp_path / "format_1"


def test_a_format_1_store_is_read(format_1, tmp_path):
    said = mce(
        "query", "select period, usep, rusep from periods limit 2", "--store", format_1, "--csv"
    ).stdout
    assert said.splitlines() == ["period,usep,rusep", "1,40,40", "2,900,900"]
    power = "select participant, rsi, pivotal from market_power where period = 2 order by trading_date, 1"
    assert query(Store.open(format_1), power).rows()[-2:] == [("North", 2 / 3, True), ("South", 2 / 3, True)]
    mce("export", "--store", format_1, "--date", day(1), "--out", tmp_path / "out")
    mce("audit", "--store", format_1, "--date", day(1))
    mce("reproduce", "--store", format_1, "--date", day(1))
    assert format_of(format_1) == 1


def format_of(store):
    return json.loads((store / "store.json").read_text())["format_version"]


def test_the_files_of_a_format_1_revision_still_give_that_revision(format_1):
    (attempt,) = run(Store.open(format_1).find(day(1)).raw, format_1, day(1))
    assert (attempt.status, format_of(format_1)) == ("unchanged", 1)


def test_a_format_2_store_keeps_its_final_days_its_hold_and_its_failure(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_2.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    market = tmp_path / "market"
    store = Store.open(tmp_path / "store")
    for given in ([market], []):
        days = json.loads(mce("status", *given, "--store", store.root, "--json").stdout)["days"]
        assert [(each["conditions"], each["revision"], each["final"]) for each in days] == [
            ([], 2, True),
            (["held", "out of date"], 1, True),
            (["blocked", "out of date"], 1, False),
        ]
    recorded = "select stated_reason, finalised_reason from revisions where revision = 2"
    assert query(store, recorded).rows() == [("New meters", "Only the night is cleared")]
    assert query(store, "select count(*) from history.periods").item() == 5 * 8
    mce("export", "--store", store.root, "--date", DAY, "--to", day(2), "--out", tmp_path / "out")
    mce("audit", "--store", store.root, "--date", DAY)
    assert "held revision 1" in mce("compare", "--store", store.root, "--date", day(1)).stdout
    assert format_of(store.root) == 2

    unchanged, held = run(market, store.root, DAY, day(1))
    assert (unchanged.status, held.status, held.candidate) == ("unchanged", "held", 1)
    said = mce("revise", market, "--store", store.root, "--date", day(1), "--reason", "Agreed").stdout
    assert "It releases a hold: The day is final." in said
    assert format_of(store.root) == 3


@pytest.fixture
def later_release(monkeypatch):
    """One that has added a column to a result table, and a table."""
    lines, added = RESULTS["lines"], ResultColumn("added", pl.Float64(), "")
    periods = replace(RESULTS["periods"], columns=(*RESULTS["periods"].columns, added))
    monkeypatch.setitem(RESULTS, "periods", periods)
    monkeypatch.setitem(RESULTS, "cables", replace(lines, name="cables"))
    shapes_in.cache_clear()
    yield
    shapes_in.cache_clear()


def test_what_a_revision_lacks_is_read_as_empty(format_1, later_release):
    store = Store.open(format_1)
    old = store.find(day(1))
    assert {n: t.schema for n, t in old.results().items()} == {n: t.schema for n, t in RESULTS.items()}
    assert old.stage("outputs")["cables"].is_empty()
    assert "cables" not in old.published_results()
    assert query(store, "from cables").columns == [*RESULTS["cables"].schema, "revision"]
    publish_draft(store, altered_draft(store, old, periods=lambda table: table.with_columns(added=7.0)))
    both = "select distinct revision, added from history.periods order by 1"
    assert query(store, both).rows() == [(1, None), (2, 7)]


def test_a_table_that_was_lost_is_not_read_as_empty(format_1):
    revision = Store.open(format_1).find(day(1))
    (revision.path / "results" / "lines.parquet").unlink()
    with pytest.raises(MceError, match="missing or damaged"):
        revision.result("lines")


def test_the_dagster_history_of_release_1_is_kept_and_added_to(format_1, market):
    with tarfile.open(Path(__file__).with_name("history_1.tar.xz")) as archive:
        archive.extractall(format_1, filter="data")
    mce("run", market, "--date", DAY, "--store", format_1, "--solver", "highs")
    with open_instance(Store.open(format_1)) as instance:
        assert [(r.job_name, r.status.value) for r in instance.get_runs()] == [(JOB, "SUCCESS")] * 3
        assert all(instance.all_logs(r.run_id) for r in instance.get_runs())
        for key in instance.all_asset_keys():
            if key.path not in (["market_files"], ["delivery"]):  # observed only, and newer than the history
                events = instance.fetch_materializations(key, limit=5).records
                *added, second, first = (event.partition_key for event in events)
                assert (first, second, str(DAY) in added) == (str(DAY), str(day(1)), True), key


def test_a_format_1_store_is_added_to_and_repriced(format_1, market):
    write_demand(market, DAY, dear=[47, 48])
    assert run(market, format_1)[0].other_days_repriced == [day(1)]
    assert Store.open(format_1).find(day(1)).result("periods")["usep"].to_list()[:2] == [40, 300]
    assert format_of(format_1) == 3


@pytest.mark.parametrize("command", ["run", "ui", "status", "query", "export", "reproduce"])
def test_a_store_of_a_newer_format_is_refused_untouched(command, market, store, tmp_path):
    store.mkdir()
    (store / "store.json").write_text(json.dumps({"format_version": 4}))
    arguments = {
        "run": [market, "--date", DAY],
        "query": ["from periods"],
        "export": ["--date", DAY, "--out", tmp_path / "out"],
        "reproduce": ["--date", DAY],
    }
    said = mce(command, *arguments.get(command, [market]), "--store", store, status=1).output
    assert "is in store format 4, and this release of mce reads formats up to 3" in said
    assert list(files_under(store)) == ["store.json"]


def test_a_folder_that_is_no_store_is_not_made_one_by_a_reader(store):
    assert "There is no store at" in mce("query", "select 1", "--store", store, status=1).output
    assert not store.exists()


def test_of_two_publishers_only_one_wins_a_number(cleared):
    store = Store.open(cleared)
    first, second = (altered_draft(store, store.find(DAY), **priced_at(price)) for price in (50, 60))
    assert publish_draft(store, first).number == 2
    assert publish_draft(store, second) is None
    assert store.find(DAY).result("periods")["usep"].unique().to_list() == [50]
    assert store.find(DAY).damaged() == []
