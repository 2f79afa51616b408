import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.views import query, refresh_views
from tests.builders import DAY
from tests.pipeline.markets import day, mce
from tests.store.revisions import altered_draft, priced_at, publish_draft
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


def publish_at(store, price, label="settlement"):
    return publish_draft(store, altered_draft(store, store.find(DAY), **priced_at(price)), label)


def analyst(store):
    """Opened for writing, as DuckDB's own shell does: the way that locks other processes out of the file."""
    refresh_views(store)
    return duckdb.connect(store.root / "results.duckdb")


def test_the_views_hold_the_current_settlement_revision_of_each_day(cleared):
    store = Store.open(cleared)
    publish_at(store, 55)
    publish_at(store, 99, "forecast")
    by_day = "select distinct trading_date, revision, usep from periods order by all"
    assert query(store, by_day).rows() == [(DAY, 2, 55), (day(1), 1, 40)]
    assert query(store, by_day, "forecast").rows() == [(DAY, 1, 99)]
    history = f"select distinct label, revision, usep from history.periods where trading_date = '{DAY}'"
    assert sorted(query(store, history).rows()) == [
        ("forecast", 1, 99),
        ("settlement", 1, 40),
        ("settlement", 2, 55),
    ]


def test_a_table_that_a_revision_empties_does_not_show_the_old_rows(cleared):
    store = Store.open(cleared)
    count = f"select count(*) from findings where trading_date = '{DAY}'"
    assert query(store, count).item() > 0
    publish_draft(store, altered_draft(store, store.find(DAY), findings=lambda table: table.clear()))
    assert query(store, count).item() == 0


def test_settlement_totals(two_days):
    totals = f"select participant, scheduled_mwh, amount from settlement_totals where trading_date = '{DAY}'"
    said = mce(
        "query", f"{totals} and product = 'energy' order by 1", "--store", two_days.store, "--csv"
    ).stdout
    assert said.splitlines() == ["participant,scheduled_mwh,amount", "North,200,8000", "South,0,0"]


def test_an_open_reader_sees_each_new_revision_whole(cleared):
    store = Store.open(cleared)
    joined = f"""select count(*), min(usep), max(usep), min(nsp), max(nsp) from periods
        join nodes using (trading_date, period) where trading_date = '{DAY}'"""
    with analyst(store) as connection, ThreadPoolExecutor() as pool:
        writer = pool.submit(lambda: [publish_at(store, price) for price in range(41, 51)])

        def reads_the_last():
            rows, *prices = connection.execute(joined).fetchone()
            assert (rows, len(set(prices))) == (8, 1)
            return prices[0] == 50

        wait_for(reads_the_last, every_s=0)
        writer.result()


def test_a_transaction_keeps_the_revisions_that_it_began_with(cleared):
    store, highest = Store.open(cleared), "select max(usep) from periods"
    with analyst(store) as connection:
        wait_for(lambda: connection.execute(highest).fetchone() == (40,))
        connection.begin()
        assert connection.execute(highest).fetchone() == (40,)
        stamped = publish_at(store, 55).manifest.published_at.timestamp()
        wait_for(lambda: time.time() > stamped + 0.2)
        assert connection.execute(highest).fetchone() == (40,)
        connection.commit()
        assert connection.execute(highest).fetchone() == (55,)


def test_a_store_moved_to_an_awkward_place_still_answers(cleared, tmp_path):
    moved = shutil.move(cleared, tmp_path / "o'clock [2026] $x revision=7 *")
    assert "| 16 " in mce("query", "select count(*) from periods", "--store", moved).stdout
    with duckdb.connect(moved / "results.duckdb", read_only=True) as connection:
        wait_for(
            lambda: connection.execute("select count(*), max(revision) from periods").fetchone() == (16, 1)
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["select * from prices"], "The views are periods, nodes"),
        (["selekt"], "syntax error"),
        (["select usep::date from periods"], "Conversion Error"),
        (["from periods", "--label", "forecast"], "no forecast revision yet. It has the labels settlement"),
    ],
)
def test_a_query_that_cannot_run_gets_a_message(arguments, message, two_days):
    assert message in mce("query", *arguments, "--store", two_days.store, status=1).output


def test_lists_and_maps_are_printed_as_csv_too(two_days):
    said = mce("query", "from revisions", "--store", two_days.store, "--csv").stdout
    assert len(said.splitlines()) == 3
    assert "highspy" in said
