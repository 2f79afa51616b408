"""Servers that a test starts on loopback, and stops again."""

import json
import os
import signal
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from tests.waiting import free_port, wait_for

MCE = [sys.executable, "-m", "mce_pipeline"]
NEVER = "0 0 29 2 *"  # a schedule that is all but sure not to fire during a test


@contextmanager
def running(command, log, **popen):
    """In a process group of its own, so that nothing it starts outlives the test."""
    with log.open("a") as file:
        arguments = [str(argument) for argument in command]
        process = subprocess.Popen(arguments, stdout=file, stderr=file, start_new_session=True, **popen)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(150)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def mce_ui(market, store, *options, mce=MCE, schedule=NEVER, **popen):
    port = free_port()
    log = store.with_name(f"ui-{port}.log")
    command = [*mce, "ui", market, "--store", store, "--port", port, "--schedule", schedule, *options]
    with running([*command, "--solver", "highs"], log, **popen) as process:

        def until(condition):
            def holds():
                assert process.poll() is None, log.read_text()
                return condition()

            return wait_for(holds, every_s=1, explain=log.read_text)

        until(lambda: "The UI is at" in log.read_text())
        yield SimpleNamespace(
            url=f"http://127.0.0.1:{port}", port=port, process=process, log=log, until=until
        )


def lock_holders(locks):
    """Returns the ids of the processes that hold these lock files, as Linux lists them."""
    inodes = set()
    for lock in locks:
        with suppress(FileNotFoundError):
            inodes.add(str(lock.stat().st_ino))
    holders = set()
    for line in Path("/proc/locks").read_text().splitlines():
        *_, process_id, file, _, _ = line.split()
        if file.rpartition(":")[2] in inodes:
            holders.add(int(process_id))
    return holders


def graphql(ui, query, **variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{ui.url}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        answer = json.load(response)
    assert "errors" not in answer, answer
    return answer["data"]


def runs_in(ui):
    """Oldest first, each with its id, status and tags."""
    found = graphql(ui, "{ runsOrError { ... on Runs { results { id status tags { key value } } } } }")
    runs = reversed(found["runsOrError"]["results"])
    return [
        {"id": run["id"], "status": run["status"], **{tag["key"]: tag["value"] for tag in run["tags"]}}
        for run in runs
    ]


def launch_backfill(ui, days, **options):
    """Launches a backfill of the job, and returns its id."""
    mutation = """mutation($params: LaunchBackfillParams!) {
        launchPartitionBackfill(backfillParams: $params) {
            __typename ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message } } }"""
    repository = {"repositoryName": "__repository__", "repositoryLocationName": "mce"}
    params = {
        "selector": {"partitionSetName": "clear_trading_day_partition_set", "repositorySelector": repository},
        "partitionNames": [str(day) for day in days],
        "runConfigData": {"resources": {"day_run": {"config": {"options": options}}}} if options else None,
    }
    return graphql(ui, mutation, params=params)["launchPartitionBackfill"]["backfillId"]


def backfill_status(ui, backfill):
    query = """query($id: String!) {
        partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } } }"""
    return graphql(ui, query, id=backfill)["partitionBackfillOrError"]["status"]
