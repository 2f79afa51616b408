"""When the heartbeat is sent. The daemon's records are written here; test_celery.py has the real daemon."""

import time

import pytest
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteInstigatorOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    InstigatorType,
    ScheduleInstigatorData,
    TickData,
    TickStatus,
)
from dagster._daemon.types import DaemonHeartbeat
from dagster._utils.error import SerializableErrorInfo

from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.store.catalog import Store
from tests.operations.test_automation import Daemon
from tests.pipeline.markets import write_market

pytestmark = pytest.mark.slow

REPOSITORY = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("mce"), "__repository__")


def add_tick(instance, state, status, ago_s=0):
    error = SerializableErrorInfo("A fault", [], None) if status is TickStatus.FAILURE else None
    whose = (state.instigator_origin_id, state.name, state.instigator_type)
    instance.create_tick(
        TickData(*whose, status, time.time() - ago_s, error=error, selector_id=state.selector_id)
    )


def test_it_is_sent_only_while_everything_ticks(tmp_path, store, monitor, monkeypatch):
    monkeypatch.setenv("MCE_HEARTBEAT_URL", f"{monitor.url}/s3cret?status=up")
    with open_instance(Store.create(store)) as instance:
        daemon = Daemon(write_market(tmp_path / "market"), store, instance)

        def beat():
            return daemon.tick("heartbeat").skip_message

        def add_state(name, kind, data=None):
            origin = RemoteInstigatorOrigin(REPOSITORY, name)
            return instance.add_instigator_state(
                InstigatorState(origin, kind, InstigatorStatus.RUNNING, data)
            )

        assert "clear_yesterday is not running" in beat()
        schedule = add_state("clear_yesterday", InstigatorType.SCHEDULE, ScheduleInstigatorData("0 6 * * *"))
        sensors = {
            each.name: add_state(each.name, InstigatorType.SENSOR) for each in daemon.definitions.sensors
        }
        for name, state in sensors.items():
            add_tick(instance, state, TickStatus.SKIPPED, ago_s=400 if name == "final_days" else 0)
            add_tick(instance, state, TickStatus.STARTED)
        for name in instance.get_required_daemon_types():
            instance.add_daemon_heartbeat(DaemonHeartbeat(time.time(), name, None))
        assert beat() == "Not sent: final_days has not ticked for 5 minutes."
        add_tick(instance, sensors["final_days"], TickStatus.SKIPPED)
        assert beat() == "Sent."

        add_tick(instance, schedule, TickStatus.FAILURE)
        assert beat() == "Not sent: the last tick of clear_yesterday failed."
        add_tick(instance, schedule, TickStatus.SKIPPED)
        instance.update_instigator_state(schedule.with_status(InstigatorStatus.STOPPED))
        assert beat() == "Not sent: clear_yesterday is not running."
        instance.update_instigator_state(schedule)
        assert monitor.pings == ["/s3cret?status=up"]

        monitor.statuses = [(200, "OK (not found)"), (200, '{"ok": false}'), (404, ""), (200, '{"ok": true}')]
        assert [beat().removeprefix("The monitor did not take it: ") for _ in range(4)] == [
            "HTTP 200, but not found.",
            "HTTP 200, but its reply is a refusal.",
            "HTTP 404.",
            "Sent.",
        ]
        instance.add_daemon_heartbeat(DaemonHeartbeat(time.time() - 400, "SCHEDULER", None))
        assert beat() == "Not sent: Dagster's daemon SCHEDULER is silent."
