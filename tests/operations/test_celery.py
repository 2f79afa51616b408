"""Many machines, with PostgreSQL, Redis and two workers on loopback."""

import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import dagster as dg
import pytest

from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.store.attempts import Attempt, save_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import day_lock_path, lock_on
from tests.builders import DAY
from tests.operations import month
from tests.operations.processes import backfill_status, graphql, launch_backfill, mce_ui, running, runs_in
from tests.operations.servers import new_database, postgres, redis
from tests.operations.test_automation import Daemon
from tests.pipeline.markets import alerts_in, current_results, day, mce

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"
LAUNCH = """mutation($assets: [AssetKeyInput!], $days: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $assets, partitionNames: $days}) {
        ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
TERMINATE = "mutation($run: String!) { terminateRun(runId: $run) { __typename } }"


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    pytest.importorskip("dagster_celery", reason="needs the celery extra")
    logs = tmp_path_factory.mktemp("servers")
    with postgres(logs / "postgres.log") as database, redis(logs / "redis.log") as queue:
        yield {"MCE_POSTGRES_URL": database, "MCE_REDIS_URL": queue}


@pytest.fixture
def environment(servers, market, store, tmp_path, monkeypatch):
    """Sets up a store for many machines, and loads its environment."""
    for name, value in (servers | {"MCE_MARKET": market, "MCE_STORE": store, "MCE_SOLVER": "highs"}).items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    mce("cluster", "init", market, "--runs", 2, "--out", tmp_path / "cluster")
    monkeypatch.delenv("PGTZ")  # which that command set, and which each process must set for itself
    return dict(os.environ)


def test_a_backfill_completes_although_a_worker_is_killed_and_terminate_cancels(
    two_days, environment, market, store, tmp_path, monitor
):
    held = Store.open(store)
    month.write_month(market, store)
    environment |= {"MCE_HEARTBEAT_URL": f"{monitor.url}/alive", "no_proxy": "127.0.0.1"}
    with ExitStack() as stack:
        ui = stack.enter_context(mce_ui(market, store, "--quiet-seconds", 10, env=environment))
        assets = graphql(ui, "{ assetNodes { isMaterializable assetKey { path } } }")["assetNodes"]
        assets = [asset["assetKey"] for asset in assets if asset["isMaterializable"]]

        def start_worker(slots):
            command = ["bash", DEPLOY / "worker.sh", "--concurrency", slots]
            return stack.enter_context(running(command, tmp_path / f"worker-{slots}.log", env=environment))

        def days_with(status):
            return [run["dagster/partition"] for run in runs_in(ui) if run["status"] == status]

        def run_called(run_id):
            return next(run for run in runs_in(ui) if run["id"] == run_id)

        def under_way(runs):
            return len(list((store / "locks").glob("run-*"))) == runs

        # While the test holds a day's lock, that day's run is certain not to end.
        locks = {str(each): lock_on(day_lock_path(held, each, "settlement")) for each in (DAY, day(1))}
        for lock in locks.values():
            stack.enter_context(lock)
        doomed = start_worker(slots=1)
        backfill = launch_backfill(ui, locks)
        ui.until(lambda: under_way(1))
        start_worker(slots=2)
        ui.until(lambda: under_way(2))
        checked = mce("cluster", "check", "--wait", 10).stdout  # while both are busy
        assert checked.count("same store and database; locks work") == 2 and "room for 3 runs" in checked
        os.killpg(doomed.pid, signal.SIGKILL)

        for lock in locks.values():
            lock.release()
        ui.until(lambda: len(days_with("SUCCESS")) == 2)
        ui.until(lambda: backfill_status(ui, backfill) != "REQUESTED")
        assert backfill_status(ui, backfill) == "COMPLETED_SUCCESS"
        assert sorted(run["status"] for run in runs_in(ui)) == ["FAILURE", "SUCCESS", "SUCCESS"]

        with month.keep_waiting(store, DAY), month.keep_waiting(store, month.CUT_SHORT):
            graphql(ui, LAUNCH, assets=assets, days=[str(DAY)])
            backfill = launch_backfill(ui, month.MONTH)
            terminated = month.run_under_way(ui, store, DAY)["id"]
            graphql(ui, TERMINATE, run=terminated)
            ui.until(lambda: run_called(terminated)["status"] in ("CANCELED", "FAILURE"))
            month.kill(store, month.run_under_way(ui, store, month.CUT_SHORT)["id"])
        ui.until(lambda: str(month.CUT_SHORT) in days_with("SUCCESS"))
        ui.until(lambda: all(run["status"] in ("SUCCESS", "FAILURE", "CANCELED") for run in runs_in(ui)))
        month.assert_the_ui_agrees_with_the_status(ui, market, store, backfill)
        ui.until(lambda: "/alive" in monitor.pings)
        assert run_called(terminated)["status"] == "CANCELED"
        assert run_called(terminated).get("dagster/will_retry") != "true"
    assert current_results(store).items() >= current_results(two_days.store).items()
    assert not (store / "dagster" / "history").exists()  # it was all in PostgreSQL


@pytest.mark.parametrize("zone", ["Asia/Singapore", "America/Los_Angeles"])
def test_only_a_crash_is_told_as_one_in_any_time_zone(environment, market, store, monkeypatch, zone):
    name = zone.partition("/")[0].lower()
    url = new_database(
        environment["MCE_POSTGRES_URL"], name, f"ALTER DATABASE {name} SET timezone = '{zone}'"
    )
    monkeypatch.setenv("MCE_POSTGRES_URL", url)
    with open_instance(Store.open(store)) as instance:
        assert instance.run_coordinator.dequeue_interval_seconds == 1
        daemon = Daemon(market, store, instance)
        daemon.tick("crashed_runs")

        def start(trading_date):
            run = instance.add_run(dg.DagsterRun("a_job", tags={"dagster/partition": str(trading_date)}))
            instance.report_engine_event("Started", run)
            return run

        crashed, retried = start(DAY), start(day(1))
        save_attempt(Store.open(store), Attempt(trading_date=day(1), label="settlement", status="published"))
        instance.report_run_failed(crashed)
        instance.report_run_failed(retried)
        daemon.tick("crashed_runs")
        save_attempt(Store.open(store), Attempt(trading_date=DAY, label="settlement", status="published"))
        daemon.tick("crashed_runs")
    assert [(alert["trading_date"], alert["kind"]) for alert in alerts_in(store)] == [(str(DAY), "failed")]
    assert mce("status", market).stdout.count("failed") == 0


def test_the_check_names_the_server_that_is_wrong(environment, store, monkeypatch):
    def check():
        output = mce("cluster", "check", "--wait", 0.1, status=1).output
        assert "s3cret" not in output
        return output

    url = environment["MCE_POSTGRES_URL"]
    assert "ok     database: PostgreSQL" in check() and "WRONG  workers: none answered" in check()
    guest = new_database(url, "guarded", "CREATE USER guest").replace("mce@", "guest:s3cret@")
    monkeypatch.setenv("MCE_POSTGRES_URL", guest)
    assert "WRONG  database: its user may not create tables" in check()
    monkeypatch.setenv("MCE_POSTGRES_URL", guest.replace("guarded", "absent"))
    monkeypatch.setenv("MCE_REDIS_URL", environment["MCE_REDIS_URL"].replace("//", "//nobody:s3cret@"))
    (store / "dagster" / "dagster.yaml").write_text("telemetry: {enabled: false}")
    output = check()
    assert '"absent" does not exist' in output and "WRONG  queue: invalid username-password" in output
    assert "does not keep the history in PostgreSQL" in output


def test_a_worker_finds_its_own_store_database_and_locks_wanting(environment, store, tmp_path):
    from mce_pipeline.assets.cluster.view import (
        answer,
        database,
        held_lock,
        probe_folder,
        takes_database_lock,
    )

    def faults(**changes):
        return " ".join(answer(environment | changes, 7, processes=1).faults)

    url = environment["MCE_POSTGRES_URL"]
    probe_folder(store, 7).mkdir(parents=True)
    with database(url) as connection:
        takes_database_lock(connection, 7)
        with held_lock(store, 7):
            assert faults() == ""
            assert "is not the same store" in faults(MCE_STORE=str(tmp_path))
            assert "not lead to the same database" in faults(MCE_POSTGRES_URL=new_database(url, "another"))
            assert "cannot use the database" in faults(MCE_POSTGRES_URL=f"{url}_absent")
        assert "locks do not work" in faults()  # as when each machine keeps its own
