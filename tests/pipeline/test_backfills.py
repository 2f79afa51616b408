"""A range of days as one launch: each day's own run, and the backfill's picture of them."""

import dagster as dg
import pytest

from mce_pipeline.assets.dagster_home import LOCATION, open_instance
from mce_pipeline.assets.metadata import ALL_ASSETS
from mce_pipeline.assets.tags import (
    BACKFILL_TAG,
    DAY_TAGS,
    HANDED_OUT_TAG,
    OF_BACKFILL_TAG,
    days_of,
    range_tags,
)
from mce_pipeline.assets.workarounds import allow_re_execution, read_backfill
from mce_pipeline.day.running import steps
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Authorisation, Folders, Method, Settings
from mce_pipeline.day.watching.state import day_state
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.launches import add_backfill, definitions_for, launch
from tests.pipeline.markets import (
    current_results,
    day,
    latest,
    revision_numbers,
    run,
    write_demand,
    write_ramping_market,
)

pytestmark = pytest.mark.slow
DAYS = [DAY, day(1), day(2)]


@pytest.fixture
def instance(cleared):
    with open_instance(Store.open(cleared)) as instance:
        yield instance


def runs_of(instance, backfill):
    """The days and the status of each run that the backfill's page shows, oldest first."""
    runs = instance.get_runs(dg.RunsFilter(tags={BACKFILL_TAG: backfill}), ascending=True)
    return [(*days_of(each.tags), each.status.value) for each in runs]


def checks_of(instance, launched):
    logged = instance.all_logs(launched.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    return {
        check.check_name: check for check in (entry.dagster_event.event_specific_data for entry in logged)
    }


def add_run(instance, status, backfill, first, last, **tags):
    tags |= {BACKFILL_TAG: backfill, OF_BACKFILL_TAG: backfill, **range_tags(first, last)}
    return instance.add_run(dg.DagsterRun("clear_trading_day", status=dg.DagsterRunStatus[status], tags=tags))


def tick(instance, market, store):
    definitions = definitions_for(market, store)
    context = dg.build_sensor_context(instance, definitions=definitions)
    return definitions.resolve_sensor_def("closed_backfills").evaluate_tick(context).run_requests


def test_each_day_has_its_own_run_and_one_that_is_held_or_blocked_stops_no_other(instance, market, cleared):
    write_demand(market, DAY, cheap_mw=60)
    automation = Authorisation("changed_files", hold_above=0)
    run_days(Settings(Folders(market, cleared), Method(RunOptions("highs")), automation, pages=False), [DAY])
    write_demand(market, day(1), cheap_mw="much")
    write_demand(market, day(2))
    backfill = add_backfill(instance, DAYS)

    whole = launch(instance, market, cleared, {BACKFILL_TAG: backfill, **range_tags(DAY, day(2))})

    assert runs_of(instance, backfill) == [(DAY, "CANCELED"), (day(1), "FAILURE"), (day(2), "SUCCESS")]
    assert read_backfill(instance, backfill).status == "COMPLETED_FAILED"
    assert (whole.status.value, days_of(whole.tags)) == ("SUCCESS", DAYS)
    states = [day_state(Store.open(cleared), each).headline for each in DAYS]
    assert states == ["held", "blocked", "published"]
    assert revision_numbers(cleared) == {each: [1] for each in DAYS}
    runs = instance.get_runs(dg.RunsFilter(tags={HANDED_OUT_TAG: whole.run_id}), ascending=True)
    assert [each.tags["mce/outcome"] for each in runs] == states
    held, _, published = (checks_of(instance, each) for each in runs)
    assert (held["not_held"].passed, held["not_held"].severity.value) == (False, "WARN")
    assert f"mce compare --date {DAY}" in held["not_held"].description
    assert {"audit", "not_held", "energy_offers"} <= set(published)
    assert {(check.passed, check.partition) for check in published.values()} == {(True, str(day(2)))}
    made = {asset: latest(instance, asset, day(2)) for asset in ALL_ASSETS}
    assert made["published_revision"].metadata["mean_usep"].value == 40
    assert "dagster/column_lineage" in made["clamped_prices"].metadata
    assert "dagster/input_data_version/price_cap" in made["clamped_prices"].tags

    by_a_person = launch(instance, market, cleared, {"dagster/partition": str(DAY)})
    assert checks_of(instance, by_a_person)["not_held"].passed
    assert "moves $" in latest(instance, "published_revision").metadata["released_hold"].value


def test_a_chained_range_comes_out_as_from_the_command(store, tmp_path):
    market = write_ramping_market(tmp_path / "ramping", DAYS[:2])
    with open_instance(Store.create(store)) as instance:
        assert launch(instance, market, store, range_tags(DAY, day(1)), chain=True, jobs=2).is_success
    run(market, tmp_path / "in_order", DAY, day(1), chain=True)
    assert current_results(store) == current_results(tmp_path / "in_order")
    assert revision_numbers(store) == {DAY: [1], day(1): [1]}


def test_a_label_has_the_steps_of_its_own_keys_and_fails_no_day_of_settlement(instance, market, cleared):
    write_demand(market, day(1), cheap_mw="much")
    whole = launch(instance, market, cleared, range_tags(DAY, day(1)), run_type="forecast")
    blocked, published = instance.get_runs(dg.RunsFilter(tags={HANDED_OUT_TAG: whole.run_id}))
    assert [each.status.value for each in (whole, published, blocked)] == ["CANCELED", "SUCCESS", "FAILURE"]
    assert instance.get_run_step_stats(whole.run_id) == []
    taken = {step.step_key for step in instance.get_run_step_stats(published.run_id)}
    assert taken == {"audit", *ALL_ASSETS}
    assert "dagster/column_lineage" in latest(instance, ["forecast", "clamped_prices"]).metadata
    key = dg.AssetKey("published_revision")
    days = definitions_for(market, cleared).resolve_assets_def(key).partitions_def
    shown = instance.get_status_by_partition(key, [str(DAY), str(day(1))], days)
    assert [status.value for status in shown.values()] == ["MATERIALIZED"] * 2
    assert revision_numbers(cleared, "forecast") == {DAY: [1]}


def test_a_range_that_is_terminated_starts_no_more_days(instance, market, cleared, monkeypatch):
    collect = steps.collect

    def terminate_the_second_day(day_run):
        if day_run.day == DAY:
            return collect(day_run)
        whole = instance.get_run_by_id(day_run.run_id).tags[HANDED_OUT_TAG]
        instance.report_run_canceling(instance.get_run_by_id(whole))
        raise dg.DagsterExecutionInterruptedError

    monkeypatch.setattr(steps, "collect", terminate_the_second_day)
    write_demand(market, day(2))
    backfill = add_backfill(instance, DAYS)
    launch(instance, market, cleared, {BACKFILL_TAG: backfill, **range_tags(DAY, day(2))})
    assert runs_of(instance, backfill) == [
        (day(1), day(2), "CANCELED"),
        (DAY, "SUCCESS"),
        (day(1), "CANCELED"),
    ]


def test_a_run_that_died_as_its_backfill_closed_is_taken_up_and_publishes_nothing_twice(
    instance, market, cleared
):
    backfill = add_backfill(instance, [DAY, day(1)], "COMPLETED_FAILED")
    dead = add_run(instance, "FAILURE", backfill, DAY, day(1), **{"dagster/will_retry": "true"})
    add_run(
        instance,
        "FAILURE",
        backfill,
        DAY,
        DAY,
        **{HANDED_OUT_TAG: dead.run_id, "dagster/partition": str(DAY)},
    )
    (request,) = tick(instance, market, cleared)
    launch(instance, market, cleared, request.tags)
    assert runs_of(instance, backfill) == [(DAY, "SUCCESS"), (day(1), "SUCCESS")]
    assert read_backfill(instance, backfill).status == "COMPLETED_SUCCESS"
    assert revision_numbers(cleared) == {DAY: [1], day(1): [1]}
    assert tick(instance, market, cleared) == []


def test_a_backfill_is_a_success_exactly_if_each_day_s_last_run_is(instance, market, cleared):
    histories = [("FAILURE", "SUCCESS"), ("SUCCESS", "FAILURE"), ("CANCELED",), ()]
    backfills = [add_backfill(instance, [DAY, day(1)], "COMPLETED_FAILED") for _ in histories]
    for backfill, history in zip(backfills, histories, strict=True):
        add_run(instance, "SUCCESS", backfill, DAY, DAY)
        for status in history:
            add_run(instance, status, backfill, day(1), day(1))
    assert tick(instance, market, cleared) == []
    statuses = [read_backfill(instance, backfill).status for backfill in backfills]
    assert statuses == ["COMPLETED_SUCCESS", "COMPLETED_FAILED", "COMPLETED_FAILED", "COMPLETED_FAILED"]


def test_re_executing_from_failure_runs_the_days_not_done_with_their_options(instance, market, cleared):
    days = [day(offset) for offset in range(5)]
    config = {"resources": {"day_run": {"config": {"options": {"run_type": "forecast"}}}}}
    first = add_backfill(instance, days, "COMPLETED_FAILED", run_config=config)
    for offset, status in enumerate(["FAILURE", "SUCCESS", "CANCELED"]):
        add_run(instance, status, first, day(offset), day(offset))
    add_backfill(
        instance, days, "COMPLETED_SUCCESS", from_failure=True, tags={"dagster/parent_backfill_id": first}
    )
    requests = tick(instance, market, cleared)
    assert [days_of(request.tags) for request in requests] == [days[:1], days[2:]]
    assert [request.run_config for request in requests] == [config, config]


def test_a_backfill_that_has_lost_its_options_is_refused(instance, market, cleared):
    config = {"resources": {"day_run": {"config": {"options": {"run_type": "forecast"}}}}}
    tags = {"dagster/root_backfill_id": add_backfill(instance, [DAY], run_config=config)}
    job = dg.build_reconstructable_job("tests.pipeline.launches", "daily_job", (str(market), str(cleared)))
    refused = dg.execute_job(job, instance, tags=tags | range_tags(DAY, day(1)))
    (only,) = instance.get_runs(dg.RunsFilter(tags=tags))
    assert only.status.value == "CANCELED"
    assert any("loses its options" in str(entry) for entry in instance.all_logs(refused.run_id))


def test_a_backfill_of_an_earlier_release_gets_the_ranges_that_its_page_needs(instance, market, cleared):
    backfill = add_backfill(instance, [DAY], "CANCELED")
    tags = {BACKFILL_TAG: backfill, "dagster/partition": str(DAY)}
    earlier = instance.add_run(dg.DagsterRun("clear_trading_day", tags=tags))
    allow_re_execution(instance, earlier.run_id, LOCATION)
    tick(instance, market, cleared)
    converted = instance.get_run_by_id(earlier.run_id).tags
    assert [converted.get(name) for name in DAY_TAGS] == [None, str(DAY), str(DAY)]
