from dataclasses import replace

import polars as pl

from mce_pipeline.alerts.changes import Change
from mce_pipeline.alerts.notify import alert_held
from mce_pipeline.market.totals import balanced_totals, money_moved
from tests.alerts.test_alerts import REJECTED, journal, publish
from tests.builders import DAY
from tests.pipeline.markets import day


def results(usep=50.0, deficit_mw=0.0):
    """North makes 102 MW at a dollar under USEP. Of 100 MW of load, South's bid is 20."""
    periods = {"status": "cleared", "usep": usep, "total_purchase_mw": 100.0, "energy_deficit_mw": deficit_mw}
    rows = [
        ("North", "generator", "energy", 51 - deficit_mw / 2, usep - 1),
        ("North", "generator", "primary", 5.0, 3.0),
        ("South", "load", "energy", 10.0, usep),
    ]
    names = ["participant", "facility_kind", "product", "scheduled_mwh", "price"]
    tables = {"periods": pl.DataFrame(periods), "settlement_inputs": pl.DataFrame(rows, names, orient="row")}
    return {n: t.with_columns(trading_date=DAY, period=1, provisional=False) for n, t in tables.items()}


CHANGE = Change(
    day=DAY,
    replaces=1,
    revision=2,
    files_before={"demand.csv": "a", "offers.csv": "b", "nodes.csv": "c"},
    files_after={"demand.csv": "d", "bids.csv": "e", "nodes.csv": "c"},
    money=money_moved(results(), results(usep=60.0)),
)


def test_totals_balance_with_the_load_that_does_not_bid_and_a_residue():
    totals = balanced_totals(results(deficit_mw=4.0))
    assert totals.drop("trading_date", "provisional").rows() == [
        ("energy", "participant", "North", 49, 49 * 49),
        ("energy", "participant", "South", -10, -500),
        ("energy", "non_bidding_load", None, -40, -2000),
        ("energy", "unserved_load", None, 2, 100),
        ("energy", "residue", None, -1, -1),
        ("primary", "participant", "North", 5, 15),
        ("primary", "residue", None, -5, -15),
    ]


def test_money_moved_is_what_the_gainers_gain():
    assert CHANGE.money.total == 510
    assert CHANGE.money.parties.select("party", "participant", "change").rows() == [
        ("participant", "North", 510),
        ("non_bidding_load", None, -400),
        ("participant", "South", -100),
        ("residue", None, -10),
    ]
    assert money_moved(results(), results()).total == 0


def test_a_revision_that_replaces_another_says_what_changed_once(tmp_path):
    for repriced in ([replace(CHANGE, day=day(1))], [], [replace(CHANGE, day=day(1))]):
        publish(tmp_path, 2, REJECTED, replaced=CHANGE, repriced=repriced)
    (alert,) = journal(tmp_path)
    assert alert["kind"] == "published"
    assert alert["title"].endswith("2: replaces revision 1, moves $510.00, 1 rejection, 1 re-priced day")
    files, moved, repriced = (item["text"] for item in alert["groups"][0]["items"])
    assert files == "Replaces revision 1. Changed: demand.csv. Added: bids.csv. Removed: offers.csv."
    assert "North +$510.00, Load that does not bid -$400.00, South -$100.00" in moved
    assert repriced.startswith("2026-01-06 was re-priced, as revision 2. $510.00 moved")


def test_a_held_candidate_is_told_once_and_again_if_it_comes_back(tmp_path):
    for _ in range(2):
        alert_held(tmp_path, replace(CHANGE, revision=None), "The day is final")
        alert_held(tmp_path, replace(CHANGE, revision=None), "The day is final")
        publish(tmp_path, 1)
    first, second = journal(tmp_path)
    assert first["kind"] == second["kind"] == "held" and first["title"].endswith("would move $510.00")
    assert first["groups"][0]["items"][0]["text"].startswith("The day is final. Revision 1 stands. Changed")
