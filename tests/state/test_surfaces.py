"""What finalising, holds, the status, exports and deliveries each say of a day's state."""

import json
import shutil
from pathlib import Path

import pytest

from mce_pipeline.cli.run_summary import print_outcomes
from mce_pipeline.day.publishing.actors import Actor, permission
from mce_pipeline.day.settings import Folders, Settings
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.standing import Standing
from tests.alerts.conftest import mail, no_other_channel
from tests.builders import DAY
from tests.pipeline.markets import alerts_in, day, mce, write_demand
from tests.state.desk import Desk

__all__ = ["mail", "no_other_channel"]
pytestmark = pytest.mark.slow


def hold(desk):
    write_demand(desk.market, DAY, dear=[47, 48])
    assert desk.run(Actor.AUTOMATION).status == "held"


def test_a_day_in_doubt_is_finalised_only_with_a_reason(desk):
    def refusal():
        return desk.say("finalise", "--date", DAY, status=1)

    assert desk.run().status == "unchanged"
    write_demand(desk.market, DAY, dear=[47, 48])
    assert f"reason, because it is out of date (changed since: days/{DAY}/demand.csv)" in refusal()
    hold(desk)
    write_demand(desk.market, DAY, cheap_mw="lots")
    desk.run()
    write_demand(desk.market, DAY)
    assert "because its last run ended as blocked and newer results are held (It moves $" in refusal()
    assert "Put the input right" in desk.say("status", "--check", status=1)

    said = desk.say("finalise", "--date", DAY, "--reason", "Agreed", "--revision", 2, status=1)
    assert "not final  Its current revision is 1, not 2." in said
    said = desk.say("finalise", "--date", DAY, "--reason", "Agreed", "--revision", 1)
    assert "final      revision 1; accepted as it stands; its last run ended as blocked" in said
    assert desk.say("status", "--check") == "Nobody is needed.\n"

    write_demand(desk.market, DAY, cheap_mw=51)
    assert "Or `mce finalise --reason` records" in desk.say("status", "--check", status=1)
    desk.say("finalise", "--date", DAY, "--reason", "Too late")
    desk.say("status", "--check")
    assert desk.store.find(DAY).finality.reason == "Agreed"


def test_the_store_finds_its_market_or_says_that_it_cannot(desk, tmp_path):
    desk.run()
    moved = Desk(shutil.copytree(desk.folder, tmp_path / "moved"))
    write_demand(moved.market, DAY, cheap_mw=51)
    assert "out of date" in moved.say("finalise", "--date", DAY, status=1)

    elsewhere = desk.market.rename(tmp_path / "elsewhere")
    assert f"The files cannot be looked at: {desk.market} cannot" in desk.say("status", "--check", status=1)
    assert desk.exported()[0]["files_seen"] is False
    assert "its files could not be looked at" in desk.say("finalise", "--date", day(1))
    write_demand(elsewhere, DAY, cheap_mw=51)
    assert "out of date" in desk.say("finalise", "--date", DAY, "--market", elsewhere, status=1)


def test_a_backfill_leaves_a_hold_and_a_person_is_told_of_releasing_it(desk, capsys):
    path = write_demand(desk.market, DAY)
    path.write_text(path.read_text().removesuffix("0\n"))
    why = f"It has only the first part of days/{DAY}/demand.csv, which may have been cut short"
    assert desk.run(Actor.AUTOMATION).message.startswith(why)
    left = desk.run(Actor.BACKFILL)
    assert (left.status, left.candidate, desk.store.find(DAY).number) == ("held", 1, 1)

    print_outcomes(Settings(Folders(desk.market, desk.store.root)), [desk.run(), desk.run(day=day(1))], 0)
    assert capsys.readouterr().out.count(f"It releases a hold: {why}.") == 1
    assert f"It releases a hold: {why}." in str(alerts_in(desk.store.root)[-1])


def test_exports_and_deliveries_say_that_a_day_is_held_and_name_no_file(desk, monkeypatch):
    monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(desk.delivered))
    hold(desk)
    assert [each["conditions"] for each in desk.exported(DAY, day(1))] == [["held", "out of date"], []]
    said = desk.say("export", "--date", DAY, "--out", desk.folder / "north", "--participant", "North")
    assert f"Warning for {DAY}: newer results are held" in said
    assert desk.notice() is None  # nobody has had the day yet

    desk.say("deliver", "--date", DAY)
    manifests = [*desk.delivered.rglob("manifest.json"), desk.folder / "north" / "manifest.json"]
    assert [json.loads(path.read_text())["revisions"][0]["state"] for path in manifests] == ["held"] * 4
    assert not any("demand" in path.read_text() for path in manifests)
    assert desk.notice()["state"] == "held"
    desk.run()
    assert (desk.notice()["state"], desk.notice()["current_revision"]) == ("published", 2)
    assert desk.notice(day(1)) is None


def test_what_is_owed_calls_for_a_person_until_it_is_paid(desk, mail, monkeypatch):
    monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(desk.folder / "not mounted" / "out"))
    mail.refusals["DATA"] = "554 5.7.1 Rejected"
    write_demand(desk.market, DAY, cheap_mw=51)
    assert desk.run().status == "published"
    first, second = desk.status()["days"]
    assert (first["state"], first["owed_deliveries"], second["needs_person"]) == ("published", [2], False)
    assert "554" in first["owed_alerts"][0]["reason"]
    assert "owed the delivery of revision 2; owed an alert by email (" in desk.say("status")

    (desk.folder / "not mounted").mkdir()
    desk.say("deliver")
    assert "`mce alert flush`" in desk.say("status", "--check", status=1)
    mail.refusals.clear()
    mce("alert", "flush", "--store", desk.store.root)
    desk.say("status", "--check")


def test_a_day_that_the_service_has_missed_calls_for_a_person_and_an_older_one_does_not(desk):
    write_demand(desk.market, day(2))
    write_demand(desk.market, day(3))
    desk.say("status", "--check")
    replace_file(desk.store.dagster_home / "in_service_since", f"{day(3)}T09:00:00+08:00".encode())
    (line,) = desk.say("status", "--check", status=1).splitlines()
    assert line.startswith(f"{day(3)}  not run      The schedule has not run it.")


def test_the_manual_has_the_table_of_actors():
    manual = (Path(__file__).parents[2] / "docs/tasks/final-days.md").read_text()
    rows = [line.strip("| ").split(" | ") for line in manual.splitlines() if line.startswith("| **")]
    shown = {row[0].strip("*").lower(): [cell.lower() for cell in row[-len(Actor) :]] for row in rows}
    assert shown == {standing: [permission(actor, standing) for actor in Actor] for standing in Standing}
