import json
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mce_pipeline import MceError, clear_market
from mce_pipeline.cli.running import ProgressDisplay
from mce_pipeline.cli.terminal import printable
from mce_pipeline.day.running.progress import Progress
from mce_pipeline.errors import BlockedError
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.export import joined
from tests.builders import DAY
from tests.pipeline.markets import PERIODS, alerts_in, day, mce, revision_numbers, write_demand

pytestmark = pytest.mark.slow


def test_a_range_shows_progress_and_ends_with_a_line_a_day(two_days):
    assert f"[1/2 days] {day(1)} period 8 of 8" in two_days.stderr
    first, second, tally, _ = two_days.stdout.splitlines()
    assert first.startswith(f"{DAY}  published  revision 1: 8 periods (incomplete) on highs, USEP 40.00")
    assert second.startswith(f"{day(1)}  published  revision 1")
    assert tally.startswith("2 of 2 days")


def test_out_holds_every_day_in_each_table(two_days):
    assert {path.name for path in two_days.out.iterdir()} == {"manifest.json", *(f"{n}.csv" for n in RESULTS)}
    periods = pl.read_csv(two_days.out / "periods.csv", try_parse_dates=True)
    assert periods.select("trading_date", "period").rows() == [(d, p) for d in (DAY, day(1)) for p in PERIODS]


def test_a_terminal_is_shown_every_period(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    display = ProgressDisplay(days=2)
    for progress in (
        Progress(DAY, "clearing", 1, 48),
        Progress(day(1), "clearing", 5, 48),
        Progress(DAY, None),
    ):
        display(progress)
    *_, both, after = capsys.readouterr().err.split("\r\x1b[K")
    assert both == f"[0/2 days] {DAY} period 1 of 48 | {day(1)} period 5 of 48"
    assert after == f"[1/2 days] {day(1)} period 5 of 48"


def test_a_blocked_or_missing_day_stops_no_later_one(market, store, tmp_path):
    (market / "days" / str(DAY) / "demand.csv").write_text("period,node,load_mw\n1,A,lots\n")
    (market / "days" / str(day(1))).rename(market / "days" / str(day(2)))
    arguments = ["--date", DAY, "--to", day(2), "--store", store, "--out", tmp_path / "out", "--jobs", 1]
    said = mce("run", market, *arguments, status=1).stdout

    assert f"{DAY}  blocked" in said
    assert f"days/{DAY}/demand.csv, row 2, column load_mw, period 1, value 'lots'" in said
    assert f"{day(1)}  missing    The input for {day(1)} has not arrived" in said
    assert revision_numbers(store) == {day(2): [1]}
    assert set(pl.read_csv(tmp_path / "out" / "periods.csv")["trading_date"]) == {str(day(2))}
    assert [(a["trading_date"], a["kind"]) for a in alerts_in(store)] == [
        (str(DAY), "blocked"),
        (str(day(1)), "failed"),
    ]
    states = [line.split()[1] for line in mce("status", market, "--store", store).stdout.splitlines()]
    assert states == ["blocked", "missing", "published"]


def test_a_day_put_back_as_it_was_recovers_with_no_new_revision(market, cleared):
    write_demand(market, day(1), cheap_mw="lots")
    mce("run", market, "--date", day(1), "--store", cleared, status=1)
    assert Store.open(cleared).find(day(1)).result("periods")["usep"].to_list() == [40] * 8

    write_demand(market, day(1))
    said = mce("run", market, "--date", day(1), "--store", cleared, "--solver", "highs").stdout
    assert f"{day(1)}  unchanged  revision 1" in said
    assert revision_numbers(cleared) == {DAY: [1], day(1): [1]}
    assert [alert["kind"] for alert in alerts_in(cleared)] == ["blocked", "recovered"]


def test_a_day_of_negative_load_alone_clears_with_an_excess(market):
    write_demand(market, DAY, cheap_mw=-5)
    results = clear_market(market, DAY, solver="highs")
    assert results["periods"]["energy_excess_mw"].to_list() == [5] * len(PERIODS)
    assert "demand_jump" not in results["findings"]["rule"]


def test_a_labelled_run_replaces_settlement_only_when_asked(market, cleared, tmp_path):
    arguments = ["run", market, "--date", day(1), "--store", cleared, "--solver", "highs"]
    said = mce(*arguments, "--run-type", "forecast", "--out", tmp_path / "out").stdout
    assert "published  forecast revision 1" in said
    assert revision_numbers(cleared)[day(1)] == [1]
    exported = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert [revision["label"] for revision in exported["revisions"]] == ["forecast"]
    forecast = Store.open(cleared).find(day(1), "forecast")
    assert forecast.result("periods")["moving_average_price"][0] == 40  # from the settled day before

    assert "(run as relaxed_lines)" in mce(*arguments, "--relax-lines", "--label", "settlement").stdout
    settled = Store.open(cleared).find(day(1))
    assert (settled.label, settled.number, settled.options.relax_lines) == ("settlement", 2, True)


@pytest.mark.parametrize(
    "wrong",
    [
        ["--date", "5 Jan"],
        ["--date", DAY, "--to", day(-1)],
        ["--date", DAY, "--label", "../up"],
        ["--date", DAY, "--jobs", 0],
        ["--date", DAY, "--time-limit", 0],
    ],
)
def test_wrong_usage_makes_no_store(wrong, market, store):
    mce("run", market, "--store", store, *wrong, status=2)
    assert not store.exists()


def test_help_imports_no_slow_library():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mce_pipeline", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "Clear a trading day" in ran.stdout
    assert "click" in imported
    assert not imported & {"dagster", "polars", "numpy", "duckdb", "pydantic", "great_expectations"}


def test_names_cannot_steer_the_terminal():
    assert printable("Søndre\x1b[2J\r\n") == "Søndre\\x1b[2J\\r\n"


def test_the_notebook_function_returns_what_the_command_publishes(market, cleared, store):
    write_demand(market, DAY, dear=[47, 48])  # so that the cap runs on into the next day
    mce("run", market, "--date", DAY, "--store", cleared, "--solver", "highs")
    published = Store.open(cleared).find_range(DAY, day(1), "settlement")
    assert published[1].result("periods")["price_cap_active"].any()
    for kept in (None, store):
        tables = clear_market(str(market), str(DAY), day(1), store=kept, solver="highs")
        assert list(tables) == list(RESULTS)
        for name, table in tables.items():
            assert_frame_equal(table, joined(published, name), check_exact=True)


def test_the_notebook_function_keeps_the_cause(market, store):
    write_demand(market, DAY, cheap_mw="lots")
    for kept in (None, store):
        with pytest.raises(MceError, match=f"{DAY} blocked") as raised:
            clear_market(market, DAY, store=kept)
        assert isinstance(raised.value.__cause__, BlockedError)
        assert "lots" in raised.value.__cause__.findings["value"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"day": day(9)}, "has not arrived"),
        ({"day": "0226-01-05"}, "cannot be a trading day"),
        ({"day": "5 Jan"}, "YYYY-MM-DD"),
        ({"day": DAY, "to": day(-1)}, "is before"),
        ({"day": DAY, "solver": "cplex"}, "must be one of auto, gurobi, highs"),
    ],
)
def test_the_notebook_function_raises_a_message(arguments, message, two_days):
    with pytest.raises(MceError, match=message):
        clear_market(two_days.market, **arguments)
