"""A team's week, played against the real daemon."""

import json
import os
import socket
from datetime import timedelta

import pytest

from mce_pipeline.market.calendar import day_before
from mce_pipeline.store.attempts import last_attempt, waiting_candidate
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.operations.clock import next_morning
from tests.operations.processes import graphql, mce_ui, runs_in
from tests.pipeline.markets import alerts_in, day, mce, revision_numbers, write_demand
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

OFFER = "facility,period,block,price,quantity_mw\nBASE,,1,{},100\n"


@pytest.fixture
def now(tmp_path, monkeypatch):
    """Sets the clock to a morning in Singapore, so that the week never meets midnight."""
    with next_morning(tmp_path / "clock", monkeypatch) as morning:
        yield morning


def test_the_week(market, cleared, now, tmp_path, monkeypatch):
    missed, yesterday, tomorrow = (day_before(now) + timedelta(days=days) for days in (-1, 0, 2))
    store, delivered = Store.open(cleared), tmp_path / "delivered"
    write_demand(market, yesterday)
    (cleared / "dagster" / "in_service_since").write_text(f"{missed}T12:00:00+08:00")
    monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(delivered))
    # Only in this hour of the day in Singapore, which is nothing like the host's.
    schedule = f"* {now.hour} * * *"
    host = os.environ | {"TZ": "America/Los_Angeles"}

    def alerts_for(trading_date):
        return {
            a["kind"]: json.dumps(a) for a in alerts_in(cleared) if a["trading_date"] == str(trading_date)
        }

    def is_delivered(trading_date, number):
        return (delivered / str(trading_date) / f"revision-{number:04}" / "settlement_inputs.csv").exists()

    with mce_ui(market, cleared, "--quiet-seconds", 5, schedule=schedule, env=host) as ui:
        # A bad offer for tomorrow is alerted and mended. Meanwhile a provisional day is corrected.
        (offers := market / "days" / str(tomorrow) / "energy_offers.csv").parent.mkdir()
        offers.write_text(OFFER.format(99999))
        write_demand(market, DAY, cheap_mw=60)
        assert "The gate for period" in ui.until(lambda: alerts_for(tomorrow).get("arrival"))
        offers.write_text(OFFER.format(45))
        ui.until(lambda: "mended" in alerts_for(tomorrow))
        ui.until(lambda: is_delivered(DAY, 2) and alerts_for(DAY))
        assert f"days/{DAY}/demand.csv" in str(alerts_for(DAY))

        # The morning run delivers, and says which day never came.
        ui.until(lambda: is_delivered(yesterday, 1) and alerts_for(missed))
        assert "has not arrived" in alerts_for(missed)["failed"]
        assert last_attempt(store, missed, "settlement").status == "missing"

        # A day is finalised, and a stray edit is held.
        mce("finalise", "--store", cleared, "--date", DAY, "--reason", "Only the night is cleared")
        write_demand(market, DAY, cheap_mw=70)
        ui.until(lambda: waiting_candidate(store, DAY) and shown_as_final(ui) == [str(DAY)])
        assert "The day is final" in alerts_for(DAY)["held"]
        assert store.find(DAY).result("periods")["total_purchase_mw"][0] == 60

        # A revision with a reason goes through.
        mce("revise", market, "--store", cleared, "--date", DAY, "--reason", "The meter was misread")
        assert store.find(DAY).result("periods")["total_purchase_mw"][0] == 70
        assert is_delivered(DAY, 3)
        assert "The meter was misread" in str(alerts_for(DAY))
        runs = runs_in(ui)

        # New standing data only marks the days that it governs.
        (market / "standing" / str(day(1))).mkdir()
        (market / "standing" / str(day(1)) / "nodes.csv").write_text("node,reference\nA,true\n")
        ui.until(lambda: has_stale_data(ui, day(1)))
        assert not has_stale_data(ui, DAY)

        ui.process.kill()
        wait_for(lambda: not answers(ui.port))

    launched = {(run["dagster/partition"], tag) for run in runs for tag in run if tag.endswith("_name")}
    assert (str(DAY), "dagster/sensor_name") in launched
    assert {(str(missed), "dagster/schedule_name"), (str(yesterday), "dagster/schedule_name")} <= launched
    assert [r.manifest.published_by for r in (store.revisions(DAY)[1], store.revisions(yesterday)[0])] == [
        "changed_files",
        "clear_yesterday",
    ]
    assert (revision_numbers(cleared)[DAY], revision_numbers(cleared)[day(1)]) == ([1, 2, 3], [1])
    assert (set(alerts_for(missed)), set(alerts_for(tomorrow))) == ({"failed"}, {"arrival", "mended"})


def shown_as_final(ui):
    query = """{ assetNodeOrError(assetKey: {path: ["final_day"]}) {
        ... on AssetNode { assetMaterializations { partition } } } }"""
    return [event["partition"] for event in graphql(ui, query)["assetNodeOrError"]["assetMaterializations"]]


def has_stale_data(ui, trading_date):
    query = """query($day: String) { assetNodeOrError(assetKey: {path: ["raw_submissions"]}) {
        ... on AssetNode { staleCauses(partition: $day) { category } } } }"""
    causes = graphql(ui, query, day=str(trading_date))["assetNodeOrError"]["staleCauses"]
    return {"category": "DATA"} in causes


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
