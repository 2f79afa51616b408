"""The price cap is the one thing that links a day to the days before it."""

from types import SimpleNamespace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.clearing import day as clearing
from mce_pipeline.day.inputs.cap_window import cap_window
from mce_pipeline.day.publishing.repricing import days_resting_on
from mce_pipeline.pricing.cap import RECORD_SCHEMA
from mce_pipeline.pricing.cap_rule import replay
from mce_pipeline.report import page
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import current_results, day, latest, mce, revision_numbers, run, write_demand

pytestmark = pytest.mark.slow


def capped_periods(revision):
    return revision.result("periods").filter("price_cap_active")["period"].to_list()


def test_a_correction_reprices_the_next_day_without_solving_it(market, cleared, monkeypatch):
    solved, clear_day = [], clearing.clear_day
    monkeypatch.setattr(
        clearing, "clear_day", lambda i, *a: solved.append(i.trading_date) or clear_day(i, *a)
    )
    write_demand(market, DAY, dear=[47, 48])
    said = mce("run", market, "--date", DAY, "--store", cleared, "--solver", "highs").stdout

    assert solved == [DAY]
    assert f"{day(1)}  re-priced  revision 2" in said
    store = Store.open(cleared)
    before, after = store.revisions(day(1))
    assert (capped_periods(before), capped_periods(after)) == ([], [1, 2, 3])
    assert (after.manifest.reason, after.manifest.raw_files) == ("repriced", before.manifest.raw_files)
    assert after.damaged() == []
    assert "revision 2" in store.report_path(day(1)).read_text(encoding="utf-8")
    with open_instance(store) as instance:
        assert latest(instance, "published_revision", day(1)).metadata["revision"].value == 2
        link = latest(instance, "daily_report", day(1)).metadata["open"].value
        assert link == f"/store/reports/settlement/{day(1)}.html"


def test_days_run_backwards_end_as_days_run_forwards(two_days, store):
    attempts = run(two_days.market, store, day(1), DAY)
    assert current_results(store) == current_results(two_days.store)
    assert [attempt.revision for attempt in attempts] == [2, 1]
    assert revision_numbers(store) == {DAY: [1], day(1): [1, 2]}


def test_a_later_day_that_cannot_be_repriced_is_reported(market, cleared):
    (Store.open(cleared).find(day(1)).path / "corrected" / "nodes.parquet").unlink()
    write_demand(market, DAY, dear=[47, 48])
    (attempt,) = run(market, cleared)
    assert attempt.status == "failed"
    assert f"Published as {DAY} settlement revision 2, but {day(1)} could not be re-priced" in attempt.message
    assert f"{day(1)}  failed" in mce("status", market, "--store", cleared).stdout
    assert list((cleared / "errands").iterdir()) == []  # or every later run would fail on it too


def test_a_report_that_cannot_be_written_fails_no_day_and_leaves_no_old_prices(market, cleared, monkeypatch):
    monkeypatch.setattr(page, "write_report", lambda *arguments, **options: 1 / 0)
    write_demand(market, DAY, dear=[47, 48])
    (attempt,) = run(market, cleared, pages=True)
    assert (attempt.status, attempt.other_days_repriced) == ("published", [day(1)])
    assert "its report could not be written" in attempt.message
    assert list((cleared / "reports" / "settlement").iterdir()) == []


class Records:
    """Stands in for a store of many days, of which only the cap's records are read."""

    def __init__(self, records):
        self.by_day = {
            key[0]: frame for key, frame in records.partition_by("trading_date", as_dict=True).items()
        }

    def day_folders(self, label):
        return sorted(self.by_day)

    def current(self, trading_date, label="settlement"):
        record = self.by_day[trading_date]
        manifest = SimpleNamespace(parameters={"price_cap": record.row(0, named=True)})
        return SimpleNamespace(day=trading_date, manifest=manifest, table=lambda *name: record)


def records_of(days):
    rows = [
        (day(offset), period, 9000.0 if period in spikes else level, 300.0, window, minimum)
        for offset, (periods, level, spikes, window, minimum) in enumerate(days)
        for period in range(1, periods + 1)
    ]
    return pl.DataFrame(rows, schema=RECORD_SCHEMA, orient="row")


A_DAY = st.tuples(
    st.sampled_from([48, 48, 48, 48, 20, 0]),
    st.sampled_from([100.0, 100.0, 290.0, 400.0]),
    st.sets(st.integers(1, 48), max_size=2),
    st.sampled_from([4, 48, 48, 300]),
    st.sampled_from([3, 48, 48, 400]),
)


@settings(max_examples=100)
@given(st.lists(A_DAY, min_size=6, max_size=20))
def test_the_days_left_unread_could_not_have_changed_the_cap(days):
    records = records_of([*days, (48, 100.0, set(), *days[0][3:])])
    today = records.filter(trading_date=day(len(days)))
    window = cap_window(Records(records), day(len(days)), "settlement", today["window_periods"][0])
    assert replay(pl.concat([window.records, today])).tail(48).equals(replay(records).tail(48))


@settings(max_examples=30)
@given(st.lists(A_DAY, min_size=6, max_size=16))
def test_every_day_that_a_correction_changes_is_looked_at(days):
    before, after = (records_of([(48, level, set(), 48, 48), *days]) for level in (100.0, 5000.0))
    changed = replay(after).join(replay(before), on=replay(after).columns, how="anti", nulls_equal=True)
    assert set(changed["trading_date"]) <= set(days_resting_on(Records(after), DAY, "settlement"))


def test_a_calm_year_is_not_read_through():
    store = Records(records_of([(48, 100.0, set(), 48, 48)] * 365))
    assert cap_window(store, day(365), "settlement", 48).records["trading_date"].n_unique() == 4
    assert list(days_resting_on(store, day(100), "settlement")) == [day(offset) for offset in range(100, 105)]
