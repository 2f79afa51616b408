"""What the pages say of a day's state, and how they link to each other."""

import re

import polars as pl
import pytest

from mce_pipeline import Results
from mce_pipeline.day.publishing.reports import refresh_report, write_current_report
from mce_pipeline.report.money import by_party, load_weighted_usep
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import day, mce, run, write_demand, write_market


def badges(path):
    return re.findall(r'class="badge alarm caveat"[^>]*>([^<]*)', path.read_text(encoding="utf-8"))


def links(path):
    return re.findall(r'<a rel="(prev|next)" href="([^"]*)"', path.read_text(encoding="utf-8"))


@pytest.mark.slow
def test_pages_follow_their_neighbours_and_their_day_s_state(tmp_path):
    market = write_market(tmp_path / "market", [DAY, day(1)])
    run(market, tmp_path / "the store", DAY, day(1))
    store = Store.open(tmp_path / "the store")
    out = tmp_path / "page.html"

    def report(*more):
        mce("report", "--store", store.root, "--out", out, "--date", *more)
        return out

    first = write_current_report(store, DAY, "settlement")
    assert links(first) == []
    second = write_current_report(store, day(1), "settlement")
    assert links(first) == [("next", f"{day(1)}.html")]
    assert links(second) == [("prev", f"{DAY}.html")]
    assert links(report(DAY)) == [("next", f"the%20store/reports/settlement/{day(1)}.html")]
    assert badges(out) == []

    untouched = second.stat().st_ino
    refresh_report(store, day(1), "settlement")
    assert second.stat().st_ino == untouched

    write_demand(market, day(1), cheap_mw=55)
    refresh_report(store, day(1), "settlement")
    assert badges(second) == badges(Results.read(store.root, day(1)).report(out)) == ["Out of date"]
    assert f"changed since: days/{day(1)}/demand.csv" in second.read_text(encoding="utf-8")
    assert badges(report(DAY, "--to", day(1))) == ["Out of date: 1 day"]

    run(market, store.root, day(1))
    write_current_report(store, DAY, "settlement")  # which must not make its neighbour look fresh
    refresh_report(store, day(1), "settlement")
    assert badges(second) == []
    assert badges(report(day(1), "--revision", 1)) == ["Replaced"]

    mce("finalise", "--store", store.root, "--date", day(1), "--reason", "Agreed")
    write_demand(market, day(1), cheap_mw=60)
    assert run(market, store.root, day(1))[0].status == "held"
    assert badges(second) == badges(report(day(1))) == ["Held"]
    assert badges(report(DAY, "--to", day(1))) == ["Held: 1 day"]
    assert "Final, held" in out.read_text(encoding="utf-8")
    assert "could not be looked at" not in out.read_text(encoding="utf-8")

    market.rename(tmp_path / "elsewhere")
    assert "could not be looked at" in report(DAY).read_text(encoding="utf-8")


def test_the_money_of_participants_beyond_the_limit_still_counts():
    sellers = [("participant", f"P{number}", 1.0, float(number)) for number in range(1, 103)]
    buyers = [("participant", "Buyer", -2.0, -5000.0), ("non_bidding_load", None, -100.0, -253.0)]
    totals = pl.DataFrame(sellers + buyers, ["party", "participant", "scheduled_mwh", "amount"], orient="row")
    listing = by_party(totals.with_columns(product=pl.lit("energy")))
    assert [(row[0], row[-1]) for row in (listing.rows[0], *listing.rows[-3:], *listing.sums)] == [
        ("P102", "$102.00"),
        ("Buyer", "-$5,000.00"),
        ("3 more", "$6.00"),
        ("Load that does not bid", "-$253.00"),
        ("All participants", "$253.00"),
        ("Total", "$0.00"),
    ]


def test_usep_is_weighted_by_the_load_that_was_served():
    periods = pl.DataFrame(
        {"usep": [100.0, 500.0], "total_purchase_mw": [30.0, 50.0], "energy_deficit_mw": [0.0, 40.0]}
    )
    assert load_weighted_usep(periods) == "$200.00"
    assert load_weighted_usep(periods.with_columns(energy_deficit_mw="total_purchase_mw")) == "No load"
