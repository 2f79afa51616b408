"""When runs began and ended, whatever the database's time zone.

Dagster writes a run's `create_timestamp` and `update_timestamp` in the zone of PostgreSQL's session, and
reads them back as UTC. So those may be hours out, as may a `RunsFilter` on them. The times of events are not.
"""

from datetime import UTC, datetime, timedelta

import dagster as dg

_ANY_ZONE = timedelta(hours=13)  # none is further behind UTC


def failed_since(instance: dg.DagsterInstance, since_s: float) -> list[dg.RunRecord]:
    """Returns the runs that failed after this many seconds of the epoch."""
    roughly = datetime.fromtimestamp(since_s, UTC) - _ANY_ZONE
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=roughly)
    return [record for record in instance.get_run_records(failed) if (record.end_time or 0) > since_s]


def launched_at(instance: dg.DagsterInstance, run_id: str) -> datetime:
    """Returns the time of a run's first event. A run that has failed has at least one."""
    first = instance.get_records_for_run(run_id, limit=1).records[0]
    return datetime.fromtimestamp(first.timestamp, UTC)
