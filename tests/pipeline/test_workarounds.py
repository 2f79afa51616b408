"""Each test fails if Dagster changes under a workaround, or no longer needs it."""

import uuid
from pathlib import Path

import dagster as dg
import pytest

from mce_pipeline.assets.workarounds import (
    BackfillStatus,
    allow_re_execution,
    daily_check,
    history_held_open,
    latest_backfills,
    read_backfill,
    replace_tags,
    set_backfill_status,
)
from tests.builders import DAY
from tests.pipeline.launches import BulkActionStatus, add_backfill


@dg.op
def nothing():
    pass


@dg.job
def a_job():
    nothing()


@pytest.fixture(scope="module")
def instance(tmp_path_factory):
    home = str(tmp_path_factory.mktemp("dagster"))
    with dg.DagsterInstance.local_temp(home, overrides={"telemetry": {"enabled": False}}) as instance:
        yield instance


def test_a_run_in_process_has_no_code_location_until_it_is_given_one(instance):
    run_id = a_job.execute_in_process(instance=instance).run_id
    assert instance.get_run_by_id(run_id).remote_job_origin is None
    allow_re_execution(instance, run_id, "here")
    origin = instance.get_run_by_id(run_id).remote_job_origin
    assert (origin.location_name, origin.job_name) == ("here", "a_job")
    repository = dg.Definitions(jobs=[a_job]).get_repository_def()
    assert origin.repository_origin.repository_name == repository.name


def test_the_write_ahead_logs_outlast_an_event_only_while_they_are_held_open(instance):
    def logs():
        return {path.name for path in Path(instance.root_directory).rglob("*.db-wal")}

    run_id = str(uuid.uuid4())
    with history_held_open(instance, run_id):
        a_job.execute_in_process(instance=instance, run_id=run_id)
        assert logs() >= {"index.db-wal", f"{run_id}.db-wal"}
    assert instance.all_logs(run_id)
    assert logs() == set()


def test_a_run_s_tags_are_replaced_but_a_search_still_goes_by_the_old_ones(instance):
    run_id = a_job.execute_in_process(instance=instance, tags={"old": "1"}).run_id
    allow_re_execution(instance, run_id, "here")
    replace_tags(instance, instance.get_run_by_id(run_id), {"new": "2"})
    (found,) = instance.get_runs(dg.RunsFilter(tags={"old": "1"}))
    assert (found.tags.get("old"), found.tags["new"]) == (None, "2")


def test_a_backfill_is_read_closed_and_opened_again(instance):
    assert set(BackfillStatus) == {status.name for status in BulkActionStatus}
    backfill_id = add_backfill(instance, [DAY], run_config={"ops": {}})
    (backfill,) = latest_backfills(instance)
    assert (backfill.id, backfill.days, backfill.run_config) == (backfill_id, {DAY}, {"ops": {}})
    for status in (BackfillStatus.COMPLETED_FAILED, BackfillStatus.REQUESTED):
        set_backfill_status(instance, backfill_id, status)
        assert read_backfill(instance, backfill_id).status is status


def test_checks_by_partition_are_still_a_preview(recwarn):
    days = dg.DailyPartitionsDefinition("2026-01-01")
    daily_check("a_check", asset="an_asset", partitions_def=days)
    assert not recwarn
    with pytest.warns(dg.PreviewWarning):
        dg.AssetCheckSpec("a_check", asset="an_asset", partitions_def=days)
