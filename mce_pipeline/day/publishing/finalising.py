"""Makes a day final, after which only a person with a stated reason can change it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mce_pipeline.day.publishing.actors import Actor, Permission, permission
from mce_pipeline.day.publishing.reports import refresh_report
from mce_pipeline.day.publishing.repricing import cap_is_current
from mce_pipeline.day.watching.state import day_state, why_unseen
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import format_periods
from mce_pipeline.store.acceptance import Acceptance, save_acceptance
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file, sync
from mce_pipeline.store.finality import FINAL, Finality
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import current_revision_lock
from mce_pipeline.store.market_record import remembered_market
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import DayState


@dataclass(frozen=True)
class Request:
    """Who asks to finalise, and on what terms."""

    by: str
    reason: str | None = None
    revision: int | None = None  # the one that they have seen, which must still be current
    market: Path | None = None  # None: the one that the store remembers
    actor: Actor = Actor.FINALISER


class Finalising(NamedTuple):
    ok: bool
    line: str


def finalise(store: Store, day: date, request: Request) -> Revision:
    """Finalises a day, and returns its final revision. A day that is final already keeps its record.

    A stated reason accepts the doubts that the day's state has now, so that they call for a person no longer.
    """
    store.find(day, SETTLEMENT)
    with current_revision_lock(store, day):
        revision = store.find(day, SETTLEMENT)
        if request.revision not in (None, revision.number):
            raise MceError(f"Its current revision is {revision.number}, not {request.revision}.")
        state = day_state(store, day, request.market)
        if not revision.is_final:
            revision.require_intact()
            _require_permission(revision, state, request)
            _record(revision, state, request)
        if request.reason and state.doubts and not state.accepted:
            _accept(store, state, request.by, request.reason)
    refresh_report(store, day, SETTLEMENT)
    return revision


def may_finalise_unasked(state: DayState) -> bool:
    """Whether the day's state lets age finalise it. Its revision may still give cause for doubt."""
    is_allowed = permission(Actor.AGE, state.standing) is Permission.FINALISES
    return is_allowed and state.revision is not None and state.files_seen


def _require_permission(revision: Revision, state: DayState, request: Request) -> None:
    if request.actor is Actor.AGE and not may_finalise_unasked(state):
        raise MceError("It is left for a person.")
    if request.reason and request.reason.strip():
        return
    found = doubts(revision)
    if permission(request.actor, state.standing) is Permission.NEEDS_REASON:
        found += state.doubts
    if found:
        raise MceError(f"It needs a stated reason, because {' and '.join(found)}.")


def _record(revision: Revision, state: DayState, request: Request) -> None:
    record = Finality(
        revision=revision.number,
        finalised_at=datetime.now(UTC),
        finalised_by=request.by,
        reason=request.reason,
        files_seen=state.files_seen,
    )
    revision.store.raise_format()
    replace_file(revision.path.parent / FINAL, record.to_bytes())
    sync(revision.path.parent)


def _accept(store: Store, state: DayState, by: str, reason: str) -> None:
    acceptance = Acceptance(
        trading_date=state.day,
        fingerprint=state.fingerprint,
        doubts=state.doubts,
        accepted_at=datetime.now(UTC),
        accepted_by=by,
        reason=reason,
    )
    save_acceptance(store, acceptance)


def doubts(revision: Revision) -> list[str]:
    """Returns what a person should know of the revision itself before settling on it."""
    periods = revision.result("periods")
    found = []
    if periods.height < PERIODS_PER_DAY:
        found.append(f"it is incomplete ({periods.height} of {PERIODS_PER_DAY} periods)")
    if revision.unfinished:
        found.append("it was cleared before it had ended")
    halted = pl.any_horizontal(pl.col("status", "counterfactual_status") == "loss_correction_halted")
    if provisional := periods.filter(halted)["period"].to_list():
        found.append(f"its prices are provisional in {format_periods(provisional)}")
    if not cap_is_current(revision.store, revision):
        found.append("it has not been re-priced since an earlier day changed")
    return found


def finalise_and_say(store: Store, day: date, request: Request) -> Finalising:
    """Tries to finalise a day. Returns whether it is now final as asked, and a line about it."""
    began = datetime.now(UTC)
    market = request.market or remembered_market(store)
    unseen = why_unseen(market)
    try:
        revision = finalise(store, day, request)
    except MceError as error:
        was_final = (store.day_folder(day, SETTLEMENT) / FINAL).exists()
        heading = "refused  " if was_final else "not final"
        return Finalising(False, f"{day}  {heading}  {error}")
    record = revision.finality
    assert record is not None
    notes = [f"revision {revision.number}"]
    if record.finalised_at < began:
        notes.append(f"finalised already, by {record.finalised_by}")
    state = day_state(store, day, market)
    if state.accepted:
        notes.append("accepted as it stands")
    notes += state.doubts
    if unseen:
        notes.append(f"its files could not be looked at: {unseen}")
    return Finalising(True, f"{day}  final      {'; '.join(notes)}")
