"""Where each day stands: what is published, how its last run ended, and whether its files have moved on."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from mce_pipeline.day.market_files import differing, is_days_own, market_hashes
from mce_pipeline.intake.folder import trading_days
from mce_pipeline.market.calendar import SINGAPORE, day_before
from mce_pipeline.store.attempts import Attempt, attempted_days, last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class DayStatus:
    day: date
    files: dict[str, str]  # as they are now
    attempt: Attempt | None
    revision: Revision | None

    @property
    def out_of_date(self) -> list[str]:
        """The files that differ from those of the published revision."""
        return differing(self.revision.manifest.raw_files, self.files) if self.revision else []

    @property
    def state(self) -> str:
        if self.attempt is not None and not self.attempt.ok:
            return self.attempt.status
        if self.revision is None:
            return "not run"
        return "out of date" if self.out_of_date else "published"


def day_status(market: Path, store: Store, day: date) -> DayStatus:
    return DayStatus(
        day, market_hashes(market, day), last_attempt(store, day, SETTLEMENT), store.current(day)
    )


def in_service_since(store: Store) -> datetime:
    """When the store was first run as a service. Days before that are left to a backfill."""
    path = store.dagster_home / "in_service_since"
    if not path.exists():
        replace_file(path, datetime.now(UTC).isoformat().encode())
    return datetime.fromisoformat(path.read_text().strip()).astimezone(SINGAPORE)


def day_statuses(market: Path, store: Store) -> list[DayStatus]:
    days = sorted({*trading_days(market), *store.days(), *attempted_days(store, SETTLEMENT)})
    return [day_status(market, store, day) for day in days]


def is_due(market: Path, status: DayStatus, since: datetime, now: datetime) -> bool:
    """Whether to run the day unasked. New standing data could reopen years, so a person decides that."""
    if not (own_files := list(filter(is_days_own, status.files))):
        return False
    if status.attempt is not None:
        changed = differing(status.attempt.files, status.files)
        return any(map(is_days_own, changed)) if status.attempt.ok else bool(changed)
    left_to_schedule = status.day >= max(since.date(), day_before(now))
    return not left_to_schedule and any(_changed_after(market / file, since) for file in own_files)


def _changed_after(path: Path, moment: datetime) -> bool:
    try:
        return path.stat().st_ctime > moment.timestamp()
    except OSError:
        return False
