"""How the latest run of each day ended, and which results are held."""

from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import Field, ValidationError

from mce_pipeline.errors import MceError, RunStatus
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, replace_file
from mce_pipeline.store.labels import HELD, SETTLEMENT
from mce_pipeline.store.manifest import Hold, StoredRecord
from mce_pipeline.store.revision import Revision


class Attempt(StoredRecord):
    trading_date: date
    label: str
    status: str  # a RunStatus, or one that a later release has added
    message: str = ""
    revision: int | None = None
    candidate: int | None = None  # the held results that were waiting when it ended, its own or earlier ones
    run_id: str = ""
    chained: bool = False
    files: dict[str, str] = Field(default_factory=dict)  # SHA-256 of the market's files as it found them
    ended_at: datetime = Field(default_factory=lambda: datetime.now(UTC))

    @property
    def ok(self) -> bool:
        return self.status in (RunStatus.PUBLISHED, RunStatus.UNCHANGED)


def save_attempt(store: Store, attempt: Attempt, *, ends_hold: bool = False) -> None:
    """Replaces the day's record. A hold is carried over, so that no failed or killed run can lose it."""
    if attempt.label == SETTLEMENT and attempt.candidate is None and not ends_hold:
        waiting = waiting_candidate(store, attempt.trading_date)
        if waiting is not None:
            attempt = attempt.model_copy(update={"candidate": waiting.number})
    replace_file(attempts_folder(store, attempt.label) / f"{attempt.trading_date}.json", attempt.to_bytes())


def last_attempt(store: Store, day: date, label: str) -> Attempt | None:
    try:
        return Attempt.model_validate_json((attempts_folder(store, label) / f"{day}.json").read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def unrecorded_publication(revision: Revision | None, attempt: Attempt | None) -> Attempt | None:
    """Returns the record that a run would have made, if it published the revision and died before that."""
    if revision is None or attempt is None or not _was_read_after(revision, attempt.ended_at):
        return None
    return record_of(revision)


def record_of(revision: Revision) -> Attempt:
    return Attempt(
        trading_date=revision.day,
        label=revision.label,
        status=RunStatus.PUBLISHED,
        revision=revision.number,
        run_id=revision.manifest.run_id,
        chained=revision.options.chain,
        files=revision.manifest.raw_files,
        ended_at=revision.manifest.published_at,
    )


def waiting_candidate(store: Store, day: date) -> Revision | None:
    """Returns the day's held results, unless files that were read since have been published."""
    latest = store.current(day, HELD)
    if latest is None:
        return None
    attempt = last_attempt(store, day, SETTLEMENT)
    if attempt is not None and attempt.candidate is not None:
        candidate = store.revision(day, HELD, attempt.candidate)
        held_at = attempt.ended_at
    elif _is_unrecorded_hold(latest, attempt):
        candidate = latest
        held_at = latest.manifest.published_at
    else:
        return None
    current = store.current(day)
    if current is None or _was_read_after(current, held_at):
        return None
    return candidate


def standing_hold(store: Store, day: date) -> Hold | None:
    candidate = waiting_candidate(store, day)
    if candidate is None:
        return None
    try:
        reason = candidate.manifest.stated_reason or ""
    except MceError:
        reason = "Why is not known, since the candidate is damaged"
    return Hold(candidate=candidate.number, reason=reason)


def _is_unrecorded_hold(candidate: Revision, attempt: Attempt | None) -> bool:
    """Whether a run kept the candidate, and died before it could record that."""
    with suppress(MceError):
        manifest = candidate.manifest
        # One with no reason is a study that an earlier release let a user publish under this label.
        if manifest.stated_reason is not None:
            return attempt is None or manifest.published_at > attempt.ended_at
    return False


def _was_read_after(revision: Revision, moment: datetime) -> bool:
    """Whether its files were read later. Re-pricing reads none, so it changes nothing here."""
    with suppress(MceError):  # the day's state tells of the damage
        read_at = revision.manifest.read_at
        return read_at is not None and read_at > moment
    return False


def attempted_days(store: Store, label: str) -> list[date]:
    names = names_in(attempts_folder(store, label))
    return [date.fromisoformat(name[:10]) for name in names if name.endswith(".json") and name[0].isdigit()]


def attempts_folder(store: Store, label: str) -> Path:
    return store.root / "attempts" / label
