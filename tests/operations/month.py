"""A month with one held day and one blocked day, and what the UI shows of its backfill.

Four days of it are enough for CI. Set TEST_MONTH_DAYS=31 for the whole.
"""

import json
import os
import signal

from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Authorisation, Folders, Method, Settings
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import day_lock_path, lock_on, run_lock_path
from tests.operations.processes import graphql, lock_holders, runs_in
from tests.pipeline.markets import day, mce, run, write_demand

MONTH = [day(55 + offset) for offset in range(int(os.environ.get("TEST_MONTH_DAYS", "4")))]  # March
HELD = MONTH[0]
CUT_SHORT = MONTH[len(MONTH) // 2]
BLOCKED = MONTH[-1]
PICTURE = """query($id: String!) {
    partitionBackfillOrError(backfillId: $id) {
        ... on PartitionBackfill { status partitionStatuses { results { partitionName runStatus } } } }
    assetNodeOrError(assetKey: {path: ["published_revision"]}) { ... on AssetNode {
        assetPartitionStatuses { ... on TimePartitionStatuses { ranges { startKey endKey status } } }
        assetCheckOrError(checkName: "not_held") { ... on AssetCheck { partitionStatuses {
            ... on AssetCheckTimePartitionStatuses { ranges { startKey endKey status } } } } } } } }"""


def write_month(market, store):
    for each in MONTH:
        write_demand(market, each)
    write_demand(market, BLOCKED, cheap_mw="much")
    run(market, store, HELD)
    write_demand(market, HELD, cheap_mw=60)
    automation = Authorisation("changed_files", hold_above=0)
    run_days(Settings(Folders(market, store), Method(RunOptions("highs")), automation, pages=False), [HELD])


def keep_waiting(store, trading_date):
    """While this lock is held, that day's run is certain not to end."""
    return lock_on(day_lock_path(Store.open(store), trading_date, "settlement"))


def run_under_way(ui, store, trading_date):
    def started():
        runs = [each for each in runs_in(ui) if each.get("dagster/partition") == str(trading_date)]
        return [each for each in runs if each["status"] == "STARTED" and process_of(store, each["id"])]

    return ui.until(started)[0]


def process_of(store, run_id):
    return min(lock_holders([run_lock_path(Store.open(store), run_id)]), default=None)


def kill(store, run_id):
    os.kill(process_of(store, run_id), signal.SIGKILL)


def assert_the_ui_agrees_with_the_status(ui, market, store, backfill):
    told = json.loads(
        mce("status", market, "--store", store, "--json", "--date", MONTH[0], "--to", MONTH[-1]).stdout
    )
    states = {each["trading_date"]: each["state"] for each in told["days"]}
    not_done = {str(HELD): "held", str(BLOCKED): "blocked"}
    assert states == dict.fromkeys(map(str, MONTH), "published") | not_done
    later = [revision for each in MONTH for revision in Store.open(store).revisions(each)[1:]]
    assert {revision.manifest.reason for revision in later} <= {"repriced"}
    # The held day was published before the test's other days, and CUT_SHORT may be after the next.
    assert {revision.day for revision in later} <= {HELD, CUT_SHORT + ONE_DAY}

    picture = graphql(ui, PICTURE, id=backfill)
    shown = picture["partitionBackfillOrError"]
    statuses = {each["partitionName"]: each["runStatus"] for each in shown["partitionStatuses"]["results"]}
    meaning = {"SUCCESS": "published", "CANCELED": "held", "FAILURE": "blocked"}
    assert {each: meaning.get(status) for each, status in statuses.items()} == states
    asset = picture["assetNodeOrError"]
    assert _days_with("FAILED", asset["assetPartitionStatuses"]) == [BLOCKED]
    # The revision that stands for the held day was made outside Dagster, and shows only if it was re-priced.
    assert set(_days_with("MATERIALIZED", asset["assetPartitionStatuses"])) - {HELD} == set(MONTH[1:-1])
    assert _days_with("FAILED", asset["assetCheckOrError"]["partitionStatuses"]) == [HELD]


def _days_with(status, statuses):
    ranges = [each for each in statuses["ranges"] if each["status"] == status]
    return [d for d in MONTH if any(each["startKey"] <= str(d) <= each["endKey"] for each in ranges)]
