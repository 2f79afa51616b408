"""The schedule's and the sensors' decisions, one tick at a time."""

import shutil
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from mce_pipeline import clear_market
from mce_pipeline.assets import sensors
from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.assets.service import service_definitions
from mce_pipeline.day.inputs import timing
from mce_pipeline.day.publishing.finalising import Request, finalise
from mce_pipeline.day.settings import Folders, Service, Settings
from mce_pipeline.day.watching import survey
from mce_pipeline.market.calendar import SINGAPORE, day_end
from mce_pipeline.store.attempts import Attempt, last_attempt, save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import day_lock_path, lock_on, run_lock_path
from tests.builders import DAY
from tests.pipeline.markets import alerts_in, day, latest, revision_numbers, run, write_demand
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


class Daemon:
    """Ticks as the daemon does, on a clock that the test moves."""

    def __init__(self, market, store, instance, **service):
        self.definitions = service_definitions(Service(Settings(Folders(market, store)), **service))
        self.instance, self.cursors, self.now = instance, {}, datetime.now(UTC)

    def tick(self, name="changed_files", after_s=0):
        self.now += timedelta(seconds=after_s)
        context = dg.build_sensor_context(
            self.instance, self.cursors.get(name), sensor_name=name, definitions=self.definitions
        )
        ticked = self.definitions.resolve_sensor_def(name).evaluate_tick(context)
        self.cursors[name] = ticked.cursor
        return ticked

    def days_run(self, after_s=0):
        return [request.partition_key for request in self.tick(after_s=after_s).run_requests]

    def days_scheduled(self, at):
        schedule = self.definitions.resolve_schedule_def("clear_yesterday")
        context = dg.build_schedule_context(
            self.instance, at, repository_def=self.definitions.get_repository_def()
        )
        return [request.partition_key for request in schedule.evaluate_tick(context).run_requests]


@pytest.fixture
def daemon(market, cleared, monkeypatch):
    with open_instance(Store.open(cleared)) as instance:
        daemon = Daemon(market, cleared, instance)
        monkeypatch.setattr(sensors, "datetime", type("Clock", (datetime,), {"now": lambda zone: daemon.now}))
        yield daemon


def test_the_schedule_clears_singapore_s_yesterday_and_catches_up(daemon, cleared):
    (cleared / "dagster" / "in_service_since").write_text(f"{DAY}T09:00:00+08:00")
    six_in_singapore = datetime(2026, 1, 9, 22, tzinfo=UTC)  # on the 10th
    assert daemon.days_scheduled(six_in_singapore) == ["2026-01-07", "2026-01-08", "2026-01-09"]
    assert daemon.days_scheduled(six_in_singapore - timedelta(days=3)) == []  # published already
    schedule = daemon.definitions.resolve_schedule_def("clear_yesterday")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("0 6 * * *", "Asia/Singapore")


def test_a_day_is_run_again_only_when_its_files_have_stopped_changing(daemon, market):
    assert daemon.days_run() == []
    write_demand(market, DAY, cheap_mw=60)
    assert daemon.days_run(after_s=100) == []
    write_demand(market, DAY, cheap_mw=70)
    assert daemon.days_run(after_s=100) == []
    assert daemon.days_run(after_s=59) == []
    assert daemon.days_run(after_s=1) == [str(DAY)]


def test_a_file_saved_again_unchanged_or_a_folder_that_vanishes_runs_nothing(daemon, market):
    write_demand(market, DAY)
    shutil.rmtree(market / "days" / str(day(1)))
    assert daemon.days_run() == daemon.days_run(after_s=100) == []


def test_a_day_that_is_running_is_left_until_it_has_ended(daemon, market, cleared):
    write_demand(market, DAY, cheap_mw=60)
    with lock_on(day_lock_path(Store.open(cleared), DAY, "settlement")):
        assert daemon.days_run() == daemon.days_run(after_s=100) == []
    assert daemon.days_run() == [str(DAY)]


def test_a_past_day_that_arrives_late_is_run_but_today_waits_for_the_schedule(daemon, market, cleared):
    (cleared / "dagster" / "in_service_since").write_text((daemon.now - timedelta(minutes=1)).isoformat())
    write_demand(market, day(5))
    write_demand(market, daemon.now.astimezone(SINGAPORE).date())
    daemon.tick()
    assert daemon.days_run(after_s=100) == [str(day(5))]


def test_standing_data_marks_a_published_day_and_runs_a_blocked_one(daemon, market, cleared):
    store = Store.open(cleared)
    files = last_attempt(store, DAY, "settlement").files
    save_attempt(store, Attempt(trading_date=DAY, label="settlement", status="blocked", files=files))
    nodes = market / "standing" / "2020-01-01" / "nodes.csv"
    nodes.write_text("node,reference\nA,true\n")

    marks = [
        (event.partition, event.metadata["changed_since_publication"].value)
        for event in daemon.tick().asset_events
    ]
    assert marks == [(str(each), ["standing/2020-01-01/nodes.csv"]) for each in (DAY, day(1))]
    later = daemon.tick(after_s=100)
    assert (later.asset_events, [request.partition_key for request in later.run_requests]) == ([], [str(DAY)])


def test_a_day_published_from_python_shows_in_the_ui(daemon, market, cleared):
    write_demand(market, day(2))
    clear_market(market, day(2), store=cleared)
    for _ in range(2):
        daemon.tick("crashed_runs")
    records = dg.AssetRecordsFilter(dg.AssetKey("published_revision"), asset_partitions=[str(day(2))])
    assert len(daemon.instance.fetch_materializations(records, limit=5).records) == 1
    assert latest(daemon.instance, "raw_submissions", day(2)).metadata["revision"].value == 1


def test_a_dead_run_is_failed_and_alerted_and_a_live_one_is_not(daemon, cleared):
    store, started = Store.open(cleared), dg.DagsterRunStatus.STARTED
    dead, live = (
        daemon.instance.add_run(dg.DagsterRun("a_job", status=started, tags={"dagster/partition": str(d)}))
        for d in (day(2), day(3))
    )
    run_lock_path(store, dead.run_id).touch()
    with lock_on(run_lock_path(store, live.run_id)):
        for _ in range(3):
            daemon.tick("crashed_runs")
    assert [daemon.instance.get_run_by_id(r.run_id).status.value for r in (dead, live)] == [
        "FAILURE",
        "STARTED",
    ]
    assert [(alert["trading_date"], alert["kind"]) for alert in alerts_in(cleared)] == [
        (str(day(2)), "failed")
    ]
    assert last_attempt(store, day(2), "settlement").status == "failed"


def test_the_schedule_clears_again_a_day_that_had_not_ended(daemon, market, cleared, monkeypatch):
    (cleared / "dagster" / "in_service_since").write_text(f"{DAY}T09:00:00+08:00")
    monkeypatch.setattr(timing, "now", lambda: day_end(day(2)) - timedelta(hours=3))
    write_demand(market, day(2))
    run(market, cleared, day(2))
    assert daemon.days_scheduled(day_end(day(1)) + timedelta(hours=6)) == []
    assert daemon.days_scheduled(day_end(day(2)) + timedelta(hours=6)) == [str(day(2))]


def test_days_are_finalised_by_age_unless_they_need_a_person(market, cleared):
    whole_day = "period,node,load_mw\nall,A,50\n"
    for each in (day(1), day(2)):
        write_demand(market, each).write_text(whole_day)
    run(market, cleared, day(1), day(2))
    write_demand(market, day(2))  # a correction that is yet to be run
    store, age = Store.open(cleared), (datetime.now(UTC) - day_end(day(2))).days
    with open_instance(store) as instance:
        assert (
            Daemon(market, cleared, instance, finalise_after_days=age + 5).tick("final_days").asset_events
            == []
        )
        ticked = Daemon(market, cleared, instance, finalise_after_days=age).tick("final_days")
    assert [event.partition for event in ticked.asset_events] == [str(day(1))]
    assert [store.find(day(n)).is_final for n in range(3)] == [False, True, False]


def test_a_day_is_finalised_from_the_ui_and_no_asset_changes_it(daemon, market, cleared):
    def launch(name, **given):
        job = daemon.definitions.resolve_job_def(name)
        return job.execute_in_process(instance=daemon.instance, raise_on_error=False, **given).success

    config = {"date": str(DAY), "by": "Mei"}
    assert not launch("finalise_days", run_config={"ops": {"finalise": {"config": config}}})
    assert launch(
        "finalise_days", run_config={"ops": {"finalise": {"config": config | {"reason": "Agreed"}}}}
    )
    assert latest(daemon.instance, "final_day").metadata["finalised_by"].value == "Mei, in the UI"
    assert daemon.tick("final_days").asset_events == []

    write_demand(market, DAY, cheap_mw=60)
    graph = daemon.definitions.resolve_job_def("clear_trading_day").asset_layer.executable_asset_keys
    alone = dg.AssetKey("published_revision")
    upstream = [key for key in graph if key.path[0] not in ("published_revision", "daily_report", "delivery")]
    assert launch("clear_trading_day", partition_key=str(DAY), asset_selection=upstream)
    assert not launch("clear_trading_day", partition_key=str(DAY), asset_selection=[alone])
    assert last_attempt(Store.open(cleared), DAY, "settlement").status == "held"
    assert revision_numbers(cleared)[DAY] == [1]


def test_the_survey_looks_again_at_exactly_the_days_that_have_moved(market, cleared, monkeypatch):
    store, looked_at, compute_state = Store.open(cleared), [], survey.compute_state
    monkeypatch.setattr(survey, "_YOUNG_S", -1)
    monkeypatch.setattr(
        survey, "compute_state", lambda s, d, *rest: looked_at.append(d) or compute_state(s, d, *rest)
    )

    def states(**budget):
        looked_at.clear()
        return [(status.headline, status.final) for status in survey.survey(market, store, **budget)], len(
            looked_at
        )

    fresh, stale = ("published", False), ("out of date", False)
    assert [states(budget_s=0), states(budget_s=0)] == [([fresh], 1), ([fresh, fresh], 1)]
    assert states() == ([fresh, fresh], 0)
    write_demand(market, day(1), dear=[3])
    assert states() == ([fresh, stale], 1)
    run(market, cleared, day(1))
    assert states() == ([fresh, fresh], 1)
    finalise(store, day(1), Request("Mei", "Agreed"))
    assert states() == ([fresh, ("published", True)], 1)
    (market / "days" / f"{DAY:%Y%m%d}").mkdir()
    (market / "days" / f"{DAY:%Y%m%d}" / "outages.csv").write_text("element\n")
    assert states() == ([stale, ("published", True)], 1)
    (market / "standing" / "2020-01-01" / "parameters.toml").write_text("")
    assert states() == ([stale, ("out of date", True)], 2)


def test_sensors_check_tomorrow_s_files_and_deliver_what_is_owed(market, cleared, tmp_path, monkeypatch):
    tomorrow = datetime.now(SINGAPORE).date() + timedelta(days=1)
    write_demand(market, tomorrow, cheap_mw="lots")
    write_demand(market, day(1), cheap_mw=51)
    with open_instance(Store.open(cleared)) as instance:
        daemon = Daemon(market, cleared, instance, quiet_s=1)
        with monkeypatch.context() as patched:
            patched.setenv("MCE_DELIVERY_FOLDER", str(tmp_path / "out"))
            assert daemon.tick("waiting_deliveries").skip_message == "Nothing was delivered."
        run(market, cleared, day(1))  # as from a shell that lacks the variable
        monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(tmp_path / "out"))
        assert daemon.tick("waiting_deliveries").skip_message == "Delivered 1 revision."
        wait_for(lambda: str(tomorrow) in daemon.tick("arriving_files").skip_message)
    assert [(a["trading_date"], a["kind"]) for a in alerts_in(cleared)][-1] == (str(tomorrow), "arrival")
