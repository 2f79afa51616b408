"""The files of deploy/, with PostgreSQL, Redis and two workers on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import day_lock_path, lock_on
from tests.builders import DAY
from tests.operations.processes import backfill_status, graphql, mce_ui, running, runs_in
from tests.pipeline.markets import current_results, day
from tests.waiting import free_port, wait_for

pytestmark = pytest.mark.slow

DEPLOY = Path(__file__).parents[2] / "deploy"
LAUNCH = """mutation($assets: [AssetKeyInput!], $days: [String!]) {
    launchPartitionBackfill(backfillParams: {assetSelection: $assets, partitionNames: $days}) {
        ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
TERMINATE = "mutation($run: String!) { terminateRun(runId: $run) { __typename } }"


@contextmanager
def postgres(log):
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))):
        pytest.skip("needs PostgreSQL's server")
    programs, port = found[-1].parent, free_port()
    as_user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory(prefix="mce-postgres-") as data:
        if as_user:
            shutil.chown(data, "nobody")
        initdb = [programs / "initdb", "-D", data, "-U", "mce", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*initdb, "--locale", "C"], check=True, capture_output=True, **as_user)
        with running(
            [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"], log, **as_user
        ) as server:
            wait_for(lambda: "ready to accept connections" in log.read_text(), explain=log.read_text)
            try:
                yield f"postgresql+psycopg2://mce@127.0.0.1:{port}/postgres"
            finally:
                server.send_signal(signal.SIGQUIT)


@contextmanager
def redis(log):
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server on PATH")
    port = free_port()
    with running(["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""], log, cwd=log.parent):
        wait_for(lambda: "Ready to accept connections" in log.read_text(), explain=log.read_text)
        yield f"redis://127.0.0.1:{port}/0"


def test_a_backfill_completes_although_a_worker_is_killed_and_terminate_cancels(
    two_days, market, store, tmp_path
):
    pytest.importorskip("dagster_celery", reason="needs the celery extra")
    held = Store.create(store)
    (store / "dagster").mkdir()
    shutil.copy(DEPLOY / "dagster.yaml", store / "dagster")
    with ExitStack() as stack:
        environment = os.environ | {
            "MCE_MARKET": str(market),
            "MCE_STORE": str(store),
            "MCE_POSTGRES_URL": stack.enter_context(postgres(tmp_path / "postgres.log")),
            "MCE_REDIS_URL": stack.enter_context(redis(tmp_path / "redis.log")),
            "MCE_SOLVER": "highs",
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        }
        ui = stack.enter_context(mce_ui(market, store, "--quiet-seconds", 3, env=environment))
        assets = graphql(ui, "{ assetNodes { isMaterializable assetKey { path } } }")["assetNodes"]
        assets = [asset["assetKey"] for asset in assets if asset["isMaterializable"]]

        def start_worker(slots):
            command = ["bash", DEPLOY / "worker.sh", "--concurrency", slots]
            return stack.enter_context(running(command, tmp_path / f"worker-{slots}.log", env=environment))

        def days_with(status):
            return [run["dagster/partition"] for run in runs_in(ui) if run["status"] == status]

        def under_way(runs):
            return len(list((store / "locks").glob("run-*"))) == runs

        # While the test holds a day's lock, that day's run is certain not to end.
        locks = {str(each): lock_on(day_lock_path(held, each, "settlement")) for each in (DAY, day(1))}
        for lock in locks.values():
            stack.enter_context(lock)
        doomed = start_worker(slots=1)
        backfill = graphql(ui, LAUNCH, assets=assets, days=list(locks))["launchPartitionBackfill"][
            "backfillId"
        ]
        ui.until(lambda: under_way(1))
        (cut_short,) = days_with("STARTED")
        start_worker(slots=2)
        ui.until(lambda: under_way(2))
        os.killpg(doomed.pid, signal.SIGKILL)

        # The retry must not end last: if it does so as Dagster takes stock, the backfill is called failed.
        locks.pop(cut_short).release()
        ui.until(lambda: days_with("SUCCESS") == [cut_short])
        locks.popitem()[1].release()
        ui.until(lambda: backfill_status(ui, backfill) != "REQUESTED")
        assert backfill_status(ui, backfill) == "COMPLETED_SUCCESS"
        assert sorted(run["status"] for run in runs_in(ui)) == ["FAILURE", "SUCCESS", "SUCCESS"]

        with lock_on(day_lock_path(held, DAY, "settlement")):
            graphql(ui, LAUNCH, assets=assets, days=[str(DAY)])
            (alive,) = ui.until(lambda: under_way(1) and list((store / "locks").glob("run-*")))
            graphql(ui, TERMINATE, run=alive.stem.removeprefix("run-"))
            ui.until(lambda: runs_in(ui)[-1]["status"] in ("CANCELED", "FAILURE"))
        assert runs_in(ui)[-1]["status"] == "CANCELED"
        assert runs_in(ui)[-1].get("dagster/will_retry") != "true"
    assert current_results(store) == current_results(two_days.store)
    assert not (store / "dagster" / "history").exists()  # it was all in PostgreSQL
