"""Chained days. BASE ramps 30 MW a period, so where a day starts shows in its first prices."""

import pytest

from mce_pipeline import MceError, clear_market
from mce_pipeline.day.publishing.finalising import Request, finalise
from mce_pipeline.day.rerunning.reproduction import reproduce
from mce_pipeline.day.watching.state import day_state
from mce_pipeline.day.watching.survey import survey
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import day, mce, revision_numbers, run, write_load, write_ramping_market

pytestmark = pytest.mark.slow


@pytest.fixture
def market(tmp_path):
    return write_ramping_market(tmp_path / "market", [DAY, day(1), day(2)])


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def opening(store, each, label="settlement"):
    """BASE's output in period 1, and the chain's warnings."""
    revision = Store.open(store).find(each, label)
    output_mw = revision.result("facilities").filter(facility="BASE", period=1)["energy_mw"].item()
    return output_mw, [rule for rule in revision.result("findings")["rule"] if rule.startswith("chain")]


def states(market, store):
    return [state.headline for state in survey(market, Store.open(store))]


def test_each_day_starts_where_the_last_ended_and_a_revision_needs_no_other(market, store):
    (market / "days" / str(day(2)) / "initial_conditions.csv").write_text(
        "facility,period,start_mw\nBASE,1,45\n"
    )
    options = ["--store", store, "--solver", "highs", "--jobs", 2, "--chain"]
    assert "chained" in mce("run", market, "--date", DAY, "--to", day(2), *options).output
    assert [opening(store, day(n)) for n in range(3)] == [(90, ["chain_begins"]), (50, []), (75, [])]
    assert Store.open(store).find(day(1)).result("periods")["rusep"][0] == 900

    write_load(market, DAY, last_mw=40)
    assert f"{day(1)}  out of date" in mce("run", market, "--date", DAY, *options).output
    assert f"chained; changed since: the end of {DAY}" in mce("status", market, "--store", store).output
    assert states(market, store) == ["published", "out of date", "published"]
    stale = Store.open(store).find(day(1))
    assert day_state(stale.store, stale.day).doubts == [
        f"it is out of date (changed since: the end of {DAY})"
    ]
    assert reproduce(stale) == []

    run(market, store, day(2), chain=True)
    assert opening(store, day(2)) == (75, ["chain_stale"])
    run(market, store, day(1), chain=True)
    assert (opening(store, day(1)), states(market, store)) == ((70, []), ["published"] * 3)


def test_clear_market_chains_days_as_the_command_does_with_a_store_or_without(market, store):
    in_memory = clear_market(market, DAY, day(1), solver="highs", chain=True)
    assert in_memory["facilities"].filter(facility="BASE", period=1)["energy_mw"].to_list() == [90, 50]
    published = clear_market(market, DAY, day(1), store=store, solver="highs", chain=True)
    assert [name for name in published if not published[name].equals(in_memory[name])] == []
    assert Store.open(store).find(day(1)).options.chain

    write_load(market, day(1), first_mw="lots")
    with pytest.raises(MceError, match=f"{day(2)} blocked: .*would start where {day(1)} ended"):
        clear_market(market, day(1), day(2), solver="highs", chain=True)


def test_a_start_that_moves_is_a_new_revision_though_no_result_does(market, store):
    write_load(market, DAY, last_mw=70)
    run(market, store, day(1), DAY, chain=True)
    write_load(market, DAY, last_mw=70, first_mw=80)
    run(market, store, DAY, chain=True)
    assert states(market, store)[1] == "published"  # the day before was revised, but ends where it did
    write_load(market, DAY, last_mw=75)
    run(market, store, DAY, day(1), chain=True)
    assert (revision_numbers(store)[day(1)], states(market, store)[1]) == ([1, 2], "published")


def test_a_failed_day_stops_the_chain_and_leaves_no_older_end_to_start_from(market, store):
    run(market, store, DAY, chain=True)
    write_load(market, DAY, last_mw="much")
    attempts = run(market, store, DAY, day(1), day(2), chain=True)
    assert [attempt.status for attempt in attempts] == ["blocked"] * 3
    assert f"where {DAY} ended, but the last run of that day ended as blocked" in attempts[1].message
    assert list(revision_numbers(store)) == [DAY]


def test_a_day_that_arrives_later_or_stops_short_of_midnight_is_not_passed_over(market, store):
    run(market, store, day(1), chain=True)
    write_load(market, DAY).write_text("period,node,load_mw\n47,A,20\n")
    run(market, store, DAY, day(1), chain=True)
    assert opening(store, day(1)) == (90, ["chain_begins"])
    write_load(market, DAY)
    run(market, store, DAY)
    assert states(market, store)[1] == "out of date"


def test_a_forecast_starts_from_settlement_and_then_from_itself(market, store):
    run(market, store, DAY)
    write_load(market, day(1), last_mw=35)
    run(market, store, day(1), day(2), chain=True, run_type="forecast")
    assert [opening(store, day(n), "forecast") for n in (1, 2)] == [(50, []), (65, [])]
    run(market, store, day(1))
    run(market, store, day(2), chain=True, run_type="forecast")
    assert opening(store, day(2), "forecast") == (65, ["chain_stale"])


def test_a_final_day_is_held_when_its_start_moves(market, store):
    run(market, store, DAY, day(1), chain=True)
    finalise(Store.open(store), day(1), Request("Mei", "Agreed"))
    write_load(market, DAY, last_mw=40)
    assert [attempt.status for attempt in run(market, store, DAY, day(1), chain=True)] == [
        "published",
        "held",
    ]
    mce("revise", market, "--date", day(1), "--store", store, "--reason", "The day before was corrected")
    assert opening(store, day(1)) == (70, [])
