"""Chained days under Dagster, which may start their runs in any order."""

from datetime import timedelta

import dagster as dg
import pytest

from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.assets.job import JOB
from mce_pipeline.assets.service import service_definitions
from mce_pipeline.assets.tags import BACKFILL_TAG
from mce_pipeline.day.settings import Folders, Method, Service, Settings
from mce_pipeline.market.calendar import day_end
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.operations.test_automation import Daemon
from tests.pipeline.launches import add_backfill
from tests.pipeline.markets import (
    current_results,
    day,
    revision_numbers,
    run,
    write_load,
    write_ramping_market,
)

pytestmark = pytest.mark.slow
DAYS = [DAY, day(1), day(2)]


@pytest.fixture
def market(tmp_path):
    return write_ramping_market(tmp_path / "market", DAYS)


@pytest.fixture
def daemon(market, store):
    with open_instance(Store.create(store)) as instance:
        yield Daemon(market, store, instance, quiet_s=0)


def launch(daemon, each, tags=None, **options):
    config = {"resources": {"day_run": {"config": {"options": options}}}} if options else None
    job = daemon.definitions.resolve_job_def(JOB)
    return job.execute_in_process(config, daemon.instance, partition_key=str(each), tags=tags)


def requested(daemon):
    daemon.tick()
    return daemon.tick().run_requests


def test_the_sensor_marks_the_next_day_and_only_a_person_unchains_it(daemon, market, store):
    run(market, store, DAY, day(1), chain=True)
    write_load(market, DAY, last_mw=40)
    run(market, store, DAY)
    (mark,) = daemon.tick().asset_events
    assert mark.partition == str(day(1))
    assert mark.metadata["changed_since_publication"].value == [f"the end of {DAY}"]

    write_load(market, day(1), first_mw=95)
    (request,) = requested(daemon)
    launch(daemon, day(1), request.tags)
    again = Store.open(store).find(day(1))
    assert (again.options.chain, again.result("facilities")["energy_mw"][0]) == (True, 70)
    launch(daemon, day(1), chain=False)
    assert not Store.open(store).find(day(1)).options.chain


def test_the_sensor_takes_a_broken_chain_in_order_once_it_is_mended(daemon, market, store):
    write_load(market, DAY, last_mw="much")
    run(market, store, *DAYS, chain=True)
    assert requested(daemon) == []
    write_load(market, DAY)
    write_load(market, day(1), first_mw=95)
    for each in DAYS:
        assert [request.partition_key for request in requested(daemon)] == [str(each)]
        run(market, store, each, chain=True)


def test_the_last_run_of_a_tick_may_start_first(daemon, market, store, tmp_path):
    (store / "dagster" / "in_service_since").write_text(f"{DAY}T09:00:00+08:00")
    # The service chains, and the worker that takes its runs has not been told so.
    service = service_definitions(Service(Settings(Folders(market, store), Method(RunOptions(chain=True)))))
    context = dg.build_schedule_context(
        daemon.instance,
        day_end(day(2)) + timedelta(hours=6),
        repository_def=service.get_repository_def(),
    )
    requests = service.resolve_schedule_def("clear_yesterday").evaluate_tick(context).run_requests
    launch(daemon, day(2), requests[2].tags, solver="highs")
    run(market, tmp_path / "in_order", *DAYS, chain=True)
    assert current_results(store) == current_results(tmp_path / "in_order")
    assert revision_numbers(store) == {each: [1] for each in DAYS}
    assert Store.open(store).find(DAY).manifest.published_by == "clear_yesterday"


def test_a_backfill_of_a_run_a_day_comes_out_as_if_cleared_in_order(daemon, market, store, tmp_path):
    tags = {BACKFILL_TAG: add_backfill(daemon.instance, [day(1), DAY])}
    for each in (day(1), DAY):
        assert launch(daemon, each, tags, chain=True, solver="highs").success
    run(market, tmp_path / "in_order", DAY, day(1), chain=True)
    assert current_results(store) == current_results(tmp_path / "in_order")
    assert revision_numbers(store) == {DAY: [1], day(1): [1]}
