"""Tells a monitor that the service is alive, for as long as the schedule and every sensor are ticking."""

import logging
import os
import time
from collections.abc import Collection, Iterator

import dagster as dg

from mce_pipeline.alerts.failures import DeliveryError
from mce_pipeline.alerts.web import check_monitor, request

URL_VARIABLE = "MCE_HEARTBEAT_URL"
_INTERVAL_S = 30
_REPLY_S = 10
# Each sensor ticks at least once a minute, but may have to wait for the others.
_LONGEST_SILENCE_S = 300

log = logging.getLogger("mce.alerts")


def heartbeat_definitions(watched: dg.Definitions) -> dg.Definitions:
    """Returns the sensor that watches these definitions' schedules and sensors, if a URL is set."""
    url = os.environ.get(URL_VARIABLE, "").strip()
    if not url:
        return dg.Definitions()
    schedules = [schedule.name for schedule in watched.schedules or ()]
    sensors = [sensor.name for sensor in watched.sensors or ()]

    @dg.sensor(
        minimum_interval_seconds=_INTERVAL_S,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description=f"Calls {URL_VARIABLE} while the schedule and every other sensor are ticking.",
    )
    def heartbeat(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        instance = context.instance
        if faults := [*_silent_daemons(instance), *_stalled(instance, schedules, sensors)]:
            return dg.SkipReason(f"Not sent: {'; '.join(faults)}.")
        try:
            request(url, check_monitor, _REPLY_S)
        except DeliveryError as error:
            log.warning("The monitor did not take the heartbeat: %s.", error)
            return dg.SkipReason(f"The monitor did not take it: {error}.")
        return dg.SkipReason("Sent.")

    return dg.Definitions(sensors=[heartbeat])


def _silent_daemons(instance: dg.DagsterInstance) -> Iterator[str]:
    """Names the parts of Dagster's daemon that have hung, such as the scheduler or the run queue."""
    heard = instance.get_daemon_heartbeats()
    for name in instance.get_required_daemon_types():
        if name not in heard or _is_old(heard[name].timestamp):
            yield f"Dagster's daemon {name} is silent"


def _stalled(
    instance: dg.DagsterInstance, schedules: Collection[str], sensors: Collection[str]
) -> Iterator[str]:
    """Names each schedule and sensor that is switched off, whose last tick failed, or that is overdue."""
    states = {state.name: state for state in instance.all_instigator_state()}
    for name in (*schedules, *sensors):
        state = states.get(name)
        if state is None or not state.is_running:
            yield f"{name} is not running"
            continue
        ticks = instance.get_ticks(state.instigator_origin_id, state.selector_id, limit=2)
        last = next((tick for tick in ticks if tick.is_completed), None)
        if last is not None and last.is_failure:
            yield f"the last tick of {name} failed"
        elif name in sensors and (last is None or _is_old(last.timestamp)):
            yield f"{name} has not ticked for {_LONGEST_SILENCE_S // 60} minutes"


def _is_old(timestamp: float) -> bool:
    return time.time() - timestamp > _LONGEST_SILENCE_S
