"""Two stretches of days, cleared side by side in no order while an analyst reads them."""

import multiprocessing
import random

import duckdb
import pytest

from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import (
    alerts_in,
    current_results,
    day,
    revision_numbers,
    run,
    write_demand,
    write_market,
)
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

DAYS = [day(offset) for offset in (*range(6), *range(13, 19))]
BAD_DAY = day(16)  # a cap that began the evening before would have run through it


def test_a_backfill_in_any_order_equals_the_run_in_date_order(tmp_path):
    market, in_order, shuffled = tmp_path / "market", tmp_path / "in_order", tmp_path / "shuffled"
    write_market(market, DAYS)
    for each in (day(1), day(4), day(15)):
        write_demand(market, each, dear=[47, 48])
    (market / "days" / str(BAD_DAY) / "demand.csv").write_text("period,load_mw\n1,unknown\n")

    run(market, in_order, *DAYS)

    first, *rest = random.Random(4).sample(DAYS, len(DAYS))
    run(market, shuffled, first)
    with duckdb.connect(shuffled / "results.duckdb") as analyst:
        counts = """select count(*) from periods join nodes using (trading_date, period, revision)
            group by trading_date"""
        days_seen = []

        def read(progress):
            if progress.doing is None:
                rows = analyst.sql(counts).fetchall()
                assert len(set(rows)) == 1
                days_seen.append(len(rows))

        settings = Settings(Folders(market, shuffled), Method(RunOptions("highs")), pages=False)
        attempts = run_days(settings, rest, 2, read)
        wait_for(lambda: len(analyst.sql(counts).fetchall()) == len(DAYS) - 1)
        capped = set(
            analyst.sql("select trading_date, period from periods where price_cap_active").fetchall()
        )

    assert [(a.trading_date, a.status) for a in attempts if not a.ok] == [(BAD_DAY, "blocked")]
    assert days_seen == sorted(days_seen)
    assert len(set(days_seen)) > len(DAYS) / 3
    assert {(day(1), 48), (day(2), 1)} <= capped
    assert current_results(shuffled) == current_results(in_order)
    assert any(len(numbers) > 1 for numbers in revision_numbers(shuffled).values())
    store = Store.open(shuffled)
    assert {r.manifest.reason for d in store.days() for r in store.revisions(d)[1:]} == {"repriced"}


def test_a_worker_that_dies_fails_only_its_own_day(market, store):
    killed = []

    def kill_one(progress):
        if not killed and progress.doing:
            killed.append(multiprocessing.active_children()[0])
            killed[0].kill()

    attempts = run_days(Settings(Folders(market, store), pages=False), [DAY, day(1)], 2, kill_one)
    (failed,) = [attempt for attempt in attempts if not attempt.ok]
    assert "Its process died with status -9" in failed.message
    assert len(revision_numbers(store)) == 1
    assert [alert["trading_date"] for alert in alerts_in(store)] == [str(failed.trading_date)]
