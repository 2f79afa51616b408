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
from mce_pipeline.store.revision import Revision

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
    """Works out where the day stands. `files` holds the hashes of its files as they are now."""
    status = DayStatus(
        day=day,
        digest=digest_of(files),
        has_own_files=any(map(is_days_own, files)),
        own_files_changed_at=own_files_changed_at,
    )
    attempt = last_attempt(store, day, SETTLEMENT)
    if attempt is not None:
        _add_last_run(status, store, attempt, files)
    revision = store.current(day)
    if revision is not None:
        try:
            _add_revision(status, revision, attempt, files)
        except MceError as error:  # one damaged day must not hide the others
            status.fault = "failed"
            status.message = str(error)
    return status


def _add_last_run(status: DayStatus, store: Store, attempt: Attempt, files: Mapping[str, str]) -> None:
    status.run_id = attempt.run_id
    status.chained = attempt.chained
    changed = differing(attempt.files, files)
    if attempt.ok:
        # New standing data could reopen years of published days, so a person decides that.
        status.changed_since_run = any(map(is_days_own, changed))
        return
    status.fault = attempt.status
    status.message = attempt.message
    status.changed_since_run = bool(changed)
    if attempt.chained and attempt.status == "blocked" and _day_before_is_newer(store, attempt):
        status.changed_since_run = True


def _add_revision(
    status: DayStatus, revision: Revision, attempt: Attempt | None, files: Mapping[str, str]
) -> None:
    status.revision = revision.number
    status.final = revision.is_final
    status.unfinished = revision.unfinished
    if revision.options.chain:
        status.chained = True
    stale = differing(revision.manifest.raw_files, files)
    moved = start_has_moved(revision.store, revision)
    # A final day keeps its revision when other files give the same results.
    if status.final and attempt is not None and attempt.ok and not differing(attempt.files, files):
        stale = []
        moved = moved and _day_before_is_newer(revision.store, attempt)
    if moved:
        stale.insert(0, f"the end of {revision.day - ONE_DAY}")
    status.out_of_date = stale[:_FILES_KEPT]
    status.out_of_date_count = len(stale)
    status.start_moved = moved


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
    """Yields the first and last of each run of days that is missing from these."""
    for before, after in pairwise(days):
        if after - before > ONE_DAY:
            yield before + ONE_DAY, after - ONE_DAY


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
