"""A day is provisional, then final. Nothing changes a final day but a person with a reason."""

import getpass
import shutil
from datetime import datetime, timedelta

import pytest

from mce_pipeline import MceError, clear_market
from mce_pipeline.day.inputs import timing
from mce_pipeline.day.publishing.finalising import Request, doubts, finalise
from mce_pipeline.day.rerunning.reproduction import reproduce
from mce_pipeline.day.running import last_steps
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Authorisation, Folders, Method, Settings
from mce_pipeline.day.watching.due import awaits_its_end
from mce_pipeline.errors import HeldError
from mce_pipeline.market.calendar import SINGAPORE, day_end
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.attempts import last_attempt, waiting_candidate
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.pipeline.markets import alerts_in, current_results, day, mce, revision_numbers, run, write_demand
from tests.store.revisions import altered_draft, priced_at, publish_draft

pytestmark = pytest.mark.slow

OFFERS = "facility,period,block,price,quantity_mw,submitted_at\n"


@pytest.fixture
def final(cleared):
    for each in (DAY, day(1)):
        finalise(Store.open(cleared), each, Request("Mei", "Only the night is cleared"))
    return cleared


def run_unasked(market, store, hold_above=1e6):
    authorisation = Authorisation("changed_files", hold_above=hold_above)
    return run_days(
        Settings(
            Folders(market, store), Method(RunOptions("highs")), pages=False, authorisation=authorisation
        ),
        [DAY],
    )[0]


def items_of(alert):
    return {item["kind"]: item for group in alert["groups"] for item in group["items"]}


def status_of(market, store):
    return mce("status", market, "--store", store).stdout.splitlines()


def test_a_doubtful_day_needs_a_reason_and_a_sound_one_does_not(market, cleared):
    rows = "".join(f"{period},A,50\n" for period in range(1, 49))
    write_demand(market, day(1)).write_text(f"period,node,load_mw\n{rows}")
    run(market, cleared, day(1))
    said = mce("finalise", "--store", cleared, "--date", DAY, "--to", day(2), status=1).stdout.splitlines()
    assert said[:2] == [
        f"{DAY}  not final  It needs a stated reason, because it is incomplete (8 of 48 periods).",
        f"{day(1)}  final      revision 2",
    ]
    assert f"has no settlement revision of {day(2)}" in said[2]
    assert "cannot be empty" in mce("finalise", "--date", DAY, "--reason", " ", status=2).output
    again = mce(
        "finalise", "--store", cleared, "--date", DAY, "--to", day(1), "--reason", "It's all", "--by", "Mei"
    )
    assert f"revision 2; finalised already, by {getpass.getuser()}" in again.stdout
    recorded = (
        "select revision, is_final, finalised_by, finalised_reason from revisions order by trading_date, 1"
    )
    assert query(Store.open(cleared), recorded).rows() == [
        (1, True, "Mei", "It's all"),
        (1, False, None, None),
        (2, True, getpass.getuser(), None),
    ]


def test_provisional_prices_are_a_doubt_and_damage_is_a_refusal(cleared):
    store = Store.open(cleared)
    halted = {"periods": lambda t: t.with_columns(status=t["status"].scatter(1, "loss_correction_halted"))}
    revision = publish_draft(store, altered_draft(store, store.find(DAY), **halted))
    assert "its prices are provisional in period 2" in doubts(revision)
    (revision.path / "results" / "nodes.parquet").write_text("")
    with pytest.raises(MceError, match="does not match its checksums"):
        finalise(store, DAY, Request("Mei", "No reason is enough"))


def test_a_change_to_a_final_day_is_held_until_it_is_revised(market, final):
    store, settled = Store.open(final), current_results(final)
    write_demand(market, day(1), cheap_mw=60)
    said = mce("run", market, "--date", day(1), "--store", final, "--solver", "highs", status=1).stdout
    assert f"{day(1)}  held       The day is final. Revision 1 stands." in said
    with pytest.raises(MceError, match="held: The day is final"):
        clear_market(market, day(1), store=final, solver="highs")
    assert current_results(final) == settled
    assert revision_numbers(final, "held") == {day(1): [1]}
    (alert,) = alerts_in(final)
    assert (alert["kind"], items_of(alert)["money"]["details"]["total"]) == ("held", 8 * 5 * 40)
    assert status_of(market, final)[1].startswith(f"{day(1)}  held         revision 1, final; changed since")
    assert "held revision 1" in mce("compare", "--store", final, "--date", day(1)).stdout

    said = mce(
        "revise", market, "--store", final, "--date", day(1), "--reason", "New meters", "--by", "Raj"
    ).stdout
    assert f"{day(1)}  published  revision 2, final" in said
    latest = "select reason, published_by, stated_reason, is_final from revisions where revision = 2"
    assert query(store, latest).rows() == [("revised", "Raj", "New meters", True)]
    assert "Reason given by Raj: New meters" in items_of(alerts_in(final)[-1])["revised"]["text"]
    assert waiting_candidate(store, day(1)) is None
    write_demand(market, day(1), cheap_mw=70)
    assert run(market, final, day(1))[0].status == "held"


def test_other_files_with_the_same_results_leave_a_final_day_unchanged(market, final):
    path = write_demand(market, DAY)
    path.write_text(path.read_text().replace("50", "50.0"))
    assert [(attempt.status, attempt.revision) for attempt in run(market, final)] == [("unchanged", 1)]
    assert status_of(market, final)[0] == f"{DAY}  published    revision 1, final"


def test_a_final_day_is_not_repriced_and_its_hold_ends_with_its_cause(market, cleared):
    store = Store.open(cleared)
    finalise(store, day(1), Request("Mei", "Only the night is cleared"))
    write_demand(market, DAY, dear=[47, 48])
    (attempt,) = run(market, cleared)
    assert (attempt.status, attempt.repriced, attempt.held_later) == ("published", (), (day(1),))
    assert waiting_candidate(store, day(1)).result("periods")["price_cap_active"].sum() == 3
    assert (str(day(1)), "held") in [(alert["trading_date"], alert["kind"]) for alert in alerts_in(cleared)]
    write_demand(market, DAY)
    run(market, cleared)
    assert last_attempt(store, day(1), "settlement").ok
    assert revision_numbers(cleared) == {DAY: [1, 2, 3], day(1): [1]}


def test_a_day_that_is_finalised_as_a_run_comes_to_publish_is_kept(market, cleared, monkeypatch):
    publish = last_steps.publish

    def overtaken(store, *arguments, **named):
        finalise(store, DAY, Request("Mei", "Only the night is cleared"))
        return publish(store, *arguments, **named)

    monkeypatch.setattr(last_steps, "publish", overtaken)
    write_demand(market, DAY, cheap_mw=60)
    assert run(market, cleared)[0].status == "held"
    store = Store.open(cleared)
    with pytest.raises(HeldError):
        publish_draft(store, altered_draft(store, store.find(DAY), **priced_at(50)))
    assert revision_numbers(cleared)[DAY] == [1]


def test_a_replaced_revision_is_alerted_with_the_days_that_it_repriced(market, cleared):
    write_demand(market, DAY, dear=[47, 48])
    run(market, cleared)
    items = items_of(alerts_in(cleared)[0])
    assert items["revised"]["details"]["changed"] == [f"days/{DAY}/demand.csv"]
    assert items["money"]["details"]["total"] > 0
    assert items["repriced"]["details"]["trading_date"] == str(day(1))


def test_automation_holds_lost_periods_and_much_money_and_a_person_does_not(market, cleared):
    path = write_demand(market, DAY)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-4]))
    assert run_unasked(market, cleared).message.startswith("It loses periods 45-48. Revision 1 stands.")
    write_demand(market, DAY, cheap_mw=60)
    assert "It moves $1,600.00" in run_unasked(market, cleared, hold_above=1599).message
    assert run_unasked(market, cleared, hold_above=1600).status == "published"
    path.write_text("period,node,load_mw\n1,A,50\n")
    assert run(market, cleared)[0].revision == 3


def test_automation_holds_a_day_that_falls_back_to_standing_offers(market, cleared):
    (folder := market / "days" / str(DAY) / "energy_offers").mkdir()
    (folder / "north.csv").write_text(f"{OFFERS}BASE,,1,41,100,\n")
    (folder / "south.csv").write_text(f"{OFFERS}PEAK,,1,901,100,\n")
    assert run_unasked(market, cleared).status == "published"
    (folder / "south.csv").unlink()
    assert "It loses the day's own energy_offers of PEAK." in run_unasked(market, cleared).message
    shutil.rmtree(folder)
    assert "It loses the day's own energy_offers." in run_unasked(market, cleared).message


def rules_in(revision):
    return revision.result("findings").filter(revision.result("findings")["rule"].is_in(timing.TIMING_RULES))


def test_a_day_that_has_not_ended_is_published_with_a_warning_and_cleared_again(market, store, monkeypatch):
    monkeypatch.setattr(timing, "now", lambda: day_end(DAY) - timedelta(seconds=1))
    run(market, store)
    early = Store.open(store).find(DAY)
    assert rules_in(early)["rule"].to_list() == ["day_not_ended"]
    assert "it was cleared before it had ended" in doubts(early)
    assert awaits_its_end(Store.open(store), DAY)

    monkeypatch.setattr(timing, "now", lambda: day_end(DAY))
    assert reproduce(early) == []
    write_demand(market, DAY, cheap_mw=60)
    assert run_unasked(market, store, hold_above=0).revision == 2
    assert rules_in(Store.open(store).find(DAY)).is_empty()
    assert not awaits_its_end(Store.open(store), DAY)


def test_a_submission_that_is_first_seen_after_its_period_began_gets_a_warning(market, store, monkeypatch):
    def run_at(hour, *rows):
        (market / "days" / str(DAY) / "energy_offers.csv").write_text(OFFERS + "".join(rows))
        monkeypatch.setattr(timing, "now", lambda: datetime(2026, 1, 5, hour, tzinfo=SINGAPORE))
        run(market, store)
        late = rules_in(Store.open(store).find(DAY)).filter(rule="first_seen_late")
        return [(row["participant"], row["row"], row["message"]) for row in late.rows(named=True)]

    first, backdated = "BASE,1,1,41,100,2026-01-04 12:00\n", "PEAK,,1,800,100,2026-01-04 13:00\n"
    said = "It is stamped before periods 1-4 began, but was first seen after, at 05 Jan 2026 12:00:00"
    said += ". It was used"
    assert run_at(1, first) == []  # nothing says when it came
    assert run_at(12, backdated, first) == [("South", 2, said)]
    assert run_at(23, first, backdated) == [("South", 3, said)]


def test_status_flags_a_gap(market, cleared):
    write_demand(market, day(4))
    assert status_of(market, cleared)[2:] == [
        f"{day(2)}  gap          no folder and no revision for 2 days, to {day(3)}",
        f"{day(4)}  not run",
    ]
