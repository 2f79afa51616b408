"""Works out a day's state from the store and the market's files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.inputs.market_files import differing, digest_of, has_arrived, market_hashes
from mce_pipeline.day.watching.undone import with_undone_work
from mce_pipeline.errors import MceError, RunStatus
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.market.senders import is_days_own
from mce_pipeline.store.attempts import Attempt, last_attempt, standing_hold, unrecorded_publication
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.market_record import remembered_market
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import DayState

_FILES_KEPT = 20


def day_state(store: Store, day: date, market: Path | None = None) -> DayState:
    """Returns the day's state now. The market is the one that the store remembers, unless it is given."""
    return day_states(store, [day], market)[0]


def day_states(store: Store, days: Iterable[date], market: Path | None = None) -> list[DayState]:
    market = market or remembered_market(store)
    if market is None or why_unseen(market):
        return with_undone_work(store, [compute_state(store, day, None) for day in days])
    listing = Listing(market)
    states = [compute_state(store, day, market_hashes(market, day, listing)) for day in days]
    return with_undone_work(store, states)


def states_of(revisions: Sequence[Revision]) -> dict[date, DayState]:
    """Returns the state of each revision's day. Only settlement has one."""
    settled = [revision for revision in revisions if revision.label == SETTLEMENT]
    if not settled:
        return {}
    states = day_states(settled[0].store, [revision.day for revision in settled])
    return {state.day: state for state in states}


def why_unseen(market: Path | None) -> str | None:
    """Says why the market's files cannot be looked at, if they cannot."""
    if market is None:
        return "the store has no record of its market, which the next run makes"
    try:
        os.scandir(market).close()
    except OSError as error:
        return f"{market} cannot be read ({error.strerror})"
    return None


def compute_state(
    store: Store, day: date, files: Mapping[str, str] | None, own_files_changed_at: float = 0
) -> DayState:
    """Returns the day's state, but for the work left undone.

    `files` holds the hashes of its files as they are now, or is None if they cannot be looked at.
    """
    revision = store.current(day)
    attempt = last_attempt(store, day, SETTLEMENT)
    attempt = unrecorded_publication(revision, attempt) or attempt
    known = _last_seen(revision, attempt) if files is None else files
    state = DayState(
        day=day,
        files_seen=files is not None,
        digest=digest_of(known),
        has_own_files=has_arrived(known),
        own_files_changed_at=own_files_changed_at,
        hold=standing_hold(store, day),
    )
    if attempt is not None:
        _add_last_run(state, store, attempt, known)
    if revision is not None:
        try:
            _add_revision(state, revision, attempt, known)
        except MceError as error:  # one damaged day must not hide the others
            state.fault = RunStatus.FAILED
            state.message = str(error)
    return state


def _last_seen(revision: Revision | None, attempt: Attempt | None) -> Mapping[str, str]:
    if attempt is not None and attempt.files:
        return attempt.files
    with suppress(MceError):  # the damage is reported with the revision
        if revision is not None:
            return revision.manifest.raw_files
    return {}


def _add_last_run(state: DayState, store: Store, attempt: Attempt, files: Mapping[str, str]) -> None:
    state.run_id = attempt.run_id
    state.chained = attempt.chained
    changed = differing(attempt.files, files)
    if attempt.ok:
        # New standing data could reopen years of published days, so a person decides that.
        state.changed_since_run = any(map(is_days_own, changed))
        return
    state.changed_since_run = bool(changed)
    if attempt.status == RunStatus.HELD:
        return
    state.fault = attempt.status
    state.message = attempt.message
    if attempt.chained and attempt.status == RunStatus.BLOCKED and _day_before_is_newer(store, attempt):
        state.changed_since_run = True


def _add_revision(
    state: DayState, revision: Revision, attempt: Attempt | None, files: Mapping[str, str]
) -> None:
    state.revision = revision.number
    state.final = revision.is_final
    state.unfinished = revision.unfinished
    if revision.options.chain:
        state.chained = True
    stale = differing(revision.manifest.raw_files, files)
    moved = start_has_moved(revision.store, revision)
    # A final day keeps its revision when other files give the same results.
    if state.final and attempt is not None and attempt.ok and not differing(attempt.files, files):
        stale = []
        moved = moved and _day_before_is_newer(revision.store, attempt)
    if moved:
        stale.insert(0, f"the end of {revision.day - ONE_DAY}")
    state.out_of_date = stale[:_FILES_KEPT]
    state.out_of_date_count = len(stale)
    state.start_moved = moved


def _day_before_is_newer(store: Store, attempt: Attempt) -> bool:
    before = last_attempt(store, attempt.trading_date - ONE_DAY, SETTLEMENT)
    return before is not None and before.ok and before.ended_at > attempt.ended_at
