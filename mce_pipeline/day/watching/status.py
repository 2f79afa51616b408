"""Where each day stands: what is published, how its last run ended, and whether its files have moved on."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from itertools import pairwise

from pydantic import BaseModel

from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.inputs.market_files import differing, digest_of, is_days_own
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import ONE_DAY, SINGAPORE, day_before, day_end
from mce_pipeline.store.attempts import Attempt, last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT

_FILES_KEPT = 20


class DayStatus(BaseModel):
    day: date
    digest: str  # of its files as they are now
    has_own_files: bool
    own_files_changed_at: float = 0.0
    # Of the current revision.
    revision: int | None = None
    final: bool = False
    unfinished: bool = False
    out_of_date: list[str] = []  # the first of the files that differ from its own
    out_of_date_count: int = 0
    chained: bool = False
    start_moved: bool = False  # the day before no longer ends where it starts
    # Of the last run.
    run_id: str | None = None
    fault: str | None = None  # how it ended, unless that was well
    message: str = ""
    changed_since_run: bool = False  # in a way that calls for another

    @property
    def state(self) -> str:
        if self.fault is not None:
            return self.fault
        if self.revision is None:
            return "not run"
        return "out of date" if self.out_of_date else "published"


def day_status(
    store: Store, day: date, files: Mapping[str, str], own_files_changed_at: float = 0
) -> DayStatus:
    """`files` holds the hashes of the day's files as they are now."""
    status = DayStatus(
        day=day,
        digest=digest_of(files),
        has_own_files=any(map(is_days_own, files)),
        own_files_changed_at=own_files_changed_at,
    )
    changed = None
    if (attempt := last_attempt(store, day, SETTLEMENT)) is not None:
        changed, status.run_id = differing(attempt.files, files), attempt.run_id
        # New standing data could reopen years of published days, so a person decides that.
        status.changed_since_run = any(map(is_days_own, changed)) if attempt.ok else bool(changed)
        if not attempt.ok:
            status.fault, status.message = attempt.status, attempt.message
        status.chained = attempt.chained
        if attempt.chained and attempt.status == "blocked" and _day_before_is_newer(store, attempt):
            status.changed_since_run = True
    if (revision := store.current(day)) is not None:
        status.revision = revision.number
        try:
            status.final, status.unfinished = revision.is_final, revision.unfinished
            stale = differing(revision.manifest.raw_files, files)
            status.chained |= revision.options.chain
            moved = start_has_moved(store, revision)
        except MceError as error:  # one damaged day must not hide the others
            status.fault, status.message = "failed", str(error)
            return status
        # A final day keeps its revision when other files give the same results.
        if status.final and status.fault is None and attempt is not None and changed == []:
            stale, moved = [], moved and _day_before_is_newer(store, attempt)
        stale = [f"the end of {day - ONE_DAY}"] * moved + stale
        status.out_of_date, status.out_of_date_count = stale[:_FILES_KEPT], len(stale)
        status.start_moved = moved
    return status


def _day_before_is_newer(store: Store, attempt: Attempt) -> bool:
    before = last_attempt(store, attempt.trading_date - ONE_DAY, SETTLEMENT)
    return before is not None and before.ok and before.ended_at > attempt.ended_at


def awaits_its_end(store: Store, day: date) -> bool:
    """Whether it was published while it was still going on, and has not been run since."""
    revision = store.current(day)
    try:
        if revision is None or not revision.unfinished or revision.is_final:
            return False
    except MceError:
        return False  # `mce status` reports the damage
    attempt = last_attempt(store, day, SETTLEMENT)
    return attempt is None or attempt.ok or attempt.ended_at < day_end(day)


def gaps(days: Sequence[date]) -> Iterator[tuple[date, date]]:
    """The first and last of each run of days that is missing from these."""
    return (
        (before + ONE_DAY, after - ONE_DAY) for before, after in pairwise(days) if after - before > ONE_DAY
    )


def in_service_since(store: Store) -> datetime:
    """When the store was first run as a service. Days before that are left to a backfill."""
    path = store.dagster_home / "in_service_since"
    if not path.exists():
        replace_file(path, datetime.now(UTC).isoformat().encode())
    return datetime.fromisoformat(path.read_text().strip()).astimezone(SINGAPORE)


def is_due(status: DayStatus, since: datetime, now: datetime) -> bool:
    """Whether to run the day unasked."""
    if not status.has_own_files:
        return False
    if status.run_id is not None:
        return status.changed_since_run
    left_to_schedule = status.day >= max(since.date(), day_before(now))
    return not left_to_schedule and status.own_files_changed_at > since.timestamp()
